"""What each option is worth alone and given the others, by valuing the project without some of them."""

import math
from typing import NamedTuple

from roval.engines.figures import Timing
from roval.engines.solution import Solution
from roval.models.plan.actions import INVEST
from roval.numerics.threads import in_parallel
from roval.valuation.result_parts import Interaction, OptionWorth
from roval.valuation.valuation import Valuation


class OptionWorths(NamedTuple):
    by_name: dict[str, OptionWorth]
    interaction: Interaction
    warnings: tuple[str, ...]


def option_worths(valuation: Valuation) -> OptionWorths | None:
    names, baseline, whole = valuation.plan.options, valuation.baseline, valuation.option_value
    if not names or baseline is None:
        return None
    alone = {name: frozenset([name]) for name in names}
    others = {name: frozenset(names) - {name} for name in names}
    values = {frozenset[str](): baseline, frozenset(names): whole}
    missing = sorted({*alone.values(), *others.values()} - values.keys(), key=lambda x: (-len(x), sorted(x)))
    # A value with fewer options is needed only as accurately as the whole, however near to 0 it comes.
    size = max(abs(whole), whole - baseline)
    parts = dict(zip(missing, in_parallel(lambda x: valuation.solve_with(x, size), missing), strict=True))
    warnings = []
    for subset, solution in parts.items():
        values[subset], shortfall = _part_value(valuation, solution, must_start="defer" not in subset)
        only = f"with {' and '.join(name for name in names if name in subset)} only"
        if shortfall:
            warnings.append(
                f"{only}, {valuation.engine} gives {solution.value:.6g}, but the plan with no flexibility "
                f"is worth {baseline:.6g}. No option can lower the value, so the options' worths are unsure"
            )
        if values[subset] - whole > valuation.noise(solution.error, valuation.solution.error):
            warnings.append(
                f"{only}, {valuation.engine} gives {values[subset]:.6g}, "
                f"but with all the options {whole:.6g}. "
                "No option can lower the value, so `option_value` is too low or the options' worths are "
                "unsure"
            )
        else:
            values[subset] = min(values[subset], whole)
    worths = {
        name: OptionWorth(
            values[alone[name]] - baseline, whole - values[others[name]], _chance_used(valuation, name)
        )
        for name in names
    }
    total = math.fsum(worth.alone for worth in worths.values())
    return OptionWorths(
        worths, Interaction(total, whole - baseline, total - (whole - baseline)), tuple(warnings)
    )


def _part_value(valuation: Valuation, solution: Solution, must_start: bool) -> tuple[float, float]:
    """Return the value with only some options, and its shortfall against the baseline.

    Without `defer` the solution must start, but if the config has `defer` a losing project still counts as
    declined.
    """
    if must_start and valuation.plan.may_defer and solution.value < 0 and valuation.baseline == 0:
        return 0.0, 0.0
    return valuation.against_baseline(solution)


def _chance_used(valuation: Valuation, option: str) -> float:
    """Return the chance that an option is used.

    Deferral is used by not starting on the first date, and stages by stopping after beginning.
    """
    solution, timing = valuation.solution, valuation.timing

    def timing_of(action: str) -> Timing:
        return solution.timing(frozenset([action])) if action in solution.graph.actions else Timing.of([], [])

    if option == "defer" and timing and not valuation.plan.is_perpetual:
        return 1 - timing.distribution[0].probability
    if option == "defer":
        return float(solution.move is None)
    if option != "stages" or not timing:
        return 1 - timing_of(option).never
    # A failed stage is no choice, so this is the chance of stopping if every stage were passed.
    passing = 1.0
    for stage in valuation.plan.stages:
        success = valuation.model.payoffs.chance(stage.success)
        tried = timing_of(stage.name)
        if success and not stage.may_retry and tried.never < 1:
            passed = math.fsum(each.probability * float(success(each.t, {})) for each in tried.distribution)
            started = 1 - (timing if stage.is_optional else tried).never
            passing *= 1 - (1 - tried.never - passed) / started
    return max(1 - timing.never - (1 - timing_of(INVEST).never) / (passing or 1.0), 0.0)
