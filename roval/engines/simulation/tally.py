"""Means and standard errors over independent samples, gathered a chunk at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roval import limits, progress
from roval.engines.rounding import Rounding
from roval.numerics.arrays import Array
from roval.numerics.threads import in_parallel, thread_count

# To reach a tolerance, a simulation may take this many times the paths that were asked for.
MOST_GROWTH = 1000


@dataclass(frozen=True)
class Tally:
    count: int
    means: Array
    comoments: Array

    @classmethod
    def of(cls, samples: Array) -> "Tally":
        """Tally independent samples, which are given as [quantity, sample]."""
        means = samples.mean(axis=1)
        centred = samples - means[:, None]
        return cls(samples.shape[1], means, np.einsum("ip,jp->ij", centred, centred))

    def __add__(self, other: "Tally") -> "Tally":
        count, gap = self.count + other.count, other.means - self.means
        between = np.outer(gap, gap) * self.count * other.count / count
        return Tally(
            count, self.means + gap * other.count / count, self.comoments + other.comoments + between
        )

    def error(self, weights: Array) -> float:
        """Return the standard error of a weighted sum of the means."""
        variance = float(np.einsum("i,ij,j", weights, self.comoments, weights))
        return math.sqrt(max(variance, 0.0) / (self.count * max(self.count - 1, 1)))


def gather(run: Callable[[int], Tally], chunks: range, earlier: Tally | None = None) -> Tally:
    """Runs the numbered chunks, and adds them up in order."""
    wave = 4 * thread_count()
    for first in range(0, len(chunks), wave):
        for tally in in_parallel(run, chunks[first : first + wave]):
            earlier = earlier + tally if earlier else tally
        progress.report("Simulating", min(first + wave, len(chunks)) / len(chunks))
    assert earlier
    return earlier


def until_within(
    run: Callable[[int], Tally],
    sizes: list[int],
    tolerance: float | None,
    measure: Callable[[Tally, int], tuple[float, float]],
    rounding: Rounding,
) -> tuple[Tally, int, tuple[str, ...]]:
    """Adds chunks until the error is within `tolerance`. Also gives the paths used, and any warning."""
    tally, done, used = gather(run, range(len(sizes))), len(sizes), sum(sizes)
    most = max(min(MOST_GROWTH * used, limits.PATHS), used)
    while tolerance:
        value, error = measure(tally, used)
        if error <= tolerance * abs(value) or rounding.is_zero(value, error):
            break
        growth = (error / (tolerance * abs(value))) ** 2 if value else math.inf
        if used * growth > most:
            message = f"a tolerance of {tolerance:g} would take more than {most:,} paths, so it was not met"
            return tally, used, (f"{message}. See `error` for what was reached",)
        more = range(done, math.ceil(1.1 * growth * done))
        tally, done = gather(run, more, tally), more.stop
        used += sum(sizes[index % len(sizes)] for index in more)
    return tally, used, ()
