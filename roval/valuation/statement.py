"""The expected cash flows of the plan with no flexibility, line by line, as seen from today."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from roval.models.flexibility.commitment import Commitment
from roval.models.formula import tree
from roval.models.formula.tree import ZERO, Node
from roval.models.market.market import Levels
from roval.models.model import Model
from roval.models.project.expectation import PATHS, RULE_SIZE
from roval.models.project.project import Project, locked_in
from roval.models.project.terms import CLOCK
from roval.numerics.arrays import Array

_OUTER_POINTS = 200


@dataclass(frozen=True)
class Statement:
    """A row for each stage, the investment and each payment. Outflows are positive in their own columns."""

    times: Array
    ages: Array  # the operating year; 0 before operation
    shares: Array  # of a year
    opening: float  # when operation begins
    lines: Mapping[str, Array]
    net: Array
    discounts: Array  # to today

    @property
    def present_value(self) -> float:
        return float((self.net * self.discounts).sum())


def statement_of(model: Model, choices: Mapping[str, float]) -> Statement:
    """Later amounts are weighted by the chance of passing the stages."""
    project, ranged = model.project_for(choices)
    plan = model.commitment or Commitment.of(model.config, model.payoffs, model.market)
    *stages, investment = plan.steps
    lines, start = project.lines, investment.time
    payments = project.payments(start)
    flows = {f"revenues.{label}": node for label, node in lines.revenues.items()}
    flows |= {f"costs.{label}": node for label, node in lines.costs.items()}
    flows |= {"depreciation": lines.depreciation} if lines.depreciation is not ZERO else {}
    flows |= {"tax": lines.tax} if project.config.tax else {}
    flows |= {"energy": lines.energy} if lines.energy else {}
    yearly = {name: _expected(project, node, start, ranged) for name, node in flows.items()}
    if lines.carries_losses:
        levels = locked_in(project.market.initial | ranged)
        changes = project.expectations.loss_simulator().amounts(replace(payments, now=0.0), levels, PATHS)
        yearly["tax"] = yearly["tax"] - np.array([change.mean() for change in changes])
    outlays = {
        "stages": [-step.chance * float(plan.expected(step, 0.0, project.market.initial)) for step in stages]
        + [0.0],
        "capex": [0.0] * len(stages) + [investment.chance * _expected_capex(project, start, ranged)],
    }
    before, after = np.zeros(len(plan.steps)), np.zeros(len(payments.times))
    columns = {
        name: np.append(amounts, after) for name, amounts in outlays.items() if name == "capex" or stages
    }
    columns |= {
        name: np.append(before, investment.chance * payments.shares * amounts)
        for name, amounts in yearly.items()
    }
    signs = {"revenues": 1, "costs": -1, "tax": -1, "capex": -1, "stages": -1}
    net = sum(signs.get(name.partition(".")[0], 0) * amounts for name, amounts in columns.items())
    times = np.append([step.time for step in plan.steps], payments.times)
    discounts = np.exp(-plan.rate * np.minimum(times, start) - project.rate * np.maximum(times - start, 0))
    ages, shares = np.append(before, np.ceil(payments.ages)), np.append(before, payments.shares)
    return Statement(
        times, ages, shares, start + float(project.schedule.span(start)[0]), columns, np.asarray(net),
        discounts,
    )  # fmt: skip


def _at_start(
    project: Project, node: Node, start: float, choices: Mapping[str, float], size: int
) -> tuple[Levels, Array]:
    market = project.market.only(name.removeprefix(tree.AT_START) for name in node.variables - CLOCK)
    levels, weights = market.outcomes(market.initial, 0.0, start, size)
    return locked_in(levels) | dict(choices), weights


def _expected_capex(project: Project, start: float, choices: Mapping[str, float]) -> float:
    levels, weights = _at_start(project, project.lines.capex, start, choices, RULE_SIZE)
    return float(
        (project.expectations.evaluate(project.lines.capex, {**levels, tree.START: start}) * weights).sum()
    )


def _expected(project: Project, node: Node, start: float, choices: Mapping[str, float]) -> Array:
    """Each payment's amount a year."""
    payments, expectations = project.payments(start), project.expectations
    if not start or not any(name.startswith(tree.AT_START) for name in node.variables):
        return expectations.by_payment(
            node, replace(payments, now=0.0), locked_in(project.market.initial | dict(choices))
        )[:, 0]
    closed = expectations.is_closed(node)
    levels, weights = _at_start(project, node, start, choices, RULE_SIZE if closed else _OUTER_POINTS)
    return (expectations.by_payment(node, payments, levels, RULE_SIZE // 10) * weights).sum(axis=1)
