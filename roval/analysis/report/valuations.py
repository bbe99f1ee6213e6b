"""Every valuation that a report needs."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from roval.analysis.moved_inputs import by_size_of_step, select_inputs
from roval.analysis.parallel.background import in_background
from roval.analysis.report.budget import Budget, carries_losses, largest_inputs, roughened
from roval.analysis.report.outcomes import Outcome, outcomes
from roval.analysis.report.value_curve import main_factor, value_curve
from roval.analysis.sensitivity import USUAL_SHARE, Sensitivity, effects_of
from roval.analysis.variant import Changes, Variant, reason
from roval.errors import InputError
from roval.models.case import ConfigInput
from roval.valuation.result import Result, value
from roval.valuation.risk import Risk

LIVES = 10_000  # This many lives give a chance to within half a percentage point.
SKETCH_PATHS = 10_000
SKETCH_PATHS_TOLERANCE = 0.05  # A stricter tolerance would add the paths back.
SKETCH_MESH_TOLERANCE = 0.01


@dataclass(frozen=True)
class ReportValuations:
    """The results behind a report. `curve` and `sensitivity` use the quicker settings in `coarser`.

    `scenarios` has each one that is not yet applied, on top of this case and at full accuracy.
    `estimates` has a rough swing for each input that there was no time to value.
    """

    result: Result
    factor: str | None
    curve: Mapping[float, Outcome]
    sensitivity: Sensitivity
    scenarios: Mapping[str, Outcome]
    coarser: Changes
    risk: Risk | None = None
    risk_refused: str | None = None
    estimates: Mapping[str, float] = field(default_factory=dict)
    range_notes: Sequence[str] = ()  # doubts about the config's `sensitivity`


def value_for_report(
    config: ConfigInput,
    scenarios: Sequence[str] = (),
    overrides: Changes | None = None,
    engine: str | None = None,
    *,
    bounds: bool = False,
) -> ReportValuations:
    variant = Variant.of(config, scenarios, overrides, engine)
    selection = by_size_of_step(select_inputs(variant.load(), USUAL_SHARE), USUAL_SHARE)
    result = value(config, scenarios, overrides, engine, bounds=bounds)
    with in_background(partial(_risk, result)) as risk:
        started = time.perf_counter()
        result.compute_all(with_boundary=True)
        others = [name for name in result.case.config.scenarios if name not in result.case.scenarios]
        side_by_side = outcomes("Valuing scenarios", [variant.changed({}, [name]) for name in others])
        coarser = _coarser(result)
        sketch = variant.changed({"engine.method": result.engine_setting, **coarser})
        base, budget = Budget.timing(sketch, time.perf_counter() - started)
        rough = roughened(sketch, result)
        selection, estimates = largest_inputs(selection, rough, budget.inputs)
        factor = main_factor(rough if estimates else sketch, result)
        return ReportValuations(
            result,
            factor,
            value_curve(sketch, result, factor, budget.points) if factor and budget.points else {},
            effects_of(selection, sketch, base, USUAL_SHARE),
            dict(zip(others, side_by_side, strict=True)),
            coarser,
            *risk(),
            estimates,
            selection.warnings,
        )


def _risk(result: Result) -> tuple[Risk | None, str | None]:
    """Return the project's risk, or the reason why it is refused."""
    try:
        return result.risk_over(min(LIVES, result.case.config.engine.paths)), None
    except InputError as error:
        return None, reason(error)


def _coarser(result: Result) -> Changes:
    settings = result.case.config.engine
    if result.engine in ("lsm", "monte_carlo"):
        fewer = {"engine.paths": SKETCH_PATHS} if settings.paths > SKETCH_PATHS else {}
        is_strict = settings.tolerance is not None and settings.tolerance < SKETCH_PATHS_TOLERANCE
        return {**fewer, **({"engine.tolerance": SKETCH_PATHS_TOLERANCE} if is_strict else {})}
    is_refined = result.engine == "lattice" and result.error > 0 and settings.steps is None
    config, plan = result.case.config, result.case.plan
    is_costly = len(config.factors) > 1 or plan.stocks or carries_losses(result)
    if is_refined and is_costly and (settings.tolerance or 0) < SKETCH_MESH_TOLERANCE:
        return {"engine.tolerance": SKETCH_MESH_TOLERANCE}
    return {}
