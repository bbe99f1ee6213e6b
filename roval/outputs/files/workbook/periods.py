"""roval's own readings of what lies within a period, whose rows and moments the timeline does not hold."""

from collections.abc import Mapping
from functools import cache

from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.scope import Scope
from roval.outputs.files.workbook.inputs import Inputs, is_link
from roval.valuation.figures.workbook_figures import WorkbookFigures


class Periods:
    def __init__(self, expected: WorkbookFigures, inputs: Inputs) -> None:
        self._expected, config = expected, inputs.config
        self._scope = Scope(
            {name: formula.text for name, formula in config.params.items()},
            frozenset(config.factors),
            frozenset(expected.plan.choices),
            has_project=expected.plan.asset is not None,
            series=frozenset(config.series),
            assets=inputs.names_under("assets"),
            dispatches=inputs.case.source.content.get("dispatch") or {},
        )
        self._formula = cache(self._scope.resolve)

    def value(
        self, text: str, column: int, is_decision: bool = False, known: Mapping[str, float] | None = None
    ) -> float:
        """Evaluate a formula at expected prices. `known` has the asset's amounts that it reads."""
        expected, entry = self._expected, self._expected.entries[column]
        node = expected.bound(self._formula(text).node, entry, is_decision)
        # These are assets that a 0 has removed from roval's formulas, so their values do not count.
        unread = {x: 0.0 for x in node.variables if is_link(x.removeprefix(tree.AT_START))}
        return float(evaluate(node, expected.expected_levels(entry) | unread | dict(known or {})))

    def calendar_time(self, column: int) -> float:
        """Return the `t` that a stage or payoff reads, which `horizon.every` can move off the timeline."""
        entry = self._expected.entries[column]
        node = self._expected.bound(tree.variable(tree.T), self._expected.investment, is_decision=True)
        return float(evaluate(node, {tree.T: entry.time}))
