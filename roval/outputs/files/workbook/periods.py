"""roval's own readings of what lies within a period, whose rows and moments the timeline does not hold."""

from collections.abc import Mapping
from functools import cache

from roval.models.config.load import Case
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.scope import Formula, Scope
from roval.valuation.expected_plan import ExpectedPlan


class Periods:
    def __init__(self, plan: ExpectedPlan, case: Case) -> None:
        self._plan, config = plan, case.config
        self._scope = Scope(
            {name: formula.text for name, formula in config.params.items()},
            frozenset(config.factors),
            frozenset(config.choices),
            has_project=config.project is not None,
            series=frozenset(config.series),
        )
        self._formula = cache(self._scope.resolve)

    def value(
        self, text: str, column: int, is_decision: bool = False, known: Mapping[str, float] | None = None
    ) -> float:
        """A formula at expected prices. `known` has those of the project's amounts that it reads."""
        plan, entry = self._plan, self._plan.entries[column]
        node = plan.bound(self._formula(text), entry, is_decision)
        return float(evaluate(node, plan.expected_levels(entry) | dict(known or {})))

    def calendar_time(self, column: int) -> float:
        """The `t` that a stage or a payoff reads. With `horizon.every` it can differ from the timeline's."""
        entry = self._plan.entries[column]
        node = self._plan.bound(Formula("t", tree.variable(tree.T)), self._plan.investment, is_decision=True)
        return float(evaluate(node, {tree.T: entry.time}))
