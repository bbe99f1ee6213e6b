"""`roval risk`."""

from pathlib import Path
from typing import Annotated

import typer

from roval.cli.options import Config, Engine, Json, Plot, Scenarios, Settings, check_destinations
from roval.errors import Fault, InputError


def risk(
    config: Config,
    scenarios: Scenarios = None,
    settings: Settings = None,
    engine: Engine = None,
    plot: Plot = None,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the files here, not under outputs/.")
    ] = None,
    no_files: Annotated[bool, typer.Option("--no-files", help="Write no CSV files.")] = False,
) -> None:
    """Simulate whole lives: the chance of a loss, with and without flexibility.

    \b
    Examples:
      roval risk plant.yaml --plot risk.png
      roval risk plant.yaml --set engine.paths=1e6 --json
    """
    if out and no_files:
        raise InputError(Fault("give --out or --no-files, not both"))
    check_destinations(None, plot)

    from roval.analysis import risk as simulating
    from roval.files import all_or_none
    from roval.models.config.overrides import read_settings
    from roval.outputs.files.csv_files import write_csv
    from roval.outputs.files.result_tables import risk_tables
    from roval.outputs.files.run_files import run_folder
    from roval.outputs.terminal import console
    from roval.outputs.terminal.risk import show_risk
    from roval.valuation.result_names import as_plain

    with console.progress_bar():
        found = simulating.risk(config, scenarios or (), read_settings(settings or ()), engine)
    folder = out or run_folder(found.case)
    tables = {} if no_files else {folder / f"{name}.csv": rows for name, rows in risk_tables(found).items()}

    def write() -> None:
        with all_or_none():
            for path, table in tables.items():
                write_csv(path, table.columns, table.rows)
            if plot:
                from roval.outputs.plots.risk import risk_chart

                for warning in risk_chart(found).save(plot):
                    console.warn(warning)

    with console.before_writing(write):
        if as_json:
            console.print_json(as_plain(found))
        else:
            show_risk(found)
        console.name_files_read(found.case, on_stderr=as_json)
        for warning in found.warnings:
            console.warn(warning)
    if not as_json and (written := [*tables, *filter(None, [plot])]):
        console.say(f"\nWrote {', '.join(map(str, written))}")
