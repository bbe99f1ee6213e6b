"""What each optional stage is worth, by valuing the project without it and with it free."""

import math
from collections.abc import Iterator
from dataclasses import replace

from roval.models.formula.tree import ZERO, Node
from roval.valuation.committed import DOUBT
from roval.valuation.result_parts import StageWorth
from roval.valuation.solving.outcome_grid import Settled
from roval.valuation.valuation import Valuation


class StageWorths:
    def __init__(self, valuation: Valuation) -> None:
        self.valuation, self.warnings = valuation, list[str]()
        self.by_name = dict(self._worths())

    def _without_and_free(self, index: int) -> tuple[Settled, Settled]:
        valuation, stages = self.valuation, self.valuation.plan.stages
        before, stage, after = stages[:index], stages[index], stages[index + 1 :]
        # If the holder may wait anyway, a stage that reveals nothing is worth only what it pays out.
        is_idle = valuation.plan.may_defer and stage.name not in valuation.plan.revealed
        assert stage.cost
        if is_idle and _never_pays_out(stage.cost.node):
            return valuation.grid, valuation.grid
        without = valuation.solve_with_stages([*before, *after])
        free = replace(stage, cost=stage.cost.with_node(ZERO))
        return without, without if is_idle else valuation.solve_with_stages([*before, free, *after])

    def _worths(self) -> Iterator[tuple[str, StageWorth]]:
        valuation = self.valuation
        stages, whole = valuation.plan.stages, valuation.grid
        for index, stage in enumerate(stages):
            if not stage.is_optional:
                continue
            without, free = self._without_and_free(index)
            # Even with no `defer` a project that loses is rejected, so making its loss smaller gains nothing.
            base, paid, unpaid = (
                max(valuation.against_baseline(each.solution)[0], 0.0) for each in (without, whole, free)
            )
            errors = [each.error + each.solution.error for each in (without, whole, free)]
            error = math.hypot(errors[0], max(errors[1:]))
            gains = [paid - base, unpaid - base]
            if min(gains) < -valuation.noise(error):
                self.warnings.append(
                    f"without {stage.name}, {valuation.engine} gives {base:.6g}, "
                    f"but with it {base + min(gains):.6g}. "
                    "A stage that may be skipped cannot lower the value, so its worth is unsure"
                )
            else:
                gains = [gain if gain > valuation.noise() else 0.0 for gain in gains]
            yield stage.name, StageWorth(gains[0] > DOUBT * error, gains[0], gains[1], error)


def _never_pays_out(cost: Node) -> bool:
    """Whether its form shows that a cost is never negative."""
    if cost.is_number:
        return cost.value >= 0
    return cost.op in ("abs", "exp", "sqrt") or (
        cost.op in ("+", "*") and all(map(_never_pays_out, cost.args))
    )
