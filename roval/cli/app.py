"""The `roval` command. Command modules import their work lazily, so that `--help` stays quick."""

import io
import os
import sys
from typing import Annotated

import typer

from roval.cli.calibrate import calibrate
from roval.cli.check import check
from roval.cli.compare import compare
from roval.cli.init import init
from roval.cli.report import report
from roval.cli.risk import risk
from roval.cli.schema import schema
from roval.cli.sensitivity import sensitivity
from roval.cli.solve import solve
from roval.cli.startup import collect_as_usual
from roval.cli.sweep import sweep
from roval.cli.validate import validate
from roval.cli.value import value
from roval.errors import RovalError
from roval.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(init)
app.command()(value)
app.command()(risk)
app.command()(sweep)
app.command()(solve)
app.command()(sensitivity)
app.command()(compare)
app.command()(check)
app.command()(report)
app.command()(calibrate)
app.command()(validate)
app.command()(schema)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"roval {__version__}")
        raise typer.Exit


@app.callback()
def roval(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Value an energy project that can be delayed, staged, scaled or stopped.

    \b
    Start with:
      roval init starter
      roval value starter.yaml
    """
    if context.invoked_subcommand not in ("value", "validate"):
        collect_as_usual()


def main() -> None:
    """Run a command. What a user can cause ends in a message and an exit status, never in a traceback."""
    sys.stdout, sys.stderr = (stream or io.StringIO() for stream in (sys.stdout, sys.stderr))  # if closed
    try:
        _run()
    except RovalError as error:
        _stop(str(error))
    except MemoryError:
        _stop("out of memory. Lower engine.paths, engine.steps or horizon.decisions_per_year")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        _flush_or_discard()
        sys.exit(141)
    except OSError as error:
        _flush_or_discard()
        _stop(": ".join(str(part) for part in (error.filename, error.strerror or error) if part))


def _run() -> None:
    try:
        app(prog_name="roval")
    except SystemExit as ending:
        # typer turns a closed pipe into status 1, which here means that a check failed.
        if isinstance(ending.__context__, BrokenPipeError):
            raise ending.__context__ from None
        sys.stdout.flush()
        raise


def _flush_or_discard() -> None:
    """Flush stdout, or discard what is left, which Python would try to write again on exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _stop(message: str) -> None:
    from roval.outputs.terminal.console import tell

    tell(message)
    sys.exit(2)
