"""Formulas to Functions: `pv` and `capex` are supplied, and choices are made."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from roval.errors import Fault, InputError, RefusedError
from roval.models.accounts.cash_flows import CashFlows
from roval.models.accounts.taxed_amounts import NO_TAX, TaxDue, tax_on
from roval.models.expectation.asset_value import AssetValue
from roval.models.expectation.domain import Domain
from roval.models.expectation.quantities import Known
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate, evaluate_finite
from roval.models.formula.linearity import is_affine, weight_of_pv
from roval.models.formula.tree import CLOCK, Node, number
from roval.models.market.market import Levels
from roval.models.plan.actions import Action
from roval.models.plan.lines import Written
from roval.models.plan.plan import Plan
from roval.models.problem.choices import Chooser, ListedChoices, combinations
from roval.models.problem.conditions import open_share
from roval.models.problem.problem import Function
from roval.numerics.arrays import Array, Indices, Values

_PV_STEP = 1e-6


class Start(NamedTuple):
    """A payoff at some points, as cash on the day plus a share of a project's own cash flows."""

    points: Indices
    project: AssetValue | None
    levels: Levels  # the levels there, with the ranged choices added
    cash: Values
    share: Values
    taxes: tuple[tuple[float, Values], ...] = ()  # the tax on the cash, by its delay in years
    listed: ListedChoices = ()


class _Payment(NamedTuple):
    """The formula that a function is the expectation of, which a simulated life is paid instead."""

    payoffs: "Payoffs"
    chooser: Chooser
    node: Node  # the formula with its quantities still in it
    overrun: Node  # the true capex less its expectation, where `node` has only the expectation
    tax: TaxDue  # which `node` is before


