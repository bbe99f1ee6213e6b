"""`roval sweep`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from roval.cli.options import (
    Config,
    Engine,
    Jobs,
    Out,
    Plot,
    Results,
    Scenarios,
    Settings,
    check_destinations,
    result_names,
)
from roval.errors import Fault, InputError


def sweep(
    config: Config,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH=VALUES", help="A,B,C or FROM:TO:STEP. Repeat it for a grid."),
    ] = None,
    cases: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table with paths as headings and a case in each row."),
    ] = None,
    scenarios: Scenarios = None,
    settings: Settings = None,
    engine: Engine = None,
    results: Results = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: Out = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with a sweep that was stopped.")] = False,
    plot: Plot = None,
) -> None:
    """Value a project in many cases, into one CSV file.

    A case that fails has its reason in the column `error`, and the exit status is 1.

    \b
    Examples:
      roval sweep plant.yaml --vary params.tariff=0.3:0.6:0.05 --plot tariff.png
      roval sweep plant.yaml --vary discount.rate=5%,7% --vary scenario=base,grant
      roval sweep plant.yaml --cases sites.csv --out sites_valued.csv --resume
    """
    check_destinations(out, plot)
    if out and cases and out.resolve() == cases.resolve():
        raise InputError(Fault("would replace the file of cases. Name another", key="--out"))

    from roval.analysis.sweep.cases import CaseList
    from roval.analysis.sweep.ranges import read_variations
    from roval.analysis.sweep.sweep import SweepJob
    from roval.analysis.sweep.table import Row
    from roval.analysis.variant import Variant
    from roval.models.config.overrides import read_settings
    from roval.outputs.files import sweep_files
    from roval.outputs.terminal import console

    names = result_names(results)
    if plot:
        from roval.outputs.plots.sweep import PLOTTED_RESULTS, plot_sweep

        names += [*PLOTTED_RESULTS, "error"] if names else []
    variant = Variant.of(config, scenarios or (), read_settings(settings or ()), engine)
    job = SweepJob.of(
        variant, CaseList.of(read_variations(vary or ()), cases, variant), names, jobs, scheduler
    )
    warnings = list(job.case_list.warnings)

    def draw(rows: Iterator[Row]) -> None:
        if plot:
            warnings.extend(plot_sweep(job.table(rows), plot))

    with console.progress_bar():
        saved = sweep_files.save_sweep(job, out or sweep_files.default_path(job), resume, draw)
    count = job.case_list.count
    console.say(f"Wrote {count:,} case{'s' * (count > 1)} to {saved.path}")
    for warning in warnings:
        console.warn(warning)
    if plot and saved.failed < count:
        console.say(f"Wrote {plot}")
    if saved.warned:
        console.warn(f"{saved.warned:,} of {count:,} cases have something in the column `warnings`")
    if saved.failed:
        console.tell(
            f"{saved.failed:,} of {count:,} cases failed; see the column `error`. "
            f"The first: {saved.first_failure}"
        )
        raise typer.Exit(1)
