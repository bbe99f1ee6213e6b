"""The figures that an engine gives. Money is in the config's currency, and times are years from today."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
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
    """The distribution of when an action is first taken.

    `most_likely`, `mean` and `sd` assume that it is taken.
    """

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
class Distribution:
    """The spread of the discounted value on the decision date, over the simulated paths."""

    sd: float
    percentiles: Mapping[str, float]  # p1, p5, ..., p99
