"""`roval report`."""

from pathlib import Path
from typing import Annotated

import typer

from roval.cli.options import Bounds, Config, Engine, Scenarios, Settings
from roval.errors import Fault, InputError


def report(
    config: Config,
    scenarios: Scenarios = None,
    settings: Settings = None,
    engine: Engine = None,
    bounds: Bounds = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write it here, not under outputs/.")
    ] = None,
) -> None:
    """Write a report with plots, as one HTML file that needs no network.

    \b
    Examples:
      roval report plant.yaml
      roval report plant.yaml --scenario grant --out committee.html
    """
    if out and (out.suffix.lower() not in (".html", ".htm") or out.is_dir()):
        raise InputError(Fault(f"name a file that ends in .html, not '{out}'", key="--out"))

    from roval.analysis.report.valuations import value_for_report
    from roval.files import write_together
    from roval.models.config.overrides import read_settings
    from roval.outputs.files.run_files import run_folder
    from roval.outputs.report.page import report_html
    from roval.outputs.terminal import console
    from roval.outputs.wording import recommendation

    with console.progress_bar():
        gathered = value_for_report(
            config, scenarios or (), read_settings(settings or ()), engine, bounds=bounds
        )
        page = report_html(gathered)
    result = gathered.result
    path = out or run_folder(result.case, bounds=bounds) / "report.html"
    with console.before_writing(lambda: write_together({path: page.encode(errors="replace")})):
        console.show(*recommendation(result))
        console.name_files_read(result.case)
        for warning in (*result.warnings, *gathered.range_notes):
            console.warn(warning)
    console.say(f"\nWrote {path}")
