"""How long a diffusion takes to leave an interval, and by which end."""

import math
from statistics import NormalDist

import numpy as np

from roval.engines.perpetual.chain import drift
from roval.engines.result_parts import Chance, Timing
from roval.models.processes import Diffusion
from roval.numerics.arrays import Array

_NODES = 160
_LISTED_YEARS = 100


def first_passage(process: Diffusion, low: float, high: float) -> Timing:
    """The wait until the latent value, from today's, reaches `low` or `high`. Either may be infinite.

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
    yearly = np.maximum(
        np.diff(reached[: int(np.searchsorted(reached, 0.999 * chance)) + 1], prepend=0.0), 0.0
    )
    most_likely = float(np.argmax(yearly) + 1)
    yearly[-1] += chance - yearly.sum()
    distribution = tuple(Chance(float(year), float(p)) for year, p in enumerate(yearly, 1))
    return Timing(distribution, 1 - chance, most_likely, mean, sd)


def _certain(process: Diffusion, today: float, barrier: float) -> Timing:
    now, then = drift(process, np.array([today, barrier if math.isfinite(barrier) else today]))
    if math.isinf(barrier) or now * then <= 0:
        return Timing((), 1.0, None, None, None)
    return Timing.of(
        [math.log(now / then) / process.speed if process.speed else (barrier - today) / now], [1.0]
    )


def _inverse_gaussian(
    distance: float, toward: float, volatility: float
) -> tuple[Array, tuple[float, float | None, float | None]]:
    """Given that it arrives, a path that drifts away takes as long as one that drifts toward the barrier."""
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

    reached = chance * np.array([arrived(year) for year in range(1, _LISTED_YEARS + 1)])
    if speed < 1e-12:
        return reached, (1.0, None, None)  # it arrives for sure, but the mean wait is infinite
    return reached, (chance, distance / speed, volatility * math.sqrt(distance / speed**3))


def _on_a_grid(
    process: Diffusion, today: float, low: float, high: float
) -> tuple[Array, tuple[float, float | None, float | None]]:
    """By a birth-and-death chain whose exit chances are exact. An open end reflects, where no path goes."""
    if process.speed:
        mean, reach = process.pull / process.speed, 7 * process.volatility / math.sqrt(2 * process.speed)
        absorbing = [math.isfinite(low), math.isfinite(high)]
        low, high = (
            low if absorbing[0] else min(today, mean) - reach,
            high if absorbing[1] else max(today, mean) + reach,
        )
    else:
        absorbing = [True, True]
    start = int(np.clip(round(_NODES * (today - low) / (high - low)), 1, _NODES - 1))
    z = np.concatenate([np.linspace(low, today, start + 1), np.linspace(today, high, _NODES - start + 1)[1:]])
    gaps = np.diff(z)
    tilt = np.clip(2 * drift(process, z[:-1] + gaps / 2) * gaps / process.volatility**2, -500, 500) + 1e-200
    flux, cells = process.volatility**2 / (2 * gaps), (gaps[:-1] + gaps[1:]) / 2
    up, down = (flux * -tilt / np.expm1(-tilt))[1:] / cells, (flux * tilt / np.expm1(tilt))[:-1] / cells
    down[0], up[-1] = down[0] * absorbing[0], up[-1] * absorbing[1]
    generator = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    year = np.linalg.inv(np.eye(len(up)) - generator / 2**14)
    for _ in range(14):
        year = np.einsum("ij,jk->ik", year, year)
    staying, reached = np.ones(len(up)), []
    for _ in range(_LISTED_YEARS):
        staying = np.einsum("ij,j->i", year, staying)
        reached.append(1 - staying[start - 1])
    first = _expected_total(up, down, np.ones(len(up)))
    mean, second = float(first[start - 1]), float(_expected_total(up, down, 2 * first)[start - 1])
    law = (1.0, mean, math.sqrt(max(second - mean * mean, 0))) if math.isfinite(second) else (1.0, None, None)
    return np.maximum.accumulate(np.clip(reached, 0, 1)), law


def _expected_total(up: Array, down: Array, rates: Array) -> Array:
    """Of `rates` over the time until exit. No step subtracts, so even a wait of ages keeps its digits."""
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
    """The chances of ever leaving (low, high) by its low end and by its high end, from the scale function."""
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
