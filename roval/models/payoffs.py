"""Formulas to Functions: `pv` and `capex` are supplied, and choices are made."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

import numpy as np

from roval.errors import Fault, InputError, RefusedError
from roval.models.config.schema import Config
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate, evaluate_finite
from roval.models.formula.scope import Formula
from roval.models.formula.tree import Node, number
from roval.models.market import Levels
from roval.models.problem import Function
from roval.models.project.project import Project
from roval.models.project.reach import Reach
from roval.models.project.terms import CLOCK, is_affine
from roval.numerics.arrays import Array, Values
from roval.numerics.maximise import maximise, sharpen

Settled = tuple[tuple[str, float], ...]  # values of listed choices
# By number of ranged choices: points scanned and golden-section cuts, for each.
_EFFORT = {1: (33, 40), 2: (9, 26)}
_MOST_COMBINATIONS = 10_000


class Payoffs:
    def __init__(self, config: Config, reach: Reach, starts_today: bool) -> None:
        self.config, self.reach = config, reach
        locked = {tree.AT_START + name: number(x) for name, x in reach.market.initial.items()}
        self._fixed = locked if starts_today and config.options.operating else {}
        self.project = cache(self._build_project)
        self._function = cache(self._build_function)

    def _build_project(self, settled: Settled) -> Project:
        assert self.config.project
        fixed = self._fixed | {name: number(value) for name, value in settled}
        return Project(
            self.config.project,
            self.config.discount.continuous_rate,
            self.reach,
            self.config.engine.seed,
            fixed,
        )

    def variables(self, node: Node) -> frozenset[str]:
        """The factors, averages and choices that a formula reads, through `pv` and `capex` too."""
        names = node.variables - CLOCK - {tree.PV, tree.CAPEX}
        if tree.PV in node.variables:
            names |= self.project(()).variables
        if tree.CAPEX in node.variables:
            names |= self._capex.variables - CLOCK
        return names

    @property
    def _capex(self) -> Node:
        assert self.config.project
        same_day = {tree.AT_START + name: tree.variable(name) for name in self.config.factors}
        return tree.substitute(self.config.project.capex.node, same_day | {tree.START: tree.variable(tree.T)})

    def combinations(self, names: frozenset[str]) -> list[Settled]:
        """Every way to settle the listed choices among `names`."""
        listed = {
            name: choice.values
            for name, choice in self.config.choices.items()
            if name in names and choice.values
        }
        if math.prod(map(len, listed.values())) > _MOST_COMBINATIONS:
            raise RefusedError(
                Fault(f"more combinations than the limit of {_MOST_COMBINATIONS:,}", key="choices")
            )
        combinations: list[Settled] = [()]
        for name, values in listed.items():
            combinations = [
                (*settled, (name, value)) for settled in combinations for value in dict.fromkeys(values)
            ]
        return combinations

    def function(self, node: Node, written: Mapping[str, Formula], settled: Settled = ()) -> Function:
        """`node` at its best choices. `written` holds the formulas that it was made from, by key."""
        return self._function(node, tuple(written.items()), settled)

    def of(self, key: str, formula: Formula) -> Function:
        """A formula of a field that is no payoff, and so can make no choice."""
        if chosen := sorted(self.variables(formula.node) & self.config.choices.keys()):
            raise InputError(
                Fault(f"depends on the choice {chosen[0]}, which only a payoff can make", key=key)
            )
        return self.function(formula.node, {key: formula})

    def chance(self, key: str, formula: Formula) -> Function | None:
        if formula.node is tree.ONE:
            return None
        function = self.of(key, formula)

        def checked(time: Values, levels: Levels) -> Array:
            chances = function(time, levels)
            if chances.min() < 0 or chances.max() > 1:
                message = f"must stay from 0 to 1, but runs from {chances.min():g} to {chances.max():g}"
                raise InputError(Fault(message, key=key, excerpt=formula.text))
            return chances

        return Function(checked, function.variables, function.timeless)

    def _build_function(
        self, node: Node, written: tuple[tuple[str, Formula], ...], settled: Settled
    ) -> Function:
        names = self.variables(node)
        ranged = [name for name in self.reach.choices if name in names]
        if len(ranged) > max(_EFFORT):
            message = (
                f"a payoff may have at most {max(_EFFORT)} choices from a range. List the others' values"
            )
            raise RefusedError(Fault(message, key="choices"))
        if tree.CAPEX in node.variables:
            assert self.config.project
            written += (("project.capex", Formula(self.config.project.capex.text, self._capex)),)
            node = tree.substitute(node, {tree.CAPEX: self._capex})
        combinations = [settled] if settled else self.combinations(names)
        outcomes = [partial(self._outcome, node, written, combination) for combination in combinations]

        def best(time: Values, levels: Levels) -> Array:
            values = (self._maximised(outcome, ranged, time, levels) for outcome in outcomes)
            value = next(values)
            for other in values:
                value = np.maximum(value, other)
            return value

        def choose(time: float, levels: Levels) -> Mapping[str, float]:
            index = int(np.argmax([self._maximised(outcome, ranged, time, levels) for outcome in outcomes]))
            return dict(combinations[index]) | dict(self._best_choices(outcomes[index], ranged, time, levels))

        project = self.project(()) if tree.PV in node.variables else None
        chosen = names & self.config.choices.keys()
        return Function(
            best,
            names - chosen,
            timeless=tree.T not in node.variables and (not project or project.is_timeless),
            affine=not chosen and is_affine(node, names | {tree.PV}) and (not project or project.is_affine),
            setup=1e8 if project and not (project.is_closed or project.is_timeless) else 0.0,
            choose=choose if chosen or settled else None,
        )

    def _outcome(
        self,
        node: Node,
        written: Sequence[tuple[str, Formula]],
        settled: Settled,
        time: Values,
        levels: Levels,
    ) -> Array:
        variables = {**levels, **dict(settled), tree.T: time}
        if tree.PV in node.variables:
            variables[tree.PV] = self.project(settled).pv(time, levels)
        value = evaluate(node, variables)
        if np.isfinite(value).all():
            return value
        for key, formula in written[::-1]:
            capex = {tree.CAPEX: self._capex} if self.config.project else {}
            evaluate_finite(tree.substitute(formula.node, capex), variables, key, formula.text)
        return evaluate_finite(node, variables, written[0][0])

    def _maximised(
        self,
        outcome: Callable[[Values, Levels], Array],
        ranged: Sequence[str],
        time: Values,
        levels: Levels,
        depth: int = 0,
    ) -> Array:
        if not ranged:
            return outcome(time, levels)
        along = self._along(outcome, ranged, time, levels, depth or len(ranged))
        return maximise(along, *self.reach.choices[ranged[0]], *_EFFORT[depth or len(ranged)])[1]

    def _along(
        self,
        outcome: Callable[[Values, Levels], Array],
        ranged: Sequence[str],
        time: Values,
        levels: Levels,
        depth: int,
    ) -> Callable[[Values], Array]:
        """The outcome as a function of the first choice, with the others at their best."""
        return lambda x: self._maximised(outcome, ranged[1:], time, {**levels, ranged[0]: x}, depth)

    def _best_choices(
        self, outcome: Callable[[Values, Levels], Array], ranged: Sequence[str], time: float, levels: Levels
    ) -> Iterator[tuple[str, float]]:
        for index, name in enumerate(ranged):
            along, bounds = (
                self._along(outcome, ranged[index:], time, levels, len(ranged)),
                self.reach.choices[name],
            )
            best = sharpen(along, float(maximise(along, *bounds, *_EFFORT[1])[0]), *bounds)
            levels = {**levels, name: best}
            yield name, best

    def features(self, nodes: Sequence[Node]) -> Iterator[Function]:
        """The two leading arguments of each `max` or `min` of several random amounts: they steer its
        future."""
        factors = self.config.factors.keys()
        for node in tree.walk(*nodes):
            random = [arg for arg in node.args if not arg.variables.isdisjoint(factors)]
            if node.op in ("max", "min") and len(random) > 1 and node.variables - {tree.T} <= factors:
                leader, second = random[0], None
                for arg in random[1:]:
                    loser = tree.apply("min" if node.op == "max" else "max", leader, arg)
                    leader = tree.apply(node.op, leader, arg)
                    second = tree.apply(node.op, second, loser) if second else loser
                for rank in (leader, second or leader):
                    yield Function(partial(_finite_or_zero, rank), rank.variables - CLOCK)


def _finite_or_zero(node: Node, time: Values, levels: Levels) -> Array:
    value = evaluate(node, {**levels, tree.T: time})
    return np.where(np.isfinite(value), value, 0.0)
