"""`roval value`."""

from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from roval.cli.options import Bounds, Config, Engine, Json, Results, Scenarios, Settings, result_names
from roval.errors import Fault, InputError

if TYPE_CHECKING:
    from roval.valuation.result import Result


def value(
    config: Config,
    scenarios: Scenarios = None,
    settings: Settings = None,
    engine: Engine = None,
    bounds: Bounds = False,
    as_json: Json = False,
    results: Results = None,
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
      roval value plant.yaml --results option_value,decision
    """
    if out and no_files:
        raise InputError(Fault("give --out or --no-files, not both"))
    if results and (out or xlsx):
        raise InputError(Fault("the files hold every result, so leave out --out and --xlsx", key="--results"))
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
    if results:
        _print_only(result, result_names(results), as_json)
        return
    if not as_json:
        from roval.outputs.terminal import value as terminal

        with suppress(BrokenPipeError):  # the files are still written, and the next print meets it again
            terminal.show_headline(result)
    with console.progress_bar():
        result.compute_all(with_boundary=bool(xlsx) or not no_files)
        folder = out or run_files.run_folder(result.case, bounds=bounds)
        if not no_files:
            files |= run_files.run_files(result, folder)
        if xlsx:
            from roval.outputs.files.workbook.book import workbook_bytes

            files[xlsx] = workbook_bytes(result)
    with console.before_writing(lambda: write_together(files)):
        if as_json:
            console.print_json(result.to_dict())
        else:
            terminal.show_details(result)
        console.name_files_read(result.case, on_stderr=as_json)
        for warning in result.warnings:
            console.warn(warning)
    if files and not as_json:
        written = [f"{folder}/"] * (not no_files) + [str(xlsx)] * bool(xlsx)
        console.say(f"\nWrote {' and '.join(written)}")


def _print_only(result: "Result", names: list[str], as_json: bool) -> None:
    """JSON has them in their usual places, and text a line for each single value."""
    from roval.analysis.variant import scalar
    from roval.outputs.files.csv_files import cell_text
    from roval.outputs.terminal import console

    asked = [name for name in names if name != "warnings"]
    with console.progress_bar():
        figures, warnings = {name: result.get(name) for name in asked}, result.warnings_about(*names)
    if as_json:
        wholes = {whole: result.get(whole) for name in figures for whole in [_up_to_a_list(result, name)]}
        console.print_json(_nested(wholes) | {"warnings": list(warnings)})
    else:
        for name in asked:
            for each, figure in (result.named([name]) or {name: scalar(result, name)}).items():
                console.say(f"{each} {cell_text(figure)}".rstrip())
    console.name_files_read(result.case, on_stderr=True)
    for warning in warnings:
        console.warn(warning)


def _nested(figures: dict[str, Any]) -> dict[str, Any]:
    """Nest figures by the parts of their dotted names, skipping any that lies within another."""
    nested: dict[str, Any] = {}
    for name in sorted(figures, key=len):
        if not any(name.startswith(f"{other}.") for other in figures):
            *groups, last = name.split(".")
            reduce(lambda place, group: place.setdefault(group, {}), groups, nested)[last] = figures[name]
    return nested


def _up_to_a_list(result: "Result", name: str) -> str:
    """JSON gives a list whole, so that `metrics.irr.0` is read from it as from the full output."""
    parts = name.split(".")
    wholes = (".".join(parts[:index]) for index, part in enumerate(parts) if index and part.isdecimal())
    return next((whole for whole in wholes if isinstance(result.get(whole), list)), name)
