"""Formulas to Functions: `pv` and `capex` are supplied, and choices are made."""

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from roval.errors import Fault, InputError, RefusedError
from roval.models.config.schema import Config
from roval.models.flexibility.choices import Chooser, ListedChoices, combinations
from roval.models.flexibility.conditions import open_share
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate, evaluate_finite
from roval.models.formula.scope import Formula
from roval.models.formula.tree import Node, number
from roval.models.market.market import Levels
from roval.models.problem import Function
from roval.models.project.domain import Domain
from roval.models.project.lines import Lines
from roval.models.project.project import Project
from roval.models.project.terms import CLOCK, is_affine
from roval.models.quantities.quantities import Known
from roval.models.requirements import weight_of_pv
from roval.numerics.arrays import Array, Indices, Values

_PV_STEP = 1e-6


class Start(NamedTuple):
    """A payoff at some points, as cash on the day plus a share of a project's own cash flows."""

    points: Indices
    project: Project | None
    levels: Levels  # with the ranged choices
    cash: Values
    share: Values


class _Payment(NamedTuple):
    """What a function is the expectation of."""

    payoffs: "Payoffs"
    chooser: Chooser
    node: Node  # with its quantities
    overrun: Node  # of the capex, where `node` has only its expectation


class Payoffs:
    def __init__(self, config: Config, domain: Domain, starts_today: bool) -> None:
        self.config, self.domain = config, domain
        locked = {tree.AT_START + name: number(x) for name, x in domain.market.initial.items()}
        # A lattice cannot remember a locked-in price, but one that is locked in today is a constant.
        self._fixed = locked if starts_today and config.options.operating else {}
        self._blind_project, self.knowing = cache(self._build_project), cache(self._knowing)
        self._payments: dict[Function, _Payment] = {}
        self.settle(())

    def settle(self, known: Known | None) -> None:
        self.known = known
        self.condition, self._function = cache(self._build_condition), cache(self._build_function)

    def _knowing(self, known: Known | None) -> "Payoffs":
        """Functions are expectations given the `known` quantities; with None, they read them by name."""
        if known == () or not self.domain.quantities.laws:
            return self
        other = copy(self)
        other.settle(known)
        return other

    def seen(self, node: Node) -> Node:
        return self.domain.quantities.seen(node, self.known)

    def project(self, listed: ListedChoices) -> Project:
        return self._blind_project(listed).knowing(self.known)

    def _build_project(self, listed: ListedChoices) -> Project:
        assert self.config.project
        fixed = self._fixed | {name: number(value) for name, value in listed}
        return Project(
            self.config.project,
            self.config.discount.continuous_rate,
            self.domain,
            self.config.engine.seed,
            fixed,
        )

    def is_constant_in(self, factor: str) -> bool:
        """Whether today's level of `factor` was put into the project's formulas as a number."""
        if not self._fixed or not self.config.project:
            return False
        lines = Lines.of(self.config.project, frozenset(self.config.moving), {})
        return tree.AT_START + factor in lines.net.variables | lines.capex.variables | lines.closure.variables

    def variables(self, node: Node) -> frozenset[str]:
        """The factors, averages and choices that a formula reads, through `pv` and `capex` too."""
        names = node.variables - CLOCK - {tree.PV, tree.CAPEX}
        if tree.PV in node.variables:
            names |= self.project(()).variables
        if tree.CAPEX in node.variables:
            names |= self._capex.variables - CLOCK
        return names if self.known is None else names.difference(self.domain.quantities.laws)

    @property
    def _capex(self) -> Node:
        assert self.config.project
        same_day = {tree.AT_START + name: tree.variable(name) for name in self.config.moving}
        return tree.substitute(self.config.project.capex.node, same_day | {tree.START: tree.variable(tree.T)})

    def function(self, node: Node, written: Mapping[str, Formula], listed: ListedChoices = ()) -> Function:
        """`node` at its best choices. `written` holds the formulas that it was made from, by key."""
        return self._function(node, tuple(written.items()), listed)

    def of(self, key: str, formula: Formula) -> Function:
        """A formula of a field that is no payoff, and so can make no choice."""
        if chosen := sorted(self.variables(formula.node) & self.config.choices.keys()):
            raise InputError(
                Fault(f"depends on the choice {chosen[0]}, which only a payoff can make", key=key)
            )
        return self.function(formula.node, {key: formula})

    def _build_condition(
        self, key: str, formula: Formula | None, listed: ListedChoices = ()
    ) -> Function | None:
        if not formula:
            return None
        exact = self.of(key, formula) if not listed else self.function(formula.node, {key: formula}, listed)

        def read(node: Node, time: Values, levels: Levels) -> Array:
            return self.function(node, {key: formula}, listed)(time, levels)

        return replace(exact, share=partial(open_share, formula.node, read) if exact.variables else None)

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
        self, node: Node, written: tuple[tuple[str, Formula], ...], listed: ListedChoices
    ) -> Function:
        names, overrun = self.variables(node), tree.ZERO
        is_curved = math.isnan(weight_of_pv(node))
        if is_curved:
            self._refuse_entangled(node, written[0][0])
        if tree.CAPEX in node.variables:
            assert self.config.project
            written += (("project.capex", Formula(self.config.project.capex.text, self._capex)),)
            # `pv` is an expectation, so in `max(pv - capex, 0)` the capex must not be seen either.
            capex = self.seen(self._capex) if is_curved else self._capex
            overrun = tree.ZERO if capex is self._capex else self._capex - capex
            node = tree.substitute(node, {tree.CAPEX: capex})
        paid, node = node, self.seen(node)
        written = tuple((key, replace(formula, node=self.seen(formula.node))) for key, formula in written)
        project = self.project(()) if tree.PV in node.variables else None
        choices = {name: choice for name, choice in self.config.choices.items() if name in names}
        ranges = {name: bounds for name, bounds in self.domain.choices.items() if name in names}
        chooser = Chooser(
            partial(self._outcome, node, written),
            [listed] if listed else combinations(choices),
            ranges,
            [node, *([project.lines.net] if project else [])],
        )
        function = Function(
            chooser.best,
            names.difference(choices),
            timeless=tree.T not in node.variables and (not project or project.is_timeless),
            affine=not choices and is_affine(node, names | {tree.PV}) and (not project or project.is_affine),
            setup=1e8 if project and not (project.is_closed or project.is_timeless) else 0.0,
            choose=chooser.choose if choices or listed else None,
            is_costly=bool(project and project.has_large_tables),
        )
        if project or paid is not node:
            self._payments[function] = _Payment(self, chooser, paid, overrun)
        return function

    def _refuse_entangled(self, node: Node, key: str) -> None:
        if unknown := node.variables.intersection(self.domain.quantities.laws):
            for name in sorted(unknown & self.knowing(None).project(()).variables):
                message = (
                    f"{name} stands both here and in the project, "
                    "so the payoff must be pv or npv plus or minus "
                    "other amounts. Put a share or a cap in the project's own lines"
                )
                raise RefusedError(Fault(message, key=key))

    def starts(self, function: Function, time: float, levels: Levels, count: int) -> Iterator[Start]:
        """What `function` stands for at `count` points, whose `levels` have the quantities as drawn."""
        if function not in self._payments:
            yield Start(np.arange(count), None, levels, function(time, levels), 0.0)
            return
        payoffs, chooser, node, overrun = self._payments[function]
        for points, listed, chosen in chooser.choose_each(time, levels, count):
            variables = {**chosen, **dict(listed), tree.T: time}
            project = self.knowing(None).project(listed) if tree.PV in node.variables else None
            if not math.isnan(share := weight_of_pv(node)):
                yield Start(points, project, chosen, evaluate(node, variables | {tree.PV: 0.0}), share)
                continue
            pv = payoffs.project(listed).pv(time, chosen)
            step = _PV_STEP * (np.abs(pv) + 1e-300)
            low, paid, high = (evaluate(node, variables | {tree.PV: pv + side * step}) for side in (-1, 0, 1))
            slope = (high - low) / (2 * step)
            yield Start(points, project, chosen, paid - slope * (pv + evaluate(overrun, variables)), slope)

    def _outcome(
        self,
        node: Node,
        written: Sequence[tuple[str, Formula]],
        listed: ListedChoices,
        time: Values,
        levels: Levels,
    ) -> Array:
        variables = {**levels, **dict(listed), tree.T: time}
        if tree.PV in node.variables:
            variables[tree.PV] = self.project(listed).pv(time, levels)
        value = evaluate(node, variables)
        if math.isfinite(value.sum()):  # one pass, where testing each takes two
            return value
        for key, formula in written[::-1]:
            capex = {tree.CAPEX: self.seen(self._capex)} if self.config.project else {}
            evaluate_finite(tree.substitute(formula.node, capex), variables, key, formula.text)
        return evaluate_finite(node, variables, written[0][0])
