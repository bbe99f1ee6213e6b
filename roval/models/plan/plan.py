"""The Plan: one form for all the ways of writing a project, which everything above this package reads."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from roval.models.config.processes.quantities import QuantityConfig
from roval.models.config.processes.registry import FactorConfig
from roval.models.formula.tree import ZERO
from roval.models.plan.actions import Action, ChoiceTerms, StateTerms, StockTerms
from roval.models.plan.assets import Asset, Company, FinancingTerms, TaxRule
from roval.models.plan.lines import Written

if TYPE_CHECKING:
    from roval.models.plan.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
class Plan:
    """Times are in years from today, and the decision dates are evenly spaced."""

    factors: Mapping[str, FactorConfig]
    correlations: tuple[tuple[str, str, float], ...]
    revealed: Mapping[str, frozenset[str]]  # the quantities that become known, by the action that shows them
    rate: float  # the continuous discount rate
    years: float  # to the horizon, which is infinite when perpetual
    period: float | None  # between decision dates. None is continuous.

    companies: tuple[Company, ...]
    choices: Mapping[str, ChoiceTerms]
    stocks: Mapping[str, StockTerms]

    # The plan with no flexibility passes the stages that are not optional, and then invests at once.
    stages: tuple[Action, ...]
    investment: Action
    npv: Written | None  # the param of that name

    start: str  # today's state
    states: Mapping[str, StateTerms]
    actions: tuple[Action, ...]
    has_own_states: bool  # The config lists them itself. Otherwise they lead through the stages to investing.
    options: tuple[str, ...]  # the names of the options on offer, if it does not

    # With several assets or a budget, each asset has a plan of its own here, and this one has only what they
    # share: the market, the dates and the names of their options.
    portfolio: "Portfolio | None" = None

    @property
    def asset(self) -> Asset | None:
        """The plan's one asset. It is None if there is no asset, or a portfolio of them."""
        (company,) = self.companies or (None,)
        (asset,) = company.assets if company and company.assets else (None,)
        return asset

    @property
    def tax(self) -> TaxRule | None:
        return self.companies[0].tax if self.companies else None

    @property
    def tax_on_decisions(self) -> TaxRule | None:
        """The tax on what states and actions pay. Beside an asset, those amounts are already after tax."""
        return None if self.asset else self.tax

    @property
    def financing(self) -> FinancingTerms | None:
        return self.companies[0].financing if self.asset else None

    def with_asset(self, **changes: Any) -> "Plan":
        assert self.asset
        return replace(
            self, companies=(replace(self.companies[0], assets=(replace(self.asset, **changes),)),)
        )

    @property
    def quantities(self) -> dict[str, QuantityConfig]:
        return {name: each for name, each in self.factors.items() if isinstance(each, QuantityConfig)}

    @property
    def moving(self) -> dict[str, FactorConfig]:
        """The factors that are not quantities."""
        return {name: each for name, each in self.factors.items() if not isinstance(each, QuantityConfig)}

    @property
    def is_perpetual(self) -> bool:
        return math.isinf(self.years)

    @property
    def has_flexibility(self) -> bool:
        return self.has_own_states or bool(self.options)

    @property
    def has_npv(self) -> bool:
        """Whether the plan with no flexibility has a value. With its own states, a config must define one."""
        return not self.has_own_states or self.npv is not None

    @property
    def may_defer(self) -> bool:
        return "defer" in self.options

    @property
    def starts_today(self) -> bool:
        """Whether the investment is made today whatever happens, so that only operation is left to decide."""
        return not (self.has_own_states or self.may_defer or self.stages or "stages" in self.options)

    @property
    def is_owned(self) -> bool:
        """Whether the asset needs no investment: it has no capex, and nothing comes before its start."""
        return self.starts_today and self.asset is not None and self.asset.capex.node is ZERO

    @property
    def operating(self) -> tuple[str, ...]:
        """The names of the options that act on a running asset."""
        return tuple(name for name in self.options if name not in ("defer", "stages"))

    @property
    def has_paying_states(self) -> bool:
        return any(state.pays for state in self.states.values())

    @property
    def payoff(self) -> Written:
        """What investing is worth on the day."""
        assert self.investment.payoff
        return self.investment.payoff

    @property
    def required_stages(self) -> list[Action]:
        return [stage for stage in self.stages if not stage.is_optional]

    @property
    def opening_actions(self) -> list[str]:
        """The names of the actions that are open in today's state."""
        return [action.name for action in self.actions if self.start in action.sources]

    @property
    def windows(self) -> tuple[Action, ...]:
        """The actions for which a config may give an earliest and a latest time."""
        return self.actions if self.has_own_states else (self.investment,) * self.may_defer

    @property
    def has_one_decision_date(self) -> bool:
        """Whether everything is decided on one date, and no state pays anything after it."""
        spans = {(self.in_whole_periods(x.earliest), self.closing_time(x)) for x in self.windows}
        is_single = len(spans) < 2 and all(end - begin < (self.period or 2e-9) - 1e-9 for begin, end in spans)
        pays_later = self.has_paying_states and any(begin < self.years - 1e-9 for begin, _ in spans)
        return is_single and not (self.stocks or self.stages or self.operating or pays_later)

    def closing_time(self, action: Action) -> float:
        """Return the last time at which an action's window is open."""
        return self.years if action.latest is None else min(action.latest, self.years)

    def in_whole_periods(self, duration: float) -> float:
        """Round a duration up to whole decision periods."""
        return duration if self.period is None else self.period * math.ceil(duration / self.period - 1e-9)

    @cached_property
    def formulas(self) -> tuple[Written, ...]:
        return formulas_in(self.companies, self.decision_formulas, [x.companies for x in self.members])

    @property
    def members(self) -> list["Plan"]:
        """The plans of a portfolio's assets. Any other plan has none."""
        return list(self.portfolio.members.values()) if self.portfolio else []

    @property
    def assets(self) -> list[Asset]:
        return [plan.asset for plan in (self, *self.members) if plan.asset]

    @cached_property
    def decision_formulas(self) -> tuple[Written, ...]:
        """The formulas of the states and actions, which leaves out an asset's own lines and terms."""
        operating = self.asset.actions if self.asset else ()
        own = self.investment, self.stages, operating, self.states, self.actions, self.npv, self.stocks
        return formulas_in(own, [member.decision_formulas for member in self.members])

    def with_formulas(self, change: Callable[[Written], Written]) -> "Plan":
        """Return a copy of the plan in which every formula has been changed."""
        changed: Plan = _changed(self, cache(change))
        return changed


def formulas_in(*parts: Any) -> tuple[Written, ...]:
    """Return the formulas anywhere inside some parts of a plan, once each."""
    return tuple(dict.fromkeys(_formulas(parts)))


def _formulas(part: Any) -> Iterator[Written]:
    if isinstance(part, Written):
        yield part
    elif is_dataclass(part):
        yield from _formulas(tuple(getattr(part, each.name) for each in fields(part)))
    elif type(part) in (tuple, list, dict):
        for item in part.values() if isinstance(part, dict) else part:
            yield from _formulas(item) if item else ()


def _changed(part: Any, change: Callable[[Written], Written]) -> Any:
    if isinstance(part, Written):
        return change(part)
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{x.name: _changed(getattr(part, x.name), change) for x in fields(part)})
    if isinstance(part, dict):
        return {name: _changed(item, change) for name, item in part.items()}
    return tuple(_changed(item, change) for item in part) if type(part) is tuple else part
