"""`roval check`."""

from pathlib import Path
from typing import Annotated

import typer

from roval.cli.options import Jobs, Json, Scenarios, Settings
from roval.errors import Fault, InputError


def check(
    configs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE_OR_FOLDER]...", help="Default: the studies that come with roval."),
    ] = None,
    scenarios: Scenarios = None,
    settings: Settings = None,
    jobs: Jobs = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML, for CI.")] = None,
    as_json: Json = False,
) -> None:
    """Hold configs to the figures in their `expect` sections.

    The exit status is 1 if any figure fails.

    \b
    Examples:
      roval check
      roval check plant.yaml projects/ --junit check.xml
    """
    if junit and (junit.is_dir() or junit.suffix.lower() in (".yaml", ".yml", ".csv")):
        raise InputError(Fault(f"name a file such as check.xml, not '{junit}'", key="--junit"))

    from roval.analysis.check import check as checking
    from roval.models.config.overrides import read_settings
    from roval.outputs.files.junit import write_junit
    from roval.outputs.terminal import check as terminal
    from roval.outputs.terminal import console

    overrides = read_settings(settings or ())
    with console.progress_bar():
        checked = checking.check(*configs or (), scenarios=scenarios or (), overrides=overrides, jobs=jobs)
    with console.before_writing(lambda: write_junit(checked, junit) if junit else None):
        if as_json:
            from roval.outputs.files.analysis_json import check_data

            console.print_json(check_data(checked))
        else:
            terminal.show_check(checked)
    if not checked.passed:
        raise typer.Exit(1)
