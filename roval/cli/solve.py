"""`roval solve`."""

from typing import Annotated

import typer

from roval.cli.options import Config, Engine, Json, Scenarios, Settings


def solve(
    config: Config,
    path: Annotated[str, typer.Option("--for", metavar="PATH", help="The input to solve for.")],
    target: Annotated[str, typer.Option(metavar="RESULT=VALUE", help="Such as npv=0 or decision=invest.")],
    between: Annotated[
        tuple[str, str] | None, typer.Option(metavar="LO HI", help="Search only here.")
    ] = None,
    scenarios: Scenarios = None,
    settings: Settings = None,
    engine: Engine = None,
    as_json: Json = False,
) -> None:
    """Find the value of an input at which a result meets a target.

    \b
    Examples:
      roval solve plant.yaml --for params.tariff --target npv=0
      roval solve plant.yaml --for params.subsidy --target decision=invest
      roval solve plant.yaml --for params.cost --target npv=0 --between 1e6 9e6
    """
    from roval.analysis.solve import solve as solving
    from roval.analysis.sweep.ranges import read_number
    from roval.models.config.overrides import read_settings
    from roval.outputs.terminal import console

    ends = (read_number(between[0], "--between"), read_number(between[1], "--between")) if between else None
    goal, overrides = solving.read_target(target), read_settings(settings or ())
    with console.progress_bar():
        solved = solving.solve(config, path, *goal, scenarios or (), overrides, engine, between=ends)
    if as_json:
        from roval.outputs.files.analysis_json import analysis_data

        console.print_json(analysis_data(solved))
    else:
        from roval.outputs.terminal.solve import show_solved

        show_solved(solved)
    console.name_files_read(solved.case, on_stderr=as_json)
    for warning in solved.warnings:
        console.warn(warning)
