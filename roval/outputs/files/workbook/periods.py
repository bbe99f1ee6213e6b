"""roval's own readings of what lies within a period, whose rows and moments the timeline does not hold."""

from collections.abc import Mapping
from functools import cache

from roval.models.case import Case
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.scope import Scope
from roval.valuation.figures.workbook_figures import WorkbookFigures


class Periods:
    def __init__(self, expected: WorkbookFigures, case: Case) -> None:
        self._expected, config = expected, case.config
        self._scope = Scope(
            {name: formula.text for name, formula in config.params.items()},
            frozenset(config.factors),
            frozenset(expected.plan.choices),
            has_project=expected.plan.asset is not None,
            series=frozenset(config.series),
        )
        self._formula = cache(self._scope.resolve)

    def value(
        self, text: str, column: int, is_decision: bool = False, known: Mapping[str, float] | None = None
    ) -> float:
        """Evaluate a formula at expected prices. `known` has the asset's amounts that it reads."""
        expected, entry = self._expected, self._expected.entries[column]
        node = expected.bound(self._formula(text).node, entry, is_decision)
        return float(evaluate(node, expected.expected_levels(entry) | dict(known or {})))

    def calendar_time(self, column: int) -> float:
        """Return the `t` that a stage or payoff reads, which `horizon.every` can move off the timeline."""
        entry = self._expected.entries[column]
        node = self._expected.bound(tree.variable(tree.T), self._expected.investment, is_decision=True)
        return float(evaluate(node, {tree.T: entry.time}))
