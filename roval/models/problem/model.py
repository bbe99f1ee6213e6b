"""A Plan with its market and its valuers: the Problem for the engines, and the plan's expected accounts."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import islice

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.accounts.financing import FinancedPlan
from roval.models.accounts.metrics import Metrics, metrics_of
from roval.models.accounts.statement import Statement
from roval.models.accounts.tax import check_rate
from roval.models.accounts.taxed_amounts import tax_on
from roval.models.config.sections.engine import EngineConfig
from roval.models.expectation.asset_value import AssetValue
from roval.models.expectation.domain import Domain
from roval.models.expectation.from_today import expected_amounts, expected_capex, expected_lines
from roval.models.expectation.quantities import Known, Quantities
from roval.models.formula import tree
from roval.models.market.market import Market
from roval.models.plan.actions import Action
from roval.models.plan.plan import Plan
from roval.models.plan.route import with_options, without_flexibility
from roval.models.problem.choices import ListedChoices
from roval.models.problem.commitment import Commitment
from roval.models.problem.compiler import graph_of
from roval.models.problem.decision_dates import key_times_of
from roval.models.problem.learning import Learning
from roval.models.problem.payoffs import Payoffs
from roval.models.problem.problem import Graph, KeyTimes, Problem
from roval.models.problem.regression_features import features
from roval.numerics.arrays import Array

MOST_FEATURES = 4
_OUTCOMES = 13  # for each continuous quantity, unless the caller has chosen
_PERPETUAL_WIDTHS = 6  # A perpetual problem reads the asset's value this many search widths from today.


def market_of(plan: Plan) -> Market:
    factors = {name: factor.law(plan.period) for name, factor in plan.moving.items()}
    return Market.of(factors, {frozenset((a, b)): rho for a, b, rho in plan.correlations if rho})


def _taxed_times(plan: Plan) -> Array:
    """Return the dates up to the last on which the plan's states and actions may be taxed."""
    ends = [lag for action in plan.actions for lag, _ in tax_on(plan, tree.ZERO, action).refunds]
    last = 0.0 if plan.is_perpetual else plan.years + max(ends, default=0.0)
    return np.arange(0, last + 1e-9, plan.period or 1 / 365)


