"""A validated config, compiled: the Problem for the engines, and what the results need beside it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import islice

from roval.errors import Fault, RefusedError
from roval.models.config.flexibility import Stage
from roval.models.config.knowledge import revealed_by
from roval.models.config.schema import Config
from roval.models.flexibility.choices import ListedChoices
from roval.models.flexibility.commitment import Commitment
from roval.models.flexibility.decision_dates import key_times_of
from roval.models.flexibility.decisions import decisions_graph
from roval.models.flexibility.options import OptionsGraph
from roval.models.flexibility.payoffs import Payoffs
from roval.models.flexibility.regression_features import features
from roval.models.formula import tree
from roval.models.market.market import Market
from roval.models.problem import Graph, KeyTimes, Problem
from roval.models.project.domain import Domain
from roval.models.project.project import Project
from roval.models.quantities.learning import Learning
from roval.models.quantities.quantities import Known, Quantities
from roval.models.requirements import Requirements

_MOST_FEATURES = 4
_OUTCOMES = 13  # of a quantity, unless the caller has chosen
_PERPETUAL_WIDTHS = 6  # search widths: as far as a perpetual problem reads the project


def market_of(config: Config) -> Market:
    factors = {name: factor.law(config.period) for name, factor in config.moving.items()}
    return Market.of(factors, {frozenset((a, b)): rho for a, b, rho in config.correlations if rho})


class Model:
    def __init__(
        self,
        config: Config,
        widths: Mapping[str, float] | None = None,
        market: Market | None = None,
        quantities: Quantities | None = None,
        narrower: Domain | None = None,
    ) -> None:
        self.quantities = quantities or Quantities(config.quantities, _OUTCOMES)
        self.config, self.market = config, market or market_of(config)
        self.has_flexibility = bool(config.decisions or config.options.names)
        waits = bool(config.decisions or config.options.defer or config.options.stages)
        self.years = config.years if self.has_flexibility else 0.0
        if widths is None and math.isinf(self.years):
            widths = {
                name: _PERPETUAL_WIDTHS * self.market.search_width(name) for name in self.market.factors
            }
        ranges = {
            name: (choice.min, choice.max)
            for name, choice in config.choices.items()
            if choice.min is not None and choice.max is not None
        }
        reach_years = last_start = self.years if waits and math.isfinite(self.years) else 0.0
        if config.options.operating and config.project:  # its periods are valued all through its life
            span = config.project.build_time.node + config.project.life.node
            reach_years += max(tree.substitute(span, {tree.T: tree.ZERO, tree.START: tree.ZERO}).value, 0.0)
        tolerance = config.engine.tolerance or 0.0
        domain = Domain(
            self.market, reach_years, ranges, widths or {}, self.quantities, last_start, tolerance
        )
        domain = replace(domain, todays=narrower.todays) if narrower else domain
        self.payoffs = Payoffs(config, domain, not waits)
        self._widened, self._problem = cache(self._widen), cache(self._build_problem)

    def widened(self, factor: str, width: float) -> "Model":
        """The same model, with tables that reach at least `width` along a factor."""
        if not self.config.project or self.payoffs.project(()).is_closed:
            return self
        unit = self.market.search_width(factor)
        step = 4.0 if self.market.shocks == 1 else 2.0  # one factor has nodes to spare, so few widths serve
        return self._widened(factor, unit * step ** math.ceil(math.log(max(width / unit, 0.25), step) - 1e-9))

    def _widen(self, factor: str, width: float) -> "Model":
        return Model(self.config, {factor: width}, self.market, self.quantities, self.payoffs.domain)

    def moved(self, factor: str, level: float) -> "Model":
        """The same model, were `factor` at another level today."""
        moved = replace(self.market.factors[factor], initial=level)  # type: ignore[type-var]
        market = replace(self.market, factors={**self.market.factors, factor: moved})
        return Model(self.config, None, market, self.quantities)

    def problem_with(self, stages: list[Stage]) -> Problem:
        """The problem with all its options, were these its stages."""
        options = self.config.options.model_copy(update={"stages": stages})
        horizon = self.config.horizon.model_copy(update={"years": self.years})
        config = self.config.model_copy(update={"options": options, "horizon": horizon})
        return self._build_problem(frozenset(options.names), config)

    @cached_property
    def commitment(self) -> Commitment | None:
        if self.config.decisions and "npv" not in self.config.params:
            return None
        return Commitment.of(self.config, self.payoffs, self.market)

    def project_for(self, choices: Mapping[str, float]) -> tuple[Project, dict[str, float]]:
        """The project under its listed choices, and the ranged choices that it still reads."""
        listed: ListedChoices = tuple(
            (name, choices[name])
            for name, choice in self.config.choices.items()
            if choice.values and name in choices
        )
        return self.payoffs.project(listed), {
            name: x for name, x in choices.items() if name not in dict(listed)
        }

    def plan_graph(self) -> Graph:
        """The plan with no flexibility, which no `when` holds back."""
        graph = OptionsGraph(self.config, self.payoffs, self._plan_period, ()).build()
        return replace(graph, moves=tuple(replace(move, condition=None) for move in graph.moves))

    @property
    def _plan_period(self) -> float:
        """With continuous decisions, one on which every step of the plan falls."""
        times = [
            Fraction(step.time).limit_denominator(10_000)
            for step in Commitment.of(self.config, self.payoffs, self.market).steps
        ]
        whole = math.lcm(*(time.denominator for time in times))
        return self.config.period or math.gcd(*(int(time * whole) for time in times)) / whole or 1.0

    def problem(self, flexible: Collection[str] | None = None) -> Problem:
        """The problem, with all its options or only those in `flexible`."""
        return self._problem(frozenset(self.config.options.names if flexible is None else flexible))

    def _build_problem(self, flexible: frozenset[str], changed: Config | None = None) -> Problem:
        config = changed or self.config

        def graph_for(period: float, known: Known | None) -> Graph:
            if config.decisions:
                return decisions_graph(config, config.decisions, self.payoffs.knowing(known), period)
            return OptionsGraph(config, self.payoffs.knowing(known), period, flexible).build()

        @cache
        def graph(period: float) -> Graph:
            if not config.quantities:
                return graph_for(period, ())
            learning = Learning(partial(graph_for, period), self.quantities, revealed_by(config))
            if config.perpetual and (names := sorted(learning.learnt)):
                message = "cannot become known on a perpetual horizon. Give horizon.years a number"
                raise RefusedError(Fault(message, key=f"factors.{names[0]}"))
            if config.stocks and (names := sorted(learning.learnt)):
                message = (
                    "a quantity that becomes known cannot be combined with stocks. "
                    "Value each of its outcomes as a scenario"
                )
                raise RefusedError(Fault(message, key=f"factors.{names[0]}"))
            return learning.graph()

        years, build, life = self.years, 0.0, 0.0
        if config.options.operating:
            build, life = map(float, self.payoffs.project(()).schedule.span(0.0))
            years = years or build + life
        key_times, period = KeyTimes(years), config.period
        if period is None and math.isfinite(years):
            key_times = key_times_of(config, years, build, life)
            if (
                Requirements.of(config).single_date
                and not config.has_paying_states
                and not config.engine.steps
            ):
                period = key_times.span or 1.0  # one date needs no limit of many
        return Problem(
            self.market, years, period, graph, key_times,
            lambda: tuple(islice(features(config), _MOST_FEATURES)),
            lambda factor, width: self.widened(factor, width).problem(flexible),
        )  # fmt: skip
