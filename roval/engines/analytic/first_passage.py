"""How long a diffusion takes to leave an interval, and by which end."""

import math
from functools import cached_property
from statistics import NormalDist

import numpy as np

from roval.engines.analytic.chain import drift
from roval.engines.figures import Chance, Timing
from roval.models.market.processes import Diffusion
from roval.numerics.arrays import Array

Law = tuple[float, float | None, float | None]  # the chance of arriving, and the wait's mean and s.d.
_NODES, _FINE_NODES = 160, 8000
# The distribution lists the first number of years, or up to the second if most of the wait is longer.
_LISTED_YEARS, _FOLLOWED_YEARS = 100, 1000


def first_passage(process: Diffusion, low: float, high: float) -> Timing:
    """Return the timing of the latent value's first arrival at `low` or `high`, which may be infinite.

    Each listed time stands for the year that it closes, and the last also for every later one.
    """
    today = float(process.latent(process.initial))
    if math.isinf(low) and math.isinf(high):
        return Timing((), 1.0, None, None, None)
    if not process.volatility:
        return _certain(process, today, high if drift(process, np.array(today)) > 0 else low)
    if process.speed or (math.isfinite(low) and math.isfinite(high)):
        reached, (chance, mean, sd) = _on_a_grid(process, today, low, high)
    else:
        toward = process.pull if math.isfinite(high) else -process.pull
        reached, (chance, mean, sd) = _inverse_gaussian(
            min(high - today, today - low), toward, process.volatility
        )
    if chance < 1e-300:
        return Timing((), 1.0, None, None, None)
    yearly = np.maximum(np.diff(reached, prepend=0.0), 0.0)
    peak = int(np.argmax(yearly)) + 1
    most_likely = float(peak) if peak < len(yearly) and yearly.any() else _mode(mean, sd)
    listed = (
        _LISTED_YEARS if reached[_LISTED_YEARS - 1] > chance / 2 and peak < _LISTED_YEARS else len(yearly)
    )
    yearly = yearly[: min(int(np.searchsorted(reached, 0.999 * chance)) + 1, listed)]
    yearly[-1] += chance - yearly.sum()
    distribution = tuple(Chance(float(year), float(p)) for year, p in enumerate(yearly, 1))
    return Timing(distribution, 1 - chance, most_likely, mean, sd)


def _mode(mean: float | None, sd: float | None) -> float | None:
    """Return the likeliest year of an inverse Gaussian wait.

    It serves where the peak lies past the years followed.
    """
    if mean is None or sd is None:
        return None
    skew = 1.5 * (sd / mean) ** 2
    return float(math.ceil(mean / (math.hypot(1, skew) + skew)))


def _certain(process: Diffusion, today: float, barrier: float) -> Timing:
    now, then = drift(process, np.array([today, barrier if math.isfinite(barrier) else today]))
    if math.isinf(barrier) or now * then <= 0:
        return Timing((), 1.0, None, None, None)
    return Timing.of(
        [math.log(now / then) / process.speed if process.speed else (barrier - today) / now], [1.0]
    )


def _inverse_gaussian(distance: float, toward: float, volatility: float) -> tuple[Array, Law]:
    """Return the chance of reaching one barrier by each year, and the wait's law, at a constant drift.

    Given that it arrives, a path that drifts away takes as long as one that drifts toward the barrier.
    """
    speed, normal = abs(toward), NormalDist()
    chance = math.exp(2 * min(toward, 0) * distance / volatility**2)

    def arrived(years: float) -> float:
        direct, mirrored = (
            (speed * years + side * distance) / (volatility * math.sqrt(years)) for side in (-1, 1)
        )
        # exp(x² / 2) · Φ(−x) stays finite where its two parts would not.
        scaled = (
            math.exp(mirrored**2 / 2) * math.erfc(mirrored / 2**0.5) / 2
            if mirrored < 30
            else 1 / (mirrored * math.tau**0.5)
        )
        return normal.cdf(direct) + math.exp(-(direct**2) / 2) * scaled

    reached = chance * np.array([arrived(year) for year in range(1, _FOLLOWED_YEARS + 1)])
    if speed < 1e-12:
        return reached, (1.0, None, None)  # It is sure to arrive, but the mean wait is infinite.
    return reached, (chance, distance / speed, volatility * math.sqrt(distance / speed**3))


def _on_a_grid(process: Diffusion, today: float, low: float, high: float) -> tuple[Array, Law]:
    """Find the first passage on birth-and-death chains: a fine one for moments, a coarse one for years."""
    chain = _Chain(process, today, low, high, _FINE_NODES)
    mean, sd = chain.moments()
    if not math.isfinite(sd):
        return np.zeros(_FOLLOWED_YEARS), (1.0, None, None)
    coarse = _Chain(process, today, low, high, _NODES)
    if coarse.blur() > 1.05 * sd:
        # The drift dwarfs the volatility, and the chain's own steps would blur so narrow a law.
        return _inverse_gaussian(mean, 1.0, sd / math.sqrt(mean))[0], (1.0, mean, sd)
    return coarse.reached(), (1.0, mean, sd)


