"""Arguments of the commands that run many valuations."""

from pathlib import Path
from typing import Annotated

import typer

from roval.errors import Fault, InputError

Jobs = Annotated[int | None, typer.Option(metavar="N", help="Worker processes. Default: one to a core.")]
Out = Annotated[
    Path | None, typer.Option(metavar="FILE.csv", help="Write the table here, not under outputs/.")
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw it: .png, .svg or .pdf.")]


def check_destinations(out: Path | None, plot: Path | None) -> None:
    """Before the run, so that a slip costs nothing."""
    if out and (out.suffix.lower() != ".csv" or out.is_dir()):
        raise InputError(Fault(f"name a file that ends in .csv, not '{out}'", key="--out"))
    if plot:
        from roval.outputs.plots.formats import picture_format

        picture_format(plot)
