"""Every valuation that a report needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from roval.analysis.report.outcomes import Outcome, outcomes
from roval.analysis.report.value_curve import main_factor, value_curve
from roval.analysis.sensitivity import Sensitivity, sensitivity
from roval.analysis.variant import Changes, Variant
from roval.models.config.load import ConfigInput
from roval.valuation.result import Result, value

SKETCH_PATHS = 10_000
SKETCH_PATHS_TOLERANCE = 0.05  # a stricter one would add the paths back
SKETCH_MESH_TOLERANCE = 5e-3


@dataclass(frozen=True)
class ReportValuations:
    """`curve` and `sensitivity` take dozens of valuations, so they are made with the settings in `coarser`.

    `scenarios` has each one that is not yet applied, on top of this case and at full accuracy.
    """

    result: Result
    factor: str | None
    curve: Mapping[float, Outcome]
    sensitivity: Sensitivity
    scenarios: Mapping[str, Outcome]
    coarser: Changes


def value_for_report(
    config: ConfigInput,
    scenarios: Sequence[str] = (),
    overrides: Changes | None = None,
    engine: str | None = None,
    *,
    bounds: bool = False,
) -> ReportValuations:
    result = value(config, scenarios, overrides, engine, bounds=bounds)
    variant, coarser = Variant.of(config, scenarios, overrides, engine), _coarser(result)
    sketch = variant.changed({"engine.method": result.engine, **coarser})
    factor = main_factor(sketch, result)
    others = [name for name in result.case.config.scenarios if name not in result.case.scenarios]
    side_by_side = outcomes("Valuing scenarios", [variant.changed({}, [name]) for name in others])
    return ReportValuations(
        result,
        factor,
        value_curve(sketch, result, factor) if factor else {},
        sensitivity(sketch.source, sketch.scenarios, sketch.overrides),
        dict(zip(others, side_by_side, strict=True)),
        coarser,
    )


def _coarser(result: Result) -> Changes:
    settings = result.case.config.engine
    if result.engine in ("lsm", "monte_carlo"):
        fewer = {"engine.paths": SKETCH_PATHS} if settings.paths > SKETCH_PATHS else {}
        is_strict = settings.tolerance is not None and settings.tolerance < SKETCH_PATHS_TOLERANCE
        return {**fewer, **({"engine.tolerance": SKETCH_PATHS_TOLERANCE} if is_strict else {})}
    is_refined = result.engine == "lattice" and result.error > 0 and settings.steps is None
    if is_refined and len(result.market.factors) > 1 and (settings.tolerance or 0) < SKETCH_MESH_TOLERANCE:
        return {"engine.tolerance": SKETCH_MESH_TOLERANCE}
    return {}