class _Chain:
    """A birth-and-death chain that has the diffusion's exact exit chances.

    An end with no barrier reflects, and lies so far out that no path goes there.
    """

    def __init__(self, process: Diffusion, today: float, low: float, high: float, nodes: int) -> None:
        absorbs, self.variance = [math.isfinite(low), math.isfinite(high)], process.volatility**2
        if process.speed:
            mean, reach = process.pull / process.speed, 7 * process.volatility / math.sqrt(2 * process.speed)
            low = low if absorbs[0] else min(today, mean) - reach
            high = high if absorbs[1] else max(today, mean) + reach
        below = int(np.clip(round(nodes * (today - low) / (high - low)), 1, nodes - 1))
        z = np.append(np.linspace(low, today, below + 1), np.linspace(today, high, nodes - below + 1)[1:])
        self.inner, self.start, gaps = z[1:-1], below - 1, np.diff(z)
        tilt = 2 * drift(process, z[:-1] + gaps / 2) * gaps / self.variance + 1e-200
        flux, cells = self.variance / (2 * gaps), (gaps[:-1] + gaps[1:]) / 2
        self.up = (flux * -tilt / np.expm1(-tilt))[1:] / cells
        self.down = (flux * tilt / np.expm1(tilt))[:-1] / cells
        self.down[0], self.up[-1] = self.down[0] * absorbs[0], self.up[-1] * absorbs[1]

    @cached_property
    def means(self) -> Array:
        return _expected_total(self.up, self.down, np.ones(len(self.up)))

    def moments(self) -> tuple[float, float]:
        """Return the mean and s.d.

        of the wait. The variance accrues at σ² times the squared slope of the mean wait. Found so, it has no
        extra spread from the chain's own steps.
        """
        variances = _expected_total(
            self.up, self.down, self.variance * np.gradient(self.means, self.inner) ** 2
        )
        return float(self.means[self.start]), math.sqrt(variances[self.start])

    def blur(self) -> float:
        """Return the s.d. of the chain's own wait, which its discrete steps widen."""
        second = _expected_total(self.up, self.down, 2 * self.means)[self.start]
        return math.sqrt(max(second - self.means[self.start] ** 2, 0))

    def reached(self) -> Array:
        generator = np.diag(self.up[:-1], 1) + np.diag(self.down[1:], -1) - np.diag(self.up + self.down)
        year = np.linalg.inv(np.eye(len(generator)) - generator / 2**14)
        for _ in range(14):
            year = np.einsum("ij,jk->ik", year, year)
        staying, reached = np.ones(len(generator)), []
        for _ in range(_FOLLOWED_YEARS):
            staying = np.einsum("ij,j->i", year, staying)
            reached.append(1 - staying[self.start])
        return np.maximum.accumulate(np.clip(reached, 0, 1))


def _expected_total(up: Array, down: Array, rates: Array) -> Array:
    """Return, for each node, the expected sum of `rates` over the time until the chain exits.

    The elimination never subtracts, so even an extremely long wait keeps its precision.
    """
    leak, onward, gathered = 1.0, [], [0.0]
    with np.errstate(all="ignore"):
        for rise, fall, rate in zip(up, down, rates, strict=True):
            leaving = rise + fall * leak
            onward.append(rise / leaving)
            gathered.append((rate + fall * gathered[-1]) / leaving)
            leak = fall * leak / leaving
        totals = [0.0]
        for share, total in zip(onward[::-1], gathered[::-1], strict=False):
            totals.append(total + share * totals[-1])
    return np.array(totals[:0:-1])


def exit_chances(process: Diffusion, at: float, low: float, high: float) -> tuple[float, float]:
    """Return the chances of ever leaving (low, high) by each end, from the diffusion's scale function."""
    if not process.volatility:
        ends = [end if math.isfinite(end) else None for end in (low, high)]
        going = [
            end is not None and all(side * drift(process, np.array([at, end])) > 0)
            for side, end in zip((-1, 1), ends, strict=True)
        ]
        return float(going[0]), float(going[1])
    if math.isinf(low) or math.isinf(high):
        away = 0.0 if process.speed else 2 * process.pull / process.volatility**2
        falls, rises = (
            math.exp(min(away * (end - at), 0)) if math.isfinite(end) else 0.0 for end in (low, high)
        )
        return falls, rises
    middles = [np.linspace(a, b, 4001)[1::2] for a, b in ((low, at), (at, high))]
    logs = [(process.speed * z**2 - 2 * process.pull * z) / process.volatility**2 for z in middles]
    top = max(log.max() for log in logs)
    below, above = (
        float(np.exp(log - top).sum()) * width for log, width in zip(logs, (at - low, high - at), strict=True)
    )
    return above / (below + above), below / (below + above)
