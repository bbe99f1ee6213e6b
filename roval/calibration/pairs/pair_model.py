"""The joint likelihood of two fitted series, as a function of the correlations between their shocks.

A series is a long-term part plus a short-term one, and a process of one factor has only one of the two. The
correlations are those of the Brownian shocks at an instant, as a config takes them. So they leave out the
jumps, and do not depend on the length of a step or on whether the values are means.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import exp, log

import numpy as np
from scipy.special import exprel

from roval.calibration.fit import Fit
from roval.calibration.histories.history import Floats
from roval.calibration.pairs.pair_filter import OUTPUTS, STATES, filter_pair
from roval.numerics.arrays import Array

LONG, SHORT = 0, 1
Link = tuple[int, int]  # a part of the first series, and a part of the second

_NODES = 120  # The midpoint rule has this many nodes in a period of averaging.
_UNKNOWN = 1e4  # the variance of a level before it is first seen, in typical moves
_OWNERS = np.array([0, 0, 1, 1])


@dataclass(frozen=True, eq=False)
class Observed:
    """A fit with its levels on the shared dates, in logarithms if it is fitted to those.

    Each level is the mean of `count` points over the `window` of years that ends on its date.
    """

    fit: Fit
    levels: Floats
    window: float = 0.0
    count: float = 1.0

    @property
    def parts(self) -> tuple[int, ...]:
        return (LONG, SHORT) if self.fit.parts else (SHORT,) if self.fit.process.reverts else (LONG,)

    @cached_property
    def unit(self) -> float:
        """A typical move. The filter counts in these, so that its numbers are of order 1."""
        return float(np.diff(self.levels).std())

    @cached_property
    def volatilities(self) -> Floats:
        values, found = self.fit.values, np.zeros(2)
        found[list(self.parts)] = [
            values[name] for name in ("volatility", "short_volatility") if name in values
        ]
        return found / self.unit

    def centred(self, times: Floats) -> Floats:
        """Return the levels less their expected course, jumps included."""
        fit, levels, values = self.fit, self.levels, self.fit.values
        if fit.parts:
            course = levels[0] + (values["drift"] - fit.in_logs * values["volatility"] ** 2 / 2) * times
        elif fit.process.reverts:
            lift = fit.jumps["rate"] * fit.jumps["mean"] / values["speed"] if fit.jumps else 0.0
            course = (log(values["mean"]) if fit.in_logs else values["mean"]) + lift
        else:
            course = levels[0] + (levels[-1] - levels[0]) * times / times[-1]
        return (levels - course) / self.unit

    def in_mean(self, speed: float, ages: Floats) -> Floats:
        """Return the effect on a level of a unit shock that came `ages` years before its date."""
        if self.count == 1:
            return np.exp(-speed * ages)
        spacing = self.window / self.count
        since = np.minimum(np.ceil(ages / spacing), self.count)
        growth = exprel(speed * spacing * since) / exprel(speed * spacing)
        effects: Floats = np.exp(-speed * ages) * since / self.count * growth
        return effects

    def jumps(self, speed: float, steps: Floats) -> Floats:
        """Return, for each step, the expected number of jumps and the mean and variance of one at its end."""
        law = self.fit.jumps or {"rate": 0.0, "mean": 0.0, "sd": 0.0}
        size = law["mean"] * exprel(-speed * steps)
        spread = (law["mean"] ** 2 + law["sd"] ** 2) * exprel(-2 * speed * steps) - size**2
        return np.column_stack([law["rate"] * steps, size / self.unit, spread.clip(min=0) / self.unit**2])


@dataclass(frozen=True, eq=False)
class PairModel:
    """The joint law of two fitted series. `steps` are the years between their shared dates.

    Each series' own law was fitted to all its dates, and with error. So that this does not pass into the
    correlations, its scale and its speed may be adjusted here, as may a correlation between two noises.
    """

    pair: tuple[Observed, Observed]
    steps: Floats

    @cached_property
    def adjustments(self) -> list[tuple[str, int]]:
        """The parameters that the joint fit may adjust, each with the index of its series."""
        scales = [("scale", index) for index in range(2)]
        speeds = [("speed", index) for index, each in enumerate(self.pair) if SHORT in each.parts]
        return scales + speeds + [("noise", 0)] * all("noise" in each.fit.values for each in self.pair)

    @cached_property
    def _levels(self) -> Floats:
        times = np.append(0.0, np.cumsum(self.steps))
        return np.column_stack([each.centred(times) for each in self.pair])

    @cached_property
    def _kinds(self) -> tuple[Floats, Array]:
        """The distinct lengths of step, and which of them leads to each date."""
        lengths, kinds = np.unique(np.append(self.steps.min(), self.steps).round(12), return_inverse=True)
        return lengths, kinds.astype(np.int64)

    def densities(self, correlations: Mapping[Link, float], adjustments: Floats) -> Floats:
        """Return the log-likelihood of each date but the first. An adjustment of 0 changes nothing."""
        moved = dict(zip(self.adjustments, map(float, adjustments), strict=True))
        (lengths, kinds), speeds, volatilities = self._kinds, np.zeros(STATES), np.zeros(STATES)
        prior, matrix = np.zeros(STATES), np.eye(STATES)
        for index, each in enumerate(self.pair):
            long, short = 2 * index + LONG, 2 * index + SHORT
            volatilities[[long, short]] = each.volatilities * exp(moved["scale", index])
            speeds[short] = each.fit.values.get("speed", 0.0) * exp(moved.get(("speed", index), 0.0))
            if each.fit.parts:
                prior[short] = each.fit.dynamics.short_variance / (2 * speeds[short] * each.unit**2)
            prior[2 * index + each.parts[0]] = _UNKNOWN
        for (first, second), rho in correlations.items():
            matrix[first, 2 + second] = matrix[2 + second, first] = rho
        carried, shocks = self._steps(speeds, matrix * np.outer(volatilities, volatilities))
        noises = np.array([each.fit.values.get("noise", 0.0) / each.unit for each in self.pair])
        shared = np.tanh(moved.get(("noise", 0), 0.0))
        shocks[:, STATES:, STATES:] += np.outer(noises, noises) * [[1, shared], [shared, 1]]
        jumping = np.array([2 * index + each.parts[-1] for index, each in enumerate(self.pair)], np.int64)
        jumps = [each.jumps(speeds[at], lengths) for each, at in zip(self.pair, jumping, strict=True)]
        found = np.empty(len(kinds))
        filter_pair(self._levels, kinds, carried, shocks, np.stack(jumps, axis=1), jumping, prior, found)
        return found[1:]

    def _steps(self, speeds: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Return, by kind of step, the matrix that carries the state and the covariance of the shocks."""
        window = max(each.window for each in self.pair)
        ages = window * np.append((np.arange(_NODES) + 0.5) / _NODES, 1.0)
        # This is the effect of a shock to each part, by its age, on the new state and the two observations.
        effects = np.zeros((len(ages), OUTPUTS, STATES))
        for part, (speed, owner) in enumerate(zip(speeds, _OWNERS, strict=True)):
            effects[:, part, part] = np.exp(-speed * ages)
            effects[:, STATES + owner, part] = self.pair[owner].in_mean(speed, ages)
        inside, edge = effects[:-1], effects[-1]
        within = np.sum(inside @ covariance @ inside.transpose(0, 2, 1), axis=0) * window / _NODES
        # A shock from before the window only fades on its way there.
        before = (self._kinds[0] - window).clip(min=0)[:, None, None]
        earlier = covariance * before * exprel(-np.add.outer(speeds, speeds) * before)
        return edge * np.exp(-speeds * before), within + edge @ earlier @ edge.T
