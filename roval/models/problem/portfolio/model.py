"""The Model of some assets that touch."""

from collections.abc import Mapping
from functools import cache, cached_property
from itertools import chain, islice

from roval.models.expectation.domain import Domain
from roval.models.expectation.quantities import Known
from roval.models.plan.actions import Action
from roval.models.plan.plan import Plan
from roval.models.plan.portfolio import Portfolio
from roval.models.problem.model import MOST_FEATURES, Model
from roval.models.problem.portfolio.assembly import assemble
from roval.models.problem.portfolio.exploration import Exploration
from roval.models.problem.portfolio.member import Member
from roval.models.problem.portfolio.situations import Situations
from roval.models.problem.problem import Graph, KeyTimes, Problem
from roval.models.problem.regression_features import features


class PortfolioModel(Model):
    """A portfolio's decisions are always on dates, and its plan with no flexibility is a PlannedSet."""

    _narrower: "PortfolioModel | None" = None

    @property
    def portfolio(self) -> Portfolio:
        assert self.plan.portfolio
        return self.plan.portfolio

    @property
    def period(self) -> float:
        return self.plan.period or 1.0

    @property
    def domain(self) -> Domain:
        return self.payoffs.domain

    @cached_property
    def members(self) -> Mapping[str, Member]:
        return {
            x: Member(self.portfolio, x, self.domain, self.engine.seed, self.period)
            for x in self.portfolio.members
        }

    @cached_property
    def exploration(self) -> Exploration:
        if self._narrower:  # Wider tables do not change the graph's shape.
            return self._narrower.exploration
        return Exploration(Situations(self.portfolio, self.members, self.period))

    @property
    def commitment(self) -> None:
        return None

    @property
    def has_tables(self) -> bool:
        self.problem().graph(self.period)
        return bool(self.portfolio.taxpayers) or any(x.has_tables for x in self.members.values())

    def _widen(self, factor: str, width: float) -> "PortfolioModel":
        wider = PortfolioModel(
            self.plan, self.engine, {factor: width}, self.market, self.quantities, self.domain
        )
        wider._narrower = self
        return wider

    def _build_problem(self, options: frozenset[str], stages: tuple[Action, ...] | None) -> Problem:
        def graph(period: float) -> Graph:
            return self._learning(self._assembled, self.plan)

        return Problem(
            self.market, self.years, self.period, cache(graph), KeyTimes(self.years),
            lambda: tuple(islice(chain.from_iterable(map(features, self.plan.members)), MOST_FEATURES)),
            lambda factor, width: self.widened(factor, width).problem(),
        )  # fmt: skip

    def _assembled(self, known: Known | None) -> Graph:
        return assemble(self.exploration, self.members, known)


def model_type(plan: Plan) -> type[Model]:
    return PortfolioModel if plan.portfolio else Model
