"""A project's yearly amounts as formulas: revenues, costs, depreciation and tax."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roval.errors import Fault, InputError
from roval.models.config.project import ProjectConfig
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate_finite
from roval.models.formula.scope import Formula
from roval.models.formula.tree import ZERO, Node, apply, variable
from roval.numerics.arrays import Values

NOT_FINITE = Fault(
    "the expected cash flows are not finite. Check the drifts, volatilities and discount rate", key="project"
)


@dataclass(frozen=True)
class Lines:
    """Each formula is in terms of the time of payment, `start`, `age`, the factors and what is locked in."""

    capex: Node
    revenues: Mapping[str, Node]
    costs: Mapping[str, Node]
    credits: Mapping[str, Node]
    depreciation: Node
    taxable: Node
    tax_rate: Node
    tax: Node  # under carry_forward, as if losses were refunded; the difference is simulated
    net: Node
    closure: Node  # owed once, so no part of `net`
    energy: Node | None
    carries_losses: bool
    written: Mapping[str, Formula]  # by key, to name the one at fault
    fixed: Mapping[str, Node]  # the capex, and any listed choices and prices locked in today

    @classmethod
    def of(
        cls, project: ProjectConfig, factors: frozenset[str], fixed: Mapping[str, Node], interest: Node = ZERO
    ) -> "Lines":
        """`interest` is deducted from taxable profit, but is no part of the project's own cash flow."""
        capex = tree.substitute(tree.as_at_start(project.capex.node, factors), fixed)
        known = {**fixed, tree.CAPEX: capex}
        written = {"project.capex": Formula(project.capex.text, capex)}

        def read(key: str, formula: Formula) -> Node:
            written[f"project.{key}"] = Formula(formula.text, tree.substitute(formula.node, known))
            return written[f"project.{key}"].node

        revenues = {label: read(f"revenues.{label}", formula) for label, formula in project.revenues.items()}
        known[tree.REVENUE] = tree.total(list(revenues.values()))
        costs = {label: read(f"costs.{label}", formula) for label, formula in project.costs.items()}
        profit = known[tree.REVENUE] - tree.total(list(costs.values()))
        method, base = project.tax.depreciation if project.tax else None, capex
        if method and method.base:
            base = read(
                "tax.depreciation.base",
                replace(method.base, node=tree.as_at_start(method.base.node, factors)),
            )
        depreciation = base * depreciation_share(project)
        taxable = profit - depreciation - interest
        offered = project.tax.credits if project.tax else {}
        credits = {label: read(f"tax.credits.{label}", formula) for label, formula in offered.items()}
        rate = read("tax.rate", project.tax.rate) if project.tax else ZERO
        losses = project.tax.losses if project.tax else "refund"
        tax = rate * taxable
        if losses == "ignore":  # the first part keeps its closed form, and only the lost refund is integrated
            tax = tax - rate * apply("min", taxable, 0)
        energy = read("energy", project.energy) if project.energy else None
        carries = losses == "carry_forward" and rate is not ZERO
        net, closure = (
            profit - tax + tree.total(list(credits.values())),
            read("closure_cost", project.closure_cost),
        )
        return cls(
            capex,
            revenues,
            costs,
            credits,
            depreciation,
            taxable,
            rate,
            tax,
            net,
            closure,
            energy,
            carries,
            written,
            known,
        )

    def expected(self, seen: Callable[[Node], Node]) -> "Lines":
        """With each amount as `seen` gives it. What losses are carried on keeps its quantities."""
        single = ("capex", "depreciation", "tax", "net", "closure", "energy")
        groups = ("revenues", "costs", "credits")
        changed: dict[str, Any] = {name: seen(node) for name in single if (node := getattr(self, name))}
        changed |= {name: {label: seen(x) for label, x in getattr(self, name).items()} for name in groups}
        written = {key: replace(formula, node=seen(formula.node)) for key, formula in self.written.items()}
        return replace(self, written=written, **changed)

    def known(self, node: Node) -> Node:
        return tree.substitute(node, self.fixed)

    def fault_in(self, variables: Mapping[str, Values], on_closing: bool) -> InputError | None:
        """The error for a formula that is NaN or infinite somewhere among these inputs."""
        for key, formula in self.written.items():
            if formula.node.variables <= variables.keys() and on_closing == (key == "project.closure_cost"):
                try:
                    evaluate_finite(formula.node, variables, key, formula.text)
                except InputError as error:
                    return error
        return None

    def fault_at(self, variables: Mapping[str, Values]) -> InputError:
        return self.fault_in(variables, False) or self.fault_in(variables, True) or InputError(NOT_FINITE)

    def check_tax_rate(self, known: Mapping[str, Values]) -> None:
        if not self.tax_rate.is_number and self.tax_rate.variables <= known.keys():
            text = self.written["project.tax.rate"].text
            rates = evaluate_finite(self.tax_rate, known, "project.tax.rate", text)
            if np.any((rates < 0) | (rates > 1)):
                message = (
                    f"must stay from 0 to 1, but runs from {rates.min():g} to {rates.max():g}. "
                    "Write 25% or 0.25"
                )
                raise InputError(Fault(message, key="project.tax.rate", excerpt=text))


def depreciation_share(project: ProjectConfig) -> Node:
    """The share of the base that is deducted a year."""
    method = project.tax.depreciation if project.tax else None
    age = variable(tree.AGE)
    if method is None:
        return ZERO
    if method.declining:
        return apply("**", 1 - method.declining, apply("max", apply("ceil", age), 1) - 1) * method.declining
    if method.years is None:
        share = ZERO
        for year, part in reversed(list(enumerate(method.schedule or (), 1))):
            share = apply("where", apply("<=", age, year), part, share)
        return share
    if project.timing == "continuous":
        return apply("<=", age, method.years) / method.years
    # A fractional last year is already counted pro rata, so the share is of the part that is operated.
    life = tree.substitute(project.life.node, {tree.T: variable(tree.START)})
    operated = apply("max", apply("min", life - age + 1, 1), 1e-9)
    return apply("min", apply("max", -age + (method.years + 1), 0) / operated, 1) / method.years