class Model:
    def __init__(
        self,
        plan: Plan,
        engine: EngineConfig,
        widths: Mapping[str, float] | None = None,
        market: Market | None = None,
        quantities: Quantities | None = None,
        narrower: Domain | None = None,
    ) -> None:
        """Set up the valuers, whose tables reach `widths` further than usual along some factors."""
        self.quantities = quantities or Quantities(plan.quantities, _OUTCOMES)
        self.plan, self.engine, self.market = plan, engine, market or market_of(plan)
        self.years = plan.years if plan.has_flexibility else 0.0
        if widths is None and math.isinf(self.years):
            widths = {
                name: _PERPETUAL_WIDTHS * self.market.search_width(name) for name in self.market.factors
            }
        ranges = {name: choice.bounds for name, choice in plan.choices.items() if choice.bounds}
        reach_years = last_start = 0.0 if plan.starts_today or math.isinf(self.years) else self.years
        if plan.operating:  # Its periods are then valued all through its life.
            today = {tree.START: tree.ZERO, tree.CLOSES: tree.number(math.inf)}
            reach_years += max(0.0, *(tree.substitute(x.end_of_life, today).value for x in plan.assets))
        domain = Domain(
            self.market,
            reach_years,
            ranges,
            widths or {},
            self.quantities,
            last_start,
            engine.tolerance or 0.0,
        )
        domain = replace(domain, todays=narrower.todays) if narrower else domain
        self.payoffs = Payoffs(plan, domain, engine.seed)
        if tax := plan.tax_on_decisions:
            check_rate(tax.rate, {tree.T: _taxed_times(plan)})
        self._widened, self._problem = cache(self._widen), cache(self._build_problem)

    @property
    def has_tables(self) -> bool:
        """Whether a present value has no closed form, and so is read from tables of a limited range."""
        return bool(self.plan.asset) and not self.payoffs.project(()).is_closed

    def widened(self, factor: str, width: float) -> "Model":
        """Return the same model, with tables that reach at least `width` along a factor."""
        if not self.has_tables:
            return self
        unit = self.market.search_width(factor)
        step = 4.0 if self.market.shocks == 1 else 2.0  # One factor has nodes to spare, so few widths serve.
        return self._widened(factor, unit * step ** math.ceil(math.log(max(width / unit, 0.25), step) - 1e-9))

    def _widen(self, factor: str, width: float) -> "Model":
        return Model(
            self.plan, self.engine, {factor: width}, self.market, self.quantities, self.payoffs.domain
        )

    def moved(self, factor: str, level: float) -> "Model":
        """Return the same model with `factor` at another level today."""
        moved = replace(self.market.factors[factor], initial=level)  # type: ignore[type-var]
        market = replace(self.market, factors={**self.market.factors, factor: moved})
        return Model(self.plan, self.engine, None, market, self.quantities)

    @cached_property
    def committed(self) -> Commitment:
        """The steps of the plan with no flexibility."""
        return Commitment.of(self.plan, self.payoffs, self.market)

    @property
    def commitment(self) -> Commitment | None:
        """The same steps if their value is the result `npv`, and otherwise None."""
        return self.committed if self.plan.has_npv else None

    def project_for(self, choices: Mapping[str, float]) -> tuple[AssetValue, dict[str, float]]:
        """Return the asset's valuer under its listed choices, and the ranged choices that it still reads."""
        listed: ListedChoices = tuple(
            (name, choices[name])
            for name, choice in self.plan.choices.items()
            if choice.values and name in choices
        )
        ranged = {name: x for name, x in choices.items() if name not in dict(listed)}
        return self.payoffs.project(listed), ranged

    def committed_graph(self) -> Graph:
        """Return the graph of the plan with no flexibility, with every `when` left out."""
        # With continuous decisions, any period will do on which every step of the plan falls.
        times = [Fraction(step.time).limit_denominator(10_000) for step in self.committed.steps]
        whole = math.lcm(*(time.denominator for time in times))
        period = self.plan.period or math.gcd(*(int(time * whole) for time in times)) / whole or 1.0
        graph = graph_of(without_flexibility(self.plan), self.payoffs, period)
        return replace(graph, moves=tuple(replace(move, condition=None) for move in graph.moves))

    def problem(
        self, options: Collection[str] | None = None, stages: Sequence[Action] | None = None
    ) -> Problem:
        """Return the problem: with only these of its options, and with other stages, if those are given."""
        kept = frozenset(self.plan.options if options is None else options)
        return self._problem(kept, None if stages is None else tuple(stages))

    def _build_problem(self, options: frozenset[str], stages: tuple[Action, ...] | None) -> Problem:
        # The dates are those of the plan with all its options, so that the options' worths can be compared.
        whole = self.plan if stages is None else with_options(self.plan, self.plan.options, stages)
        plan, years, build, life = with_options(whole, options), self.years, 0.0, 0.0
        if whole.operating:
            build, life = map(float, self.payoffs.project(()).schedule.span(0.0))
            years = years or build + life
        key_times, period = KeyTimes(years), whole.period
        if period is None and math.isfinite(years):
            key_times = key_times_of(whole, years, build, life)
            if whole.has_one_decision_date and not whole.has_paying_states and not self.engine.steps:
                period = key_times.span or 1.0  # One date is exact, so no finer ones are needed.
        return Problem(
            self.market, years, period, cache(partial(self._graph, plan)), key_times,
            lambda: tuple(islice(features(whole), MOST_FEATURES)),
            lambda factor, width: self.widened(factor, width).problem(options, stages),
        )  # fmt: skip

    def _graph(self, plan: Plan, period: float) -> Graph:
        return self._learning(lambda known: graph_of(plan, self.payoffs.knowing(known), period), plan)

    def _learning(self, knowing: Callable[[Known | None], Graph], plan: Plan) -> Graph:
        """Return the graph in which decisions see each quantity once it is known."""
        if not plan.quantities:
            return knowing(())
        learning = Learning(knowing, self.quantities, plan.revealed)
        if learning.learnt and plan.is_perpetual:
            message = "cannot become known on a perpetual horizon. Give horizon.years a number"
            raise RefusedError(Fault(message, key=f"factors.{min(learning.learnt)}"))
        return learning.graph()

    def statement(self, choices: Mapping[str, float], interest: tree.Node = tree.ZERO) -> Statement:
        """Return the expected cash flows with no flexibility. `interest` only lowers the tax."""
        project, ranged = self.project_for(choices)
        project = project if interest is tree.ZERO else project.with_interest(interest)
        (*stages, investment), today = self.committed.steps, self.market.initial
        start, spending = investment.time, np.array(project.asset.spending)
        opening = start + float(project.schedule.span(start)[0])
        statement = Statement(start, opening, investment.chance, self.plan.rate, project.rate)
        if stages:
            costs = [-step.chance * float(self.committed.expected(step, 0.0, today)) for step in stages]
            statement.enter(np.array([step.time for step in stages]), {"stages": np.array(costs)})
        capex = expected_capex(project, start, ranged) * spending
        statement.enter(start + np.arange(len(spending)), {"capex": investment.chance * capex})
        payments, closing = project.payments(start), project.schedule.closing(start)
        statement.enter_payments(payments, *expected_lines(project, payments, ranged))
        if lines := project.lines.on_closing:
            amounts = {kind: expected_amounts(project, node, closing, ranged) for kind, node in lines.items()}
            statement.enter_closing(closing, amounts)
        return statement

    def financed(self, statement: Statement, choices: Mapping[str, float]) -> FinancedPlan | None:
        if not (self.plan.financing and self.plan.asset):
            return None
        restated = partial(self.statement, choices)
        return FinancedPlan(self.plan.financing, statement, self.plan.asset.spending, restated)

    def metrics(self, statement: Statement, choices: Mapping[str, float]) -> Metrics:
        asset = self.plan.asset
        assert asset

        def npv_at_price(price: float) -> float:
            assert asset.energy
            sales = replace(asset.energy, node=asset.energy.node * price, name="revenues.energy")
            plan = self.plan.with_asset(lines=(sales, *(x for x in asset.lines if x.kind != "revenues")))
            return Model(plan, self.engine, quantities=self.quantities).statement(choices).present_value

        return metrics_of(statement, asset.timing == "continuous", npv_at_price)