class Payoffs:
    def __init__(self, plan: Plan, domain: Domain, seed: int, may_change: bool = False) -> None:
        """`may_change` says that the asset's cash flows can change after its start, even with no options."""
        self.plan, self.domain, self.seed = plan, domain, seed
        locked = {tree.AT_START + name: number(x) for name, x in domain.market.initial.items()}
        # A lattice cannot remember a locked-in price, but one that is locked in today is a constant.
        self._fixed = locked if plan.starts_today and (plan.operating or may_change) else {}
        self._blind_project, self.knowing = cache(self._build_project), cache(self._knowing)
        self._payments: dict[Function, _Payment] = {}
        self._cash: dict[Function, tuple[Function, Function]] = {}
        self.settle(())

    def settle(self, known: Known | None) -> None:
        self.known = known
        self.condition, self.chance = cache(self._build_condition), cache(self._build_chance)
        self._function = cache(self._build_function)

    def _knowing(self, known: Known | None) -> "Payoffs":
        """Return the payoffs as expectations given the `known` quantities.

        With None, they read the quantities by name.
        """
        if known == () or not self.domain.quantities.laws:
            return self
        other = copy(self)
        other.settle(known)
        return other

    def seen(self, node: Node) -> Node:
        return self.domain.quantities.seen(node, self.known)

    def project(self, listed: ListedChoices) -> AssetValue:
        return self._blind_project(listed).knowing(self.known)

    def _build_project(self, listed: ListedChoices) -> AssetValue:
        assert self.plan.asset
        fixed = self._fixed | {name: number(value) for name, value in listed}
        return AssetValue(self.plan.asset, self.plan.tax, self.domain, self.seed, fixed)

    def is_constant_in(self, factor: str) -> bool:
        """Whether today's level of `factor` was put into the project's formulas as a number."""
        if not self._fixed or not self.plan.asset:
            return False
        lines = CashFlows.of(self.plan.asset, self.plan.tax, frozenset(self.plan.moving), {})
        return tree.AT_START + factor in lines.net.variables | lines.capex.variables | lines.closure.variables

    def variables(self, node: Node) -> frozenset[str]:
        """Return the factors, averages and choices that a formula reads, also through `pv` and `capex`."""
        names = node.variables - CLOCK - {tree.PV, tree.CAPEX}
        if tree.PV in node.variables:
            names |= self.project(()).variables
        if tree.CAPEX in node.variables:
            names |= self._capex.variables - CLOCK
        return names if self.known is None else names.difference(self.domain.quantities.laws)

    @property
    def _capex(self) -> Node:
        assert self.plan.asset
        same_day = {tree.AT_START + name: tree.variable(name) for name in self.plan.moving}
        return tree.substitute(self.plan.asset.capex.node, same_day | {tree.START: tree.variable(tree.T)})

    def function(
        self, node: Node, written: tuple[Written, ...], listed: ListedChoices = (), tax: TaxDue = NO_TAX
    ) -> Function:
        """Return `node` less its tax, at its best choices. An error names the `written` formula at fault."""
        return self._function(node, written, listed, tax)

    def income(self, formula: Written) -> Function:
        """Return what a state pays, after any tax."""
        self._refuse_choices(formula)
        return self.function(formula.node, (formula,), tax=tax_on(self.plan, formula.node))

    def of(self, formula: Written, listed: ListedChoices = ()) -> Function:
        """Return a formula that is no payoff. It cannot make a choice, but may read those in `listed`."""
        if not listed:
            self._refuse_choices(formula)
        return self.function(formula.node, (formula,), listed)

    def _refuse_choices(self, formula: Written) -> None:
        if chosen := sorted(self.variables(formula.node) & self.plan.choices.keys()):
            message = f"depends on the choice {chosen[0]}, which only a payoff can make"
            raise InputError(Fault(message, key=formula.key))

    def gain(self, action: Action, listed: ListedChoices = ()) -> Function:
        """Return what an action is expected to pay on the day, over success and failure."""
        if not action.payoff:
            assert action.cost
            return self.of(action.cost.with_node(-action.cost.node))
        base = action.depreciation.base if action.depreciation else None
        written = tuple(filter(None, (action.cost, action.success, action.payoff, base)))
        cost, chance = action.cost.node if action.cost else tree.ZERO, action.success

        def less_cost(income: Node) -> Function:
            return self.function(income - cost, written, listed, tax_on(self.plan, income, action))

        gain = less_cost((chance.node if chance else tree.ONE) * action.payoff.node)
        # A choice is made for both outcomes at once, so such an action is paid what it is expected to pay.
        if self.chance(chance) and not gain.choose:
            self.note_cash(gain, less_cost(action.payoff.node), less_cost(tree.ZERO))
        return gain

    def note_cash(self, gain: Function, on_success: Function, on_failure: Function) -> None:
        """Record what changes hands on the day, for a gain that is an expectation or counts later savings."""
        self._cash[gain] = on_success, on_failure

    def cash(self, gain: Function, succeeds: bool) -> Function:
        """Return what a simulated life is paid for a move with this gain."""
        return self._cash[gain][not succeeds] if gain in self._cash else gain

    def _build_condition(self, formula: Written | None, listed: ListedChoices = ()) -> Function | None:
        if not formula:
            return None
        exact = self.of(formula, listed)

        def read(node: Node, time: Values, levels: Levels) -> Array:
            return self.function(node, (formula,), listed)(time, levels)

        return replace(exact, share=partial(open_share, formula.node, read) if exact.variables else None)

    def _build_chance(self, formula: Written | None) -> Function | None:
        if not formula or formula.node is tree.ONE:
            return None
        function = self.of(formula)

        def checked(time: Values, levels: Levels) -> Array:
            chances = function(time, levels)
            if chances.min() < 0 or chances.max() > 1:
                message = f"must stay from 0 to 1, but runs from {chances.min():g} to {chances.max():g}"
                raise InputError(Fault(message, key=formula.key, excerpt=formula.text))
            return chances

        return Function(checked, function.variables, function.timeless)

    def _build_function(
        self, node: Node, written: tuple[Written, ...], listed: ListedChoices, tax: TaxDue
    ) -> Function:
        owed = tax.present_value(self.plan.rate)
        names, overrun = self.variables(node) | self.variables(owed), tree.ZERO
        is_curved = math.isnan(weight_of_pv(node))
        if is_curved:
            self._refuse_entangled(node, written[0].key)
        if tree.CAPEX in node.variables:
            assert self.plan.asset
            written += (self.plan.asset.capex.with_node(self._capex),)
            # `pv` is an expectation, so a payoff such as `max(pv - capex, 0)` must take the capex as one too.
            capex = self.seen(self._capex) if is_curved else self._capex
            overrun = tree.ZERO if capex is self._capex else self._capex - capex
            node = tree.substitute(node, {tree.CAPEX: capex})
        paid, node = node, self.seen(node - owed)
        written = tuple(formula.with_node(self.seen(formula.node)) for formula in written)
        project = self.project(()) if tree.PV in node.variables else None
        choices = {name: choice for name, choice in self.plan.choices.items() if name in names}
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
        if project or paid is not node or tax != NO_TAX:
            self._payments[function] = _Payment(self, chooser, paid, overrun, tax)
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
        """Yield what `function` pays at `count` points of a simulation, as cash and as assets that it starts.

        Their `levels` include the quantities as they were drawn.
        """
        if function not in self._payments:
            yield Start(np.arange(count), None, levels, function(time, levels), 0.0)
            return
        payoffs, chooser, node, overrun, tax = self._payments[function]
        for points, listed, chosen in chooser.choose_each(time, levels, count):
            variables = {**chosen, **dict(listed), tree.T: time}
            project = self.knowing(None).project(listed) if tree.PV in node.variables else None
            if not math.isnan(share := weight_of_pv(node)):
                base = evaluate(tax.base, variables)
                taxes = [(0.0, evaluate(tax.now, variables))] if tax.now is not tree.ZERO else []
                taxes += [(lag, -base * evaluate(refund, variables)) for lag, refund in tax.refunds]
                cash = evaluate(node, variables | {tree.PV: 0.0})
                yield Start(points, project, chosen, cash, share, tuple(taxes), listed)
                continue
            pv = payoffs.project(listed).pv(time, chosen)
            step = _PV_STEP * (np.abs(pv) + 1e-300)
            low, paid, high = (evaluate(node, variables | {tree.PV: pv + side * step}) for side in (-1, 0, 1))
            slope = (high - low) / (2 * step)
            cash = paid - slope * (pv + evaluate(overrun, variables))
            yield Start(points, project, chosen, cash, slope, (), listed)

    def _outcome(
        self, node: Node, written: Sequence[Written], listed: ListedChoices, time: Values, levels: Levels
    ) -> Array:
        variables = {**levels, **dict(listed), tree.T: time}
        if tree.PV in node.variables:
            variables[tree.PV] = self.project(listed).pv(time, levels)
        value = evaluate(node, variables)
        # Testing the sum takes one pass over the values, where testing each takes two.
        if math.isfinite(value.sum()):
            return value
        for formula in written[::-1]:
            capex = {tree.CAPEX: self.seen(self._capex)} if self.plan.asset else {}
            evaluate_finite(tree.substitute(formula.node, capex), variables, formula.key, formula.text)
        return evaluate_finite(node, variables, written[0].key)
