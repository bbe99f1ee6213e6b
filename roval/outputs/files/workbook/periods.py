"""roval's own readings of what lies within a period, whose rows and moments the timeline does not hold."""

from collections.abc import Mapping
from functools import cache

from roval.models.config.load import Case
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate
from roval.models.formula.scope import Formula, Scope
from roval.valuation.expected_plan import CAPEX, ExpectedPlan

# A formula's key decides its period. Any key stands for all those of its kind.
_READ_AS = {"operation": "project.energy", "closure": "project.closure_cost"}
_DECISION = "params.npv"


class Periods:
    def __init__(self, plan: ExpectedPlan, case: Case) -> None:
        self._plan, self._binding, config = plan, case.binding, case.config
        self._scope = Scope(
            {name: formula.text for name, formula in config.params.items()},
            frozenset(config.factors),
            frozenset(config.choices),
            has_project=config.project is not None,
            series=frozenset(config.series),
        )
        self._node = cache(self._bound)

    def _bound(self, text: str, key: str) -> tree.Node:
        return self._binding.formula(key, self._scope.resolve(text)).node

    def value(
        self, text: str, column: int, is_decision: bool = False, known: Mapping[str, float] | None = None
    ) -> float:
        """A formula at expected prices. `known` has those of the project's amounts that it reads."""
        plan, entry = self._plan, self._plan.entries[column]
        node = self._node(text, _READ_AS.get(entry.kind, _DECISION if is_decision else CAPEX))
        start = entry.time if entry.kind == "stage" else plan.start
        levels = dict.fromkeys(plan.config.choices, float("nan")) | dict(plan.choices) | dict(known or {})
        levels |= {tree.T: entry.time, tree.START: start, tree.AGE: entry.age}
        for name in plan.config.factors:
            levels |= {name: plan.mean(name, entry.time), tree.AT_START + name: plan.mean(name, start)}
            if tree.AVERAGE + name in node.variables:
                levels[tree.AVERAGE + name] = plan.average(name, entry.time)
        return float(evaluate(node, levels))

    def calendar_time(self, column: int) -> float:
        """The `t` that a stage or a payoff reads. With `horizon.every` it can differ from the timeline's."""
        now = tree.variable(tree.T)
        node = self._binding.formula(_DECISION, Formula("t", now)).node
        return float(evaluate(node, {tree.T: self._plan.entries[column].time}))
