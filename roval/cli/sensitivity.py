"""`roval sensitivity`."""

from typing import Annotated

import typer

from roval.cli.options import Config, Engine, Jobs, Json, Out, Plot, Scenarios, Settings, check_destinations


def sensitivity(
    config: Config,
    by: Annotated[
        str, typer.Option(metavar="SHARE", help="How far to move an input that has no range of its own.")
    ] = "10%",
    inputs: Annotated[
        list[str] | None, typer.Option("--input", metavar="PATH", help="Move only this. May be repeated.")
    ] = None,
    scenarios: Scenarios = None,
    settings: Settings = None,
    engine: Engine = None,
    jobs: Jobs = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Move each input down and up, and rank them by their effect.

    \b
    Examples:
      roval sensitivity plant.yaml
      roval sensitivity plant.yaml --by 20% --plot tornado.png
    """
    check_destinations(out, plot)

    from roval.analysis import sensitivity as moving
    from roval.analysis.sweep.ranges import read_number
    from roval.files import all_or_none
    from roval.models.config.overrides import read_settings
    from roval.outputs.files.result_tables import write_sensitivity
    from roval.outputs.files.run_files import run_folder
    from roval.outputs.terminal import console
    from roval.outputs.terminal.sensitivity import show_sensitivity

    share, overrides = read_number(by, "--by"), read_settings(settings or ())
    with console.progress_bar():
        ranked = moving.sensitivity(
            config, scenarios or (), overrides, engine, by=share, inputs=inputs or (), jobs=jobs
        )
    path = out or run_folder(ranked.case) / "sensitivity.csv"

    def write() -> None:
        with all_or_none():
            write_sensitivity(ranked, path)
            if plot:
                from roval.outputs.plots.tornado import plot_tornado

                for warning in plot_tornado(ranked, plot):
                    console.warn(warning)

    with console.before_writing(write):
        if as_json:
            from roval.outputs.files.analysis_json import analysis_data

            console.print_json(analysis_data(ranked))
        else:
            show_sensitivity(ranked)
        console.name_files_read(ranked.case, on_stderr=as_json)
        for warning in ranked.warnings:
            console.warn(warning)
    if not as_json:
        console.say(f"\nWrote {path}{f' and {plot}' if plot else ''}")
