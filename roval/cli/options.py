"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from roval.errors import Fault, InputError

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
Results = Annotated[
    list[str] | None,
    typer.Option("--results", metavar="NAME,...", help="Compute only these results, to save time."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]


Jobs = Annotated[int | None, typer.Option(metavar="N", help="Worker processes. Default: one to a core.")]
Out = Annotated[
    Path | None, typer.Option(metavar="FILE.csv", help="Write the table here, not under outputs/.")
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw it: .png, .svg or .pdf.")]


def result_names(results: list[str] | None) -> list[str]:
    return [name.strip() for listed in results or () for name in listed.split(",")]


def check_destinations(out: Path | None, plot: Path | None) -> None:
    """Refuse a bad output path before the run, so that a slip costs nothing."""
    if out and (out.suffix.lower() != ".csv" or out.is_dir()):
        raise InputError(Fault(f"name a file that ends in .csv, not '{out}'", key="--out"))
    if plot:
        from roval.outputs.plots.formats import picture_format

        picture_format(plot)
