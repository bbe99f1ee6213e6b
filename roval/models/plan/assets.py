"""What is owned: assets with their lines, and the companies that pay their tax and their loans."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from roval.models.plan.actions import Action, Effect
from roval.models.plan.lines import Depreciation, Line, Written

Losses = Literal["refund", "ignore", "carry_forward"]


@dataclass(frozen=True)
class Asset:
    key: str
    lines: tuple[Line, ...]
    spending: tuple[float, ...]  # the shares of the capex that are paid at the start and on its anniversaries
    build_time: Written
    life: Written
    rate: float  # discounts its cash flows to its start, continuously
    timing: Literal["end", "start", "continuous"]  # when in each period its yearly lines are paid
    payments_per_year: int
    depreciation: Depreciation | None
    energy_unit: str | None
    actions: tuple[Action, ...]  # open while it is built or runs

    def lines_of(self, *kinds: str) -> list[Line]:
        return [line for line in self.lines if line.kind in kinds]

    @property
    def capex(self) -> Line:
        return self.lines_of("capex")[0]

    @property
    def energy(self) -> Line | None:
        return next(iter(self.lines_of("energy")), None)

    def actions_that(self, effect: Effect) -> list[Action]:
        return [action for action in self.actions if action.effect is effect]

    @property
    def upkeep(self) -> Written | None:
        return next((action.upkeep for action in self.actions_that(Effect.PAUSE)), None)

    @property
    def continues(self) -> tuple[str, ...]:
        """The names of the lines that go on while it is paused."""
        return tuple(name for action in self.actions for name in action.continues)

    @property
    def addition(self) -> Action | None:
        """The action whose cost is depreciated beside the asset's own capex, if there is one."""
        return next((action for action in self.actions if action.is_capex and self.depreciation), None)


@dataclass(frozen=True)
class TaxRule:
    rate: Written
    losses: Losses


class LoanTerms(NamedTuple):
    """The loan is the largest that both `share` and `dscr` allow."""

    share: float | None  # of the capex
    dscr: float | None
    rate: float  # compounded annually
    years: int
    repayment: Literal["level", "equal_principal", "sculpted"]


class FinancingTerms(NamedTuple):
    equity_rate: float  # the return that the owners require, compounded annually
    debt: LoanTerms | None


@dataclass(frozen=True)
class Company:
    """The owner of some assets. It pays their tax, and so holds their balance of losses."""

    assets: tuple[Asset, ...]
    tax: TaxRule | None
    financing: FinancingTerms | None
