"""What each option is worth alone and given the others, by valuing the project without some of them."""

import math

from roval.engines.result_parts import Interaction, OptionWorth
from roval.engines.valuation import Valuation
from roval.models.options import INVEST
from roval.numerics.threads import in_parallel


def option_worths(valuation: Valuation) -> tuple[dict[str, OptionWorth], Interaction] | None:
    names, baseline, whole = valuation.config.options.names, valuation.baseline, valuation.option_value
    if not names or baseline is None:
        return None
    alone = {name: frozenset([name]) for name in names}
    others = {name: frozenset(names) - {name} for name in names}
    values = {frozenset[str](): baseline, frozenset(names): whole}
    missing = sorted({*alone.values(), *others.values()} - values.keys(), key=len, reverse=True)
    # A part is needed only as accurately as the whole, however near to 0 it comes.
    size = max(abs(whole), whole - baseline)
    values |= zip(
        missing, in_parallel(lambda subset: valuation.value_with(subset, size), missing), strict=True
    )
    worths = {}
    for name in names:
        given_others = max(whole - values[others[name]], 0.0)
        worths[name] = OptionWorth(
            values[alone[name]] - baseline, given_others, _chance_used(valuation, name)
        )
    total = math.fsum(worth.alone for worth in worths.values())
    return worths, Interaction(total, whole - baseline, total - (whole - baseline))


def _chance_used(valuation: Valuation, option: str) -> float:
    """Deferral is used by not starting on the first date, and stages by stopping after beginning."""
    solution, timing, plan = valuation.solution, valuation.timing, valuation.model.commitment

    def chance_of(action: str) -> float:
        return 1 - solution.timing(frozenset([action])).never if action in solution.graph.actions else 0.0

    if option == "defer" and timing and not valuation.config.perpetual:
        return 1 - timing.distribution[0].probability
    if option == "defer":
        return float(solution.move is None)
    if option == "stages" and timing and plan:
        return max(1 - timing.never - chance_of(INVEST) / (plan.steps[-1].chance or 1.0), 0.0)
    return chance_of(option)
