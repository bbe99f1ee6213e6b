"""What may be decided: actions, the states that they lead between, and the stocks that they change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from roval.models.formula.tree import ZERO, T, substitute
from roval.models.plan.lines import Depreciation, Written

INVEST = "invest"


class Effect(Enum):
    """What an action does to an asset."""

    BUILD = auto()
    CLOSE = auto()
    RESIZE = auto()
    PAUSE = auto()
    RESUME = auto()


class Forced(Enum):
    """On which of its dates an action must be taken, if its condition holds."""

    NEVER = auto()
    ON_FIRST_DATE = auto()
    ALWAYS = auto()


class Opening(NamedTuple):
    """A state in which an action is open."""

    state: str
    forced: Forced = Forced.NEVER
    is_first_date_only: bool = False


@dataclass(frozen=True)
class AmountTerms:
    """The range from which the holder picks how much of an action to take."""

    min: Written
    max: Written


@dataclass(frozen=True, eq=False)
class Action:
    """Something that the holder may do. An asset's operating actions have no openings: its modes stand in."""

    name: str
    key: str
    payoff: Written | None = None  # received on success
    cost: Written | None = None  # paid on trying
    depreciation: Depreciation | None = None  # spreads the deduction of the cost, where a company taxes it
    success: Written | None = None  # the chance that it works
    when: Written | None = None
    earliest: float = 0.0
    latest: float | None = None  # None is the plan's last date.
    duration: float = 0.0  # years until it takes effect
    must_fit: tuple[float, ...] = ()  # durations that must all end by the plan's last date

    openings: tuple[Opening, ...] = ()
    to: str | None = None  # the state after a success. None is the state that it was taken in.
    on_failure: str | None = None  # the same, after a failure
    fails_late: bool = False  # A failure also takes the whole duration.
    is_drawn_late: bool = False  # Whether it has worked is not known until its duration ends.
    is_chained: bool = False  # Another action may follow on the same date.

    effect: Effect | None = None
    scale: float = 1.0  # what resizing multiplies the asset's size by
    # The cost of resizing is capex. It has its own depreciation, so the first and the credits do not grow.
    is_capex: bool = False
    writes_off: bool = False  # Closing deducts what is left of the depreciation.
    upkeep: Written | None = None  # paid a year while paused, in place of the asset's lines
    continues: tuple[str, ...] = ()  # the lines that go on while paused
    amount: AmountTerms | None = None
    changes: Mapping[str, Written] = field(default_factory=dict)  # by stock, on success

    is_optional: bool = False  # A stage may be skipped.
    may_retry: bool = False  # A failed stage may be paid for again.

    @property
    def sources(self) -> list[str]:
        return [opening.state for opening in self.openings]

    @property
    def option(self) -> str:
        """The option that offers an operating action, which is the last part of its key."""
        return self.key.rpartition(".")[2]


@dataclass(frozen=True)
class StateTerms:
    """What the holder is paid in a state, and how the stocks change meanwhile."""

    cashflow: Written | None = None  # a year
    terminal: Written | None = None  # at the horizon
    changes: Mapping[str, Written] = field(default_factory=dict)  # by stock, a year
    is_reported: bool = False  # The results give today's value of being in it.

    @property
    def pays(self) -> bool:
        return any(each and each.node is not ZERO for each in (self.cashflow, self.terminal))


@dataclass(frozen=True)
class StockTerms:
    key: str
    min: Written
    max: Written
    initial: float | None  # None is today's `min`.
    final: tuple[float, float]  # the range in which it must end, beside its limits then

    @property
    def today(self) -> float:
        return substitute(self.min.node, {T: ZERO}).value if self.initial is None else self.initial

    @property
    def has_moving_limits(self) -> bool:
        return not (self.min.node.is_number and self.max.node.is_number)


class ChoiceTerms(NamedTuple):
    """A quantity that is picked to maximise a payoff: one of `values`, or else any in `bounds`."""

    values: tuple[float, ...]
    bounds: tuple[float, float] | None
