"""How many outcomes each continuous quantity is given: more, until the value settles."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from roval.engines.solution import Solution
from roval.models.config.sections.engine import EngineConfig
from roval.models.expectation.quantities import Quantities
from roval.models.market.quantity_laws import spacing
from roval.models.plan.plan import Plan
from roval.models.problem.model import Model
from roval.models.problem.portfolio.model import model_type

_COUNTS = (3, 5, 7, 13, 25, 49, 97, 193, 385, 769)
_TOLERANCE, _SHRINKING = 1e-4, 4
# The engine's own error is negligible below this share of the error that the grid is known to have.
_NEGLIGIBLE = 0.2
# The fewest outcomes that are trusted. A moving factor smooths the kink where the decision turns, so it needs
# fewer.
_LEAST, _LEAST_WITH_NO_FACTOR = 25, 97
# These are the most combinations of outcomes that are worth their time, by what else the problem has.
_WITH_NO_FACTOR, _WITH_FACTORS, _WITH_TABLES = 2500, 400, 50


class Settled(NamedTuple):
    model: Model
    solution: Solution
    error: float = 0.0  # the error that the grid leaves in the value
    npv_error: float = 0.0
    rounding_loss: float = 0.0  # about what a policy loses by seeing only the nearest outcome


class OutcomeGrids:
    """A plan's models, with any number of outcomes for each continuous quantity."""

    def __init__(self, plan: Plan, engine: EngineConfig) -> None:
        self.plan, self.engine, self.model = plan, engine, cache(self._build)
        several = sum(each.distribution().is_continuous for each in plan.quantities.values()) > 2
        self.first = self.model(3 if several else 7)

    def _build(self, count: int) -> Model:
        return model_type(self.plan)(
            self.plan, self.engine, quantities=Quantities(self.plan.quantities, count)
        )

    def settled(self, solve: Callable[[Model, float], Solution]) -> Settled:
        """Solve on more and more outcomes until the value settles.

        `solve` is also told how large an error of its own would not matter.
        """
        model, solution, quantities = self.first, solve(self.first, 0.0), self.first.quantities
        figures = [(solution.value, _plan_value(model))] if quantities.laws else []
        gridded = set(quantities.gridded)
        if not any(quantities.laws[name].is_continuous for name in gridded):
            return Settled(model, solution)
        finer = [count for count in _COUNTS if count > quantities.count]
        affordable = [count for count in finer if quantities.combinations(gridded, count) <= _budget(model)]
        if not affordable and quantities.count > _COUNTS[0]:  # A coarser grid must then show the error.
            coarse = self.model(_COUNTS[1])
            figures.insert(0, (solve(coarse, 0.0).value, _plan_value(coarse)))
        for count in affordable or finer[: len(figures) < 2]:
            model = self.model(count)
            known = abs(figures[-1][0] - figures[-2][0]) / _SHRINKING if len(figures) > 1 else 0.0
            solution = solve(model, _NEGLIGIBLE * known)
            figures.append((solution.value, _plan_value(model)))
            allowed = (self.engine.tolerance or _TOLERANCE) * max(map(abs, figures[-1]))
            least = _LEAST if model.market.factors else _LEAST_WITH_NO_FACTOR
            if count >= least and max(_errors(figures)) <= max(allowed, solution.error):
                break
        (error, npv_error), (value, npv) = _errors(figures), figures[-1]
        lost_variance = spacing(model.quantities.count) ** 2 / 12
        return Settled(model, solution, error, npv_error, lost_variance * abs(value - npv))


def _plan_value(model: Model) -> float:
    commitment = model.commitment
    return commitment.value() if commitment and not commitment.reads_the_past else 0.0


def _errors(figures: list[tuple[float, float]]) -> list[float]:
    """Estimate the errors of the value and the NPV from the last three grids.

    A kink makes the error swing as it shrinks fourfold, so one small change alone proves nothing.
    """
    errors = []
    for values in zip(*figures[-3:], strict=True):
        error = max(abs(values[-1] - values[-2]), abs(values[1] - values[0]) / _SHRINKING)
        errors.append(error if error > 1e-12 * abs(values[-1]) else 0.0)
    return errors


def _budget(model: Model) -> int:
    plan = model.plan
    if not model.market.factors:
        return _WITH_NO_FACTOR if not plan.operating else _WITH_FACTORS
    return _WITH_TABLES if model.has_tables or plan.operating or plan.portfolio else _WITH_FACTORS
