"""The parts of a Result. Money is in the config's currency, and times are years from today."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Direction = Literal["above", "below"]


class Region(NamedTuple):
    """An interval of a factor's levels in which acting is best. An open end is None."""

    low: float | None
    high: float | None

    def holds(self, level: float) -> bool:
        return (self.low is None or self.low <= level) and (self.high is None or level <= self.high)


Regions = tuple[Region, ...]  # in rising order


@dataclass(frozen=True)
class Chance:
    t: float
    probability: float


@dataclass(frozen=True)
class Timing:
    """When an action is first taken. `most_likely`, `mean` and `sd` are given that it is taken."""

    distribution: tuple[Chance, ...]
    never: float
    most_likely: float | None
    mean: float | None
    sd: float | None

    @classmethod
    def of(cls, times: Iterable[float], probabilities: Iterable[float]) -> "Timing":
        pairs = [
            (round(float(t), 10), float(p) if p > 1e-14 else 0.0)
            for t, p in zip(times, probabilities, strict=True)
        ]
        total = math.fsum(p for _, p in pairs)
        distribution = tuple(Chance(t, p / max(total, 1.0)) for t, p in pairs)
        if total < 1e-12:
            return cls(distribution, 1 - total, None, None, None)
        mean = math.fsum(t * p for t, p in pairs) / total
        sd = math.sqrt(math.fsum((t - mean) ** 2 * p for t, p in pairs) / total)
        return cls(
            distribution,
            1 - total if total < 1 - 1e-12 else 0.0,
            max(pairs, key=lambda pair: pair[1])[0],
            mean,
            sd,
        )


@dataclass(frozen=True)
class Threshold:
    """Levels of one factor on the first date when one may invest, with the others at their initial values."""

    trigger: float | None  # acting becomes optimal
    direction: Direction | None
    break_even: float | None  # the NPV is 0
    parity: float | None  # the NPV equals today's option value
    regions: Regions | None = None  # None where no level of the factor decides


@dataclass(frozen=True)
class Choice:
    now: float | None
    at_trigger: float | None


@dataclass(frozen=True)
class Action:
    probability: float  # that it is ever taken
    trigger: Mapping[str, float | None]  # by factor, on the first date when the action is open
    direction: Mapping[str, Direction | None]
    mean_time: float | None  # of its first use, given that it is used
    regions: Mapping[str, Regions | None] = field(default_factory=dict)


@dataclass(frozen=True)
class BoundaryPoint:
    t: float
    action: str
    factor: str
    trigger: float | None  # None where the action is best at no level, or at all
    direction: Direction | None
    regions: Regions | None = None


@dataclass(frozen=True)
class OptionWorth:
    alone: float  # what it adds to the plan with no flexibility
    given_others: float  # what is lost without it
    probability: float  # that it is used


@dataclass(frozen=True)
class Interaction:
    sum_alone: float
    together: float
    overstatement: float  # sum_alone − together; negative when the options help each other


@dataclass(frozen=True)
class Metrics:
    """Of the expected cash flows of the plan with no flexibility. Paybacks count from its first outlay."""

    irr: tuple[float, ...]
    payback: float | None
    discounted_payback: float | None
    lcoe: float | None


@dataclass(frozen=True)
class Distribution:
    """Of the discounted outcome over simulated paths."""

    sd: float
    percentiles: Mapping[str, float]  # p1, p5, ..., p99


@dataclass(frozen=True)
class Rows:
    """A table of plain values."""

    columns: tuple[str, ...]
    rows: tuple[tuple[float | str | None, ...], ...]

    def column(self, name: str) -> tuple[float | str | None, ...]:
        index = self.columns.index(name)
        return tuple(row[index] for row in self.rows)
