"""The `roval` command. Command modules import their work lazily, so that `--help` stays quick."""

import sys

import typer

from roval.cli.calibrate import calibrate
from roval.errors import RovalError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(calibrate)


@app.callback()
def roval() -> None:
    """Value an energy project that can be delayed, staged, scaled or stopped."""


def main() -> None:
    try:
        app()
    except RovalError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
