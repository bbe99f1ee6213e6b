"""The expected cash flows of the plan with no flexibility, line by line, as seen from today."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roval.models.flexibility.commitment import Commitment
from roval.models.formula import tree
from roval.models.formula.tree import ZERO, Node
from roval.models.market.market import Levels, Market
from roval.models.market.sampling import Normals, Sampler, generator
from roval.models.model import Model
from roval.models.project.expectation import PATHS, RULE_SIZE
from roval.models.project.losses import expected_tax
from roval.models.project.payments import SAME_TIME, Payments
from roval.models.project.project import Project, locked_in
from roval.models.project.terms import CLOCK
from roval.numerics.arrays import Array

_OUTER_POINTS, _SOBOL_POINTS = 200, 2**16
_MOST_NESTED = 2  # factors, for a grid on the day of investment with another grid from each of its points
PROJECT_SIGNS = {"capex": -1, "revenues": 1, "costs": -1, "tax": -1, "credits": 1, "closure_cost": -1}
_SIGNS = {"stages": -1, **PROJECT_SIGNS}


@dataclass(frozen=True)
class Statement:
    """An entry for each stage, instalment of the capex, payment, and the closing, in that order.

    Outflows are positive in their own lines. Amounts are weighted by the chance of passing the stages.
    """

    times: Array
    ages: Array  # the operating year; 0 for the stages and the capex
    shares: Array  # of a year; 0 for what is paid once
    start: float  # of the investment
    opening: float  # when operation begins
    chance: float  # of reaching the investment
    lines: Mapping[str, Array]
    loss_balances: Array
    discounts: Array  # to today

    def total(self, kind: str) -> Array:
        """Of the lines of one kind, such as `revenues`."""
        return sum((x for name, x in self.lines.items() if name.partition(".")[0] == kind), 0 * self.times)

    @cached_property
    def net(self) -> Array:
        return np.asarray(sum(sign * self.total(kind) for kind, sign in _SIGNS.items()))

    @property
    def ebitda(self) -> Array:
        return self.total("revenues") - self.total("costs")

    @property
    def present_value(self) -> float:
        return float((self.net * self.discounts).sum())


def statement_of(model: Model, choices: Mapping[str, float], interest: Node = ZERO) -> Statement:
    """`interest` lowers the tax, but is not itself among the lines."""
    project, ranged = model.project_for(choices)
    project = project if interest is ZERO else project.with_interest(interest)
    plan = model.commitment or Commitment.of(model.config, model.payoffs, model.market)
    *stages, investment = plan.steps
    lines, start, payments = project.lines, investment.time, project.payments(investment.time)
    flows = {f"revenues.{label}": node for label, node in lines.revenues.items()}
    flows |= {f"costs.{label}": node for label, node in lines.costs.items()}
    flows |= {"depreciation": lines.depreciation} if lines.depreciation is not ZERO else {}
    flows |= {"tax": lines.tax} if project.config.tax else {}
    flows |= {f"credits.{label}": node for label, node in lines.credits.items()}
    flows |= {"energy": lines.energy} if lines.energy else {}
    yearly = {name: _expected(project, node, payments, ranged) for name, node in flows.items()}
    balances = 0 * payments.times
    if lines.carries_losses:
        today, levels = replace(payments, now=0.0), locked_in(project.market.initial | ranged)
        yearly["tax"], balances, _ = expected_tax(project.expectations, today, levels, yearly["tax"], PATHS)
    closing = project.schedule.closing(start).only(slice(int(lines.closure is not ZERO)), start)
    blocks: list[Array] = [
        np.array([step.time for step in stages]),
        start + np.arange(len(project.spending)),
        payments.times,
        closing.times,
    ]

    def column(block: int, amounts: Array | list[float]) -> Array:
        return np.concatenate(
            [amounts if index == block else np.zeros(len(x)) for index, x in enumerate(blocks)]
        )

    costs = [-step.chance * float(plan.expected(step, 0.0, project.market.initial)) for step in stages]
    capex = _expected_capex(project, start, ranged) * np.array(project.spending)
    columns = {"stages": column(0, costs)} if stages else {}
    columns["capex"] = column(1, investment.chance * capex)
    columns |= {name: column(2, investment.chance * payments.shares * x) for name, x in yearly.items()}
    if len(closing.times):
        columns["closure_cost"] = column(
            3, investment.chance * _expected(project, lines.closure, closing, ranged)
        )
    times = np.concatenate(blocks)
    return Statement(
        times=times,
        ages=column(2, np.ceil(payments.ages)) + column(3, np.maximum(np.ceil(closing.ages - SAME_TIME), 1)),
        shares=column(2, payments.shares),
        start=start,
        opening=start + float(project.schedule.span(start)[0]),
        chance=investment.chance,
        lines=columns,
        loss_balances=column(2, investment.chance * balances),
        discounts=np.exp(-plan.rate * np.minimum(times, start) - project.rate * np.maximum(times - start, 0)),
    )


def _market_of(project: Project, node: Node) -> Market:
    return project.market.only(name.removeprefix(tree.AT_START) for name in node.variables - CLOCK)


def _at_start(
    project: Project, node: Node, start: float, choices: Mapping[str, float], size: int
) -> tuple[Levels, Array]:
    market = _market_of(project, node)
    levels, weights = market.outcomes(market.initial, 0.0, start, size)
    return locked_in(levels) | dict(choices), weights


def _expected_capex(project: Project, start: float, choices: Mapping[str, float]) -> float:
    levels, weights = _at_start(project, project.lines.capex, start, choices, RULE_SIZE)
    return float(
        (project.expectations.evaluate(project.lines.capex, {**levels, tree.START: start}) * weights).sum()
    )


def _expected(project: Project, node: Node, payments: Payments, choices: Mapping[str, float]) -> Array:
    """Each payment's amount a year."""
    start, expectations = float(payments.start), project.expectations
    if not start or not any(name.startswith(tree.AT_START) for name in node.variables):
        return expectations.by_payment(
            node, replace(payments, now=0.0), locked_in(project.market.initial | dict(choices))
        )[:, 0]
    closed, market = expectations.is_closed(node), _market_of(project, node)
    if not closed and market.shocks + 2 * len(market.jumps) > _MOST_NESTED:
        return _sampled(project, node, payments, choices)
    levels, weights = _at_start(project, node, start, choices, RULE_SIZE if closed else _OUTER_POINTS)
    return (expectations.by_payment(node, payments, levels, RULE_SIZE // 10) * weights).sum(axis=1)


def _sampled(project: Project, node: Node, payments: Payments, choices: Mapping[str, float]) -> Array:
    """On Sobol points, which take the factors to the day of investment, and from there to each payment."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    market, start, random = _market_of(project, node), float(payments.start), generator(0)
    count, sampler = len(market.factors), Sampler(market)
    halves = np.split(ndtri(qmc.Sobol(2 * count, seed=0).random(_SOBOL_POINTS).T + 2.0**-31), 2)

    def advanced(levels: Array, begin: float, end: float, normals: Array) -> Array:
        unused = [normals]  # a binomial factor needs more, which are plain random numbers
        draws = Normals(lambda: unused.pop() if unused else random.standard_normal(normals.shape), random)
        return sampler.advance(levels, begin, end, draws)

    today = np.array([np.full(_SOBOL_POINTS, level) for level in market.initial.values()])
    then = advanced(today, 0.0, start, halves[0])
    fixed = locked_in(dict(zip(market.factors, then, strict=True))) | dict(choices)
    means = []
    for index, time in enumerate(payments.times.tolist()):
        levels = dict(zip(market.factors, advanced(then, start, time, halves[1]), strict=True))
        means.append(
            project.expectations.evaluate(node, {**fixed, **levels, **payments.clock_at(index)}).mean()
        )
    return np.array(means)
