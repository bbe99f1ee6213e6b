"""The result of valuing several assets. What belongs to one of them is under `assets`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np

from roval.models.market.market import Market
from roval.numerics.threads import in_parallel
from roval.rows import Rows, stacked
from roval.valuation.committed import CommittedValuation
from roval.valuation.figures.cashflow_table import cashflow_table
from roval.valuation.intent.cut_rows import dates_across_rows
from roval.valuation.intent.doubt import Doubt
from roval.valuation.lazy import on_first_access
from roval.valuation.portfolio.asset_result import AssetResult
from roval.valuation.portfolio.risk import risk_of_portfolio
from roval.valuation.portfolio.valuation import PortfolioValuation
from roval.valuation.result import Result, upper_bound_of
from roval.valuation.result_parts import BoundaryPoint, BudgetEffect
from roval.valuation.risk import Risk

COMPANY = "(company)"  # stands for an asset's name in the rows of the tax that belongs to no one asset


@dataclass(frozen=True, eq=False)
class PortfolioResult(Result):
    portfolio: PortfolioValuation = field(repr=False, kw_only=True)

    # These describe one project, so several assets have them only under `assets`, if at all.
    timing = thresholds = choices = actions = options = interaction = stages = metrics = None
    financing = distribution = intrinsic = stocks = stock_triggers = nodes = plan = _worths = None

    @classmethod
    def of(cls, valuation: PortfolioValuation, bounds: bool) -> "PortfolioResult":
        worth, gaps = valuation.option_value, [x.solution.gap() for x in valuation.groups if bounds]
        gap = (
            (math.fsum(x[0] for x in gaps if x), math.fsum(x[1] for x in gaps if x))
            if gaps and all(gaps)
            else None
        )
        engine = valuation.engines[-1]
        upper, upper_error, notes = upper_bound_of(worth, valuation.error, gap, engine, bounds)
        figures = worth, valuation.npv, worth - valuation.baseline, valuation.error, upper, upper_error
        rest = valuation.decision, None, valuation.case, valuation, notes
        return cls(engine, valuation.method, *figures, *rest, portfolio=valuation)

    @property
    def market(self) -> Market:
        return self.portfolio.model.market

    @property
    def engine_setting(self) -> str:
        return self.engine if len(self.portfolio.engines) == 1 else "auto"

    @property
    def todays_action(self) -> None:
        return None

    @property
    def is_close_call(self) -> bool:
        return self.portfolio.is_close_call

    @property
    def intrinsic_error(self) -> float:
        return 0.0

    @on_first_access
    def assets(self) -> Mapping[str, AssetResult]:
        groups = self.portfolio.group_of
        return MappingProxyType(
            {x: AssetResult(x, groups[x], self.case) for x in self.portfolio.portfolio.members}
        )

    @property
    def _own_plans(self) -> Iterable[CommittedValuation | None]:
        return (self.portfolio.group_of[name].own_plan(name) for name in self.assets)

    @on_first_access
    def budget(self) -> BudgetEffect | None:
        return self.portfolio.budget

    @on_first_access
    def _doubts(self) -> tuple[Doubt, ...]:
        return (
            *(x for group in self.portfolio.groups for x in group.doubts()),
            *dates_across_rows(self.portfolio),
        )

    def _cross_checks(self, part: str) -> list[str]:
        groups = self.portfolio.groups if part in ("value", "assets") else ()
        return [text for group in groups for text in group.warnings(part)]

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.warnings_about("assets", *["risk"] * ("risk" in vars(self)))

    def risk_over(self, lives: int) -> Risk:
        with self.case.source.locating(), np.errstate(all="ignore"):
            return risk_of_portfolio(self.portfolio, lives, self.warnings_about())

    def first_time(self, action: str) -> float:
        return next((point.t for point in self.boundary if point.action == action), 0.0)

    @on_first_access
    def boundary(self) -> tuple[BoundaryPoint, ...]:
        order = list(self.assets)
        points = [point for group in self.portfolio.groups for point in group.boundary()]
        return tuple(sorted(points, key=lambda point: order.index(point.action.partition(".")[0])))

    @on_first_access
    def cashflows(self) -> Rows | None:
        """The assets behind `npv`, one after the other, and then the tax that their companies' losses add."""
        tables: list[tuple[str, Rows]] = []
        for group in self.portfolio.planned_groups:
            for name, own, chance in group.planned:
                assert own.statement
                tables.append(
                    (name, cashflow_table(own.statement.scaled(chance), own.case, own.model.market))
                )
        order = list(self.assets)
        tables.sort(key=lambda pair: order.index(pair[0]))
        tables += [(COMPANY, rows) for rows in self._company_tax()]
        return stacked("asset", tables)

    def _company_tax(self) -> Sequence[Rows]:
        tables, calendar = [], self.case.config.calendar
        for gaps in (group.planned_gaps for group in self.portfolio.planned_groups):
            rows: list[tuple[float, ...]] = []
            for time, gap in zip(gaps.times.tolist(), gaps.amounts.tolist(), strict=True) if gaps else ():
                discount = math.exp(-self.case.plan.rate * time)
                year = [calendar.moment_at(max(math.ceil(time - 1e-9) - 1, 0)).year] if calendar else []
                rows += [(time, -gap, gap, discount, gap * discount, *year)] * (abs(gap) > self.rounding)
            columns = ("t", "tax", "net", "discount_factor", "present_value", *["year"] * bool(calendar))
            tables += [Rows(columns, tuple(rows))] * bool(rows)
        return tables

    @on_first_access
    def financing_by_year(self) -> Rows | None:
        return stacked(
            "asset", [(x, rows) for x, asset in self.assets.items() if (rows := asset.financing_by_year)]
        )

    def compute_all(self, with_boundary: bool) -> None:
        def triggers() -> object:
            return [(x.thresholds, x.actions) for x in self.assets.values()], with_boundary and self.boundary

        def worths() -> object:
            return [(x.worth, x.timing) for x in self.assets.values()], self.budget

        in_parallel(lambda work: work(), [triggers, worths])
        self.to_dict()
