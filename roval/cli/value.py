"""`roval value`."""

from pathlib import Path
from typing import Annotated

import typer

from roval.cli.options import Bounds, Config, Engine, Json, Scenarios, Settings
from roval.errors import Fault, InputError


def value(
    config: Config,
    scenarios: Scenarios = None,
    settings: Settings = None,
    engine: Engine = None,
    bounds: Bounds = False,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the files here, not under outputs/.")
    ] = None,
    no_files: Annotated[bool, typer.Option("--no-files", help="Write no CSV files or run.json.")] = False,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a workbook.")] = None,
) -> None:
    """Value a project: its worth, when to act, and at what price.

    \b
    Examples:
      roval value plant.yaml
      roval value plant.yaml --scenario grant --set params.tariff=0.6
      roval value plant.yaml --engine lsm --bounds --json --no-files
    """
    if out and no_files:
        raise InputError(Fault("give --out or --no-files, not both"))
    if xlsx and xlsx.suffix.lower() != ".xlsx":
        raise InputError(Fault(f"name a file that ends in .xlsx, not '{xlsx}'", key="--xlsx"))

    from roval.files import write_together
    from roval.models.config.overrides import read_settings
    from roval.outputs.files import run_files
    from roval.outputs.terminal import console
    from roval.valuation import result as valuing

    files: dict[Path, bytes | None] = {}
    with console.progress_bar():
        result = valuing.value(config, scenarios or (), read_settings(settings or ()), engine, bounds=bounds)
        data = result.to_dict()  # computes the lazy parts, so that a failure comes before any output
        folder = out or run_files.run_folder(result.case, bounds=bounds)
        if not no_files:
            files |= run_files.run_files(result, folder)
        if xlsx:
            from roval.outputs.files.workbook import workbook_bytes

            files[xlsx] = workbook_bytes(result)
    with console.before_writing(lambda: write_together(files)):
        if as_json:
            console.print_json(data)
        else:
            from roval.outputs.terminal.value import show_result

            show_result(result)
        for warning in result.warnings:
            console.warn(warning)
    if files and not as_json:
        written = [f"{folder}/"] * (not no_files) + [str(xlsx)] * bool(xlsx)
        console.say(f"\nWrote {' and '.join(written)}")
