"""What is owned: assets with their lines, and the companies that pay their tax and their loans."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from roval.models.formula.tree import START, Node, T, apply, as_at_start, variable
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
    name: str | None = None  # None for a config's `project`
    after: tuple[str, ...] = ()  # the assets that must be invested in first
    replaces: tuple[str, ...] = ()
    is_cut_short: Written | None = (
        None  # If another asset can replace it, this is 1 where that ends its life.
    )

    @property
    def options_key(self) -> str:
        return f"{self.key}.options" if self.name else "options"

    def is_paid_in_step_with(self, period: float) -> bool:
        """Whether decision dates this far apart never fall inside one of its payment periods."""
        if not self.build_time.node.is_number:
            return False
        counts = (years * self.payments_per_year for years in (period, self.build_time.node.value))
        return all(abs(count - round(count)) < 1e-9 for count in counts)

    @property
    def opening(self) -> Node:
        """The time at which it begins to operate, as a formula of its start."""
        return variable(START) + as_at_start(self.build_time.node, frozenset())

    @property
    def end_of_life(self) -> Node:
        return variable(START) + as_at_start(self.build_time.node + self.life.node, frozenset())

    @property
    def payment_period(self) -> tuple[Node, Node]:
        """The two ends of the period that a payment at t covers. The last one ends with the asset's life."""
        now, length = variable(T), 1 / self.payments_per_year
        if self.timing == "continuous":
            return now, now
        begin = now - length if self.timing == "end" else now
        return begin, apply("max", apply("min", begin + length, self.end_of_life), begin)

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
    key: str = "financing"


@dataclass(frozen=True)
class Company:
    """The owner of some assets. It pays their tax, and so holds their balance of losses."""

    assets: tuple[Asset, ...]
    tax: TaxRule | None
    financing: FinancingTerms | None
