"""Engines side by side, under a verdict."""

from collections.abc import Iterator

from roval.analysis.compare import POLICY_SLACK, Comparison, Run
from roval.outputs.numbers import Money, level, percent
from roval.outputs.terminal.console import show, table
from roval.valuation.committed import ERRORS_ALLOWED

_STANDINGS = {
    "reference": "reference",
    "agrees": "agrees",
    "lower_bound": "just below",
    "too_low": "TOO LOW",
    "disagrees": "DISAGREES",
    "own_model": "own model",
    None: "",
}


def show_comparison(comparison: Comparison) -> None:
    runs = comparison.engines
    unit = Money.fitting(
        max(abs(run.option_value) for run in runs), comparison.case.config.currency, digits=6
    )
    show(" ".join(_verdict(comparison)), "")
    headings = (f"Option value\n{unit.unit}".strip(), "Error", "Difference", "Seconds")
    engines = table("Engine", "Verdict", "Decision", *headings, text_columns=3)
    for column in engines.columns:
        column.no_wrap = True
    for run in runs:
        engines.add_row(_label(run), _STANDINGS[run.standing], run.decision, *_figures(run, unit))
    show(engines)
    if comparison.convergence:
        series = table("Convergence", *headings)
        for run in comparison.convergence:
            series.add_row(
                f"{run.engine}, {run.paths:,} paths" if run.paths else _label(run), *_figures(run, unit)
            )
        show("", series)
    if comparison.unfit:
        show("", *(f"Not {name}: {why.rstrip('.')}." for name, why in comparison.unfit.items()))


def _label(run: Run) -> str:
    return f"{run.engine}, {run.steps:,} steps" if run.steps else run.engine


def _figures(run: Run, unit: Money) -> list[str]:
    own = Money.fitting(run.option_value / unit.scale, "scaled", run.error / unit.scale, digits=6)
    has_difference = run.difference is not None and run.standing != "reference"
    return [
        own.figure(run.option_value / unit.scale),
        level(run.error / unit.scale, 2),
        own.figure((run.difference or 0.0) / unit.scale) if has_difference else "",
        f"{run.seconds:.2f}",
    ]


def _verdict(comparison: Comparison) -> Iterator[str]:
    runs, standings = comparison.engines, [run.standing for run in comparison.engines]
    if comparison.agree is None:
        yield "No second engine values this model, so there is no verdict on agreement."
    elif not comparison.agree:
        yield "The engines do not agree. Raise engine.paths or lower engine.tolerance, and compare again."
    elif "lower_bound" in standings:
        yield f"The engines agree: lsm is a lower bound, and within its noise plus {percent(POLICY_SLACK)}."
    else:
        yield f"The engines agree, within {ERRORS_ALLOWED} times their combined error."
    if "too_low" in standings:
        yield "lsm is a lower bound, but is well below here. `roval value --bounds` brackets the value."
    if len({run.decision for run in runs}) > 1:
        yield "They differ on today's decision."
    if "own_model" in standings:
        yield "A tree with engine.steps is a model of its own: its difference is due to the number of steps."
