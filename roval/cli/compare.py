"""`roval compare`."""

from typing import Annotated

import typer

from roval.cli.options import Config, Json, Scenarios, Settings
from roval.errors import Fault, InputError


def compare(
    config: Config,
    by: Annotated[
        str | None, typer.Argument(metavar="[paths|steps]", help="After --convergence: only one of the two.")
    ] = None,
    convergence: Annotated[
        bool, typer.Option("--convergence", help="Also show the value with more and more paths and steps.")
    ] = False,
    scenarios: Scenarios = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Value a project on every engine that fits, and see if they agree.

    \b
    Examples:
      roval compare plant.yaml
      roval compare plant.yaml --convergence paths
    """
    if by and not convergence:
        raise InputError(Fault(f"did not expect '{by}'. It compares the engines on one config"))

    from roval.analysis import compare as comparing
    from roval.models.config.overrides import read_settings
    from roval.outputs.terminal import console

    ladders = [by] if by else ["paths", "steps"] if convergence else []
    with console.progress_bar():
        comparison = comparing.compare(
            config, scenarios or (), read_settings(settings or ()), convergence=ladders
        )
    if as_json:
        from roval.outputs.files.analysis_json import analysis_data

        console.print_json(analysis_data(comparison))
    else:
        from roval.outputs.terminal.compare import show_comparison

        show_comparison(comparison)
    console.name_files_read(comparison.case, on_stderr=as_json)
    if ladders and not comparison.convergence:
        console.warn(f"no engine here has {' or '.join(ladders)} to converge by")
    for warning in dict.fromkeys(warning for run in comparison.engines for warning in run.warnings):
        console.warn(warning)
