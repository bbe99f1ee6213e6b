"""The parts of a Result. Money is in the config's currency, and times are years from today."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

from roval.engines.figures import Direction, Regions, Timing

DETAIL = {"detail": True}  # This marks a field that Python has, but that JSON and the dotted names leave out.


@dataclass(frozen=True)
class Threshold:
    """Levels of one factor on the first date when one may invest, with the others at their initial values."""

    trigger: float | None  # the level at which acting becomes best
    direction: Direction | None
    break_even: float | None  # the level at which the NPV is 0
    parity: float | None  # the level at which the NPV equals today's option value
    regions: Regions | None = None  # None where no level of the factor decides


@dataclass(frozen=True)
class Choice:
    now: float | None
    at_trigger: float | None


@dataclass(frozen=True)
class Action:
    probability: float  # the chance that it is ever taken
    trigger: Mapping[str, float | None]  # by factor, on the first date when the action is open
    direction: Mapping[str, Direction | None]
    mean_time: float | None  # the mean time of its first use, given that it is used
    regions: Mapping[str, Regions | None] = field(default_factory=dict)
    amount: float | None = None  # today's amount, for an action that has one

    @classmethod
    def of(cls, points: Sequence["BoundaryPoint"], timing: Timing) -> "Action":
        """Return an action's figures, from its first trigger in each factor and from its timing."""
        return cls(
            1 - timing.never,
            {point.factor: point.trigger for point in points},
            {point.factor: point.direction for point in points},
            timing.mean,
            {point.factor: point.regions for point in points},
        )


@dataclass(frozen=True)
class BoundaryPoint:
    t: float
    action: str
    factor: str
    trigger: float | None  # None where the action is best at no level, or at all
    direction: Direction | None
    regions: Regions | None = None


@dataclass(frozen=True)
class StockTrigger(BoundaryPoint):
    """An action's trigger on its first date, if one stock were at another level."""

    stock: str = ""
    level: float = 0.0


@dataclass(frozen=True)
class PolicyMap:
    """The best action on one date, by a stock's level and then a factor's.

    It is None where `final` is out of reach.
    """

    t: float
    factor: str
    stock: str
    prices: Sequence[float]
    levels: Sequence[float]
    actions: Sequence[Sequence[str | None]]


@dataclass(frozen=True)
class OptionWorth:
    alone: float  # what it adds to the plan with no flexibility
    given_others: float  # what is lost without it
    probability: float  # the chance that it is used


@dataclass(frozen=True)
class StageWorth:
    """What an optional stage is worth, against the project without it."""

    worth_its_cost: bool
    gain: float  # what it adds, net of its cost
    most_worth_paying: float  # what it would add if it were free, as one sum today
    error: float


@dataclass(frozen=True)
class Interaction:
    sum_alone: float
    together: float
    overstatement: float  # sum_alone − together; negative when the options help each other


@dataclass(frozen=True)
class BudgetEffect:
    """What a budget does to the option value."""

    binds: bool
    cost: float  # what lifting it altogether would add
    next_tenth: float | None  # what 10% more of each limit would add; None if that needs too many states
    error: float


def html_table(title: str, values: Mapping[str, float | str | None], notes: tuple[str, ...]) -> str:
    rows = "".join(
        f'<tr><th style="text-align: left">{escape(name)}</th><td>{_cell(value)}</td></tr>'
        for name, value in values.items()
        if value is not None
    )
    warnings = "".join(f"<p>Warning: {escape(note)}</p>" for note in notes)
    return f"<table><caption>{escape(title)}</caption>{rows}</table>{warnings}"


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return escape(value)
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
