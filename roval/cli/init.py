"""`roval init`."""

from pathlib import Path
from typing import Annotated

import typer

from roval.shipped import shipped_configs


def init(
    template: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="The one to copy. Leave it out for a list.",
            show_default=False,
            autocompletion=lambda: list(shipped_configs()),
        ),
    ] = None,
) -> None:
    """List the shipped studies and examples, or copy one here.

    \b
    Examples:
      roval init
      roval init starter
    """
    from roval.outputs.files import templates
    from roval.outputs.terminal import console

    if template is None:
        listing = console.table("Name", "Project", text_columns=2)
        for row in templates.titles().items():
            listing.add_row(*row)
        console.show(listing, "", "Copy one with `roval init NAME`. The simplest is starter.")
    else:
        written = templates.copy_template(template, Path())
        command = "value" if written[0].suffix == ".yaml" else "calibrate"
        console.say(f"Wrote {', '.join(map(str, written))}\nNext: roval {command} {written[0]}")
