"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

_ENGINES = ["auto", "lattice", "lsm", "analytic", "monte_carlo"]

Config = Annotated[
    Path, typer.Argument(metavar="CONFIG", help="The project's YAML file.", show_default=False)
]
Scenarios = Annotated[
    list[str] | None,
    typer.Option("--scenario", metavar="NAME", help="Apply one of the file's scenarios. May be repeated."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="PATH=VALUE", help="Override a value, after any scenarios. May be repeated."
    ),
]
Engine = Annotated[
    str | None,
    typer.Option(
        "--engine", metavar="NAME", help=f"One of {', '.join(_ENGINES)}.", autocompletion=lambda: _ENGINES
    ),
]
Bounds = Annotated[bool, typer.Option("--bounds", help="Bracket the true value, by lsm.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
