"""A fixed grid of the factors, and dense transitions on it.

An array on the grid has an axis for each event or binomial factor, then two for the diffusions' shocks, which
have one node where there is no diffusion. The first shock is `u`. The second is `v + slope * u`, with the
slope of its regression on the first, so that `u` and `v` move independently even at a correlation of ±1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import toeplitz

from .formulas import Names
from .processes import Diffusion, covariance, read_factors
from .quantities import Unknowns
from .series import means, opened_by

STILL = {"process": "gbm", "initial": 1, "drift": 0, "volatility": 0}

MOST_STEPS_KEPT = 150  # Each is a matrix of several megabytes.


@dataclass(frozen=True)
class Resolution:
    nodes: int  # On each axis that has a diffusion.
    width: float = 6  # Standard deviations to either side.
    knots: int = 21  # Levels at which what a node cannot remember is worked out.
    paths: int = 4096
    instants: int = 4  # Gauss points in each stretch of a continuous flow.
    outcomes: int = 12  # Of a continuous quantity.


@dataclass(frozen=True)
class Scan:
    """Start from many levels of one factor: its shock runs from -reach to reach."""

    factor: str
    reach: float


def curve_of(config, spec, t, window=None):
    return Names(config, t=t, **means(config, window or opened_by(config, t))).read(spec["expected"])


def level_today(config, factor):
    spec = config["factors"][factor]
    return spec.get("today", curve_of(config, spec, 0)) if "expected" in spec else spec["initial"]


def normal_weights(centres, sd, nodes):
    """For each centre, the weights on evenly spaced nodes that stand for a normal law."""
    if len(nodes) == 1:
        return np.ones((*centres.shape, 1))
    spacing = nodes[1] - nodes[0]
    centres = np.clip(centres, nodes[0], nodes[-1])
    if sd >= spacing:
        weights = np.exp(-0.5 * np.minimum(((nodes - centres[..., None]) / sd) ** 2, 200))
        return weights / weights.sum(-1, keepdims=True)
    # The nodes are too far apart to sample the density, so the seven nearest match its moments.
    places = (centres - nodes[0]) / spacing
    nearest = np.clip(np.rint(places).astype(int), 3, len(nodes) - 4)
    offset, variance = places - nearest, (sd / spacing) ** 2
    moments = [np.ones_like(offset), offset]
    for power in range(2, 7):
        moments.append(offset * moments[-1] + (power - 1) * variance * moments[-2])
    around = np.arange(-3, 4)
    local = np.stack(moments, -1) @ np.linalg.inv(np.vander(around, increasing=True))
    weights = np.zeros((*centres.shape, len(nodes)))
    np.put_along_axis(weights, nearest[..., None] + around, local, -1)
    return weights


class Grid:
    """The factors from `begin`, when they have their initial values, to `end`."""

    def __init__(self, config, period, begin, end, resolution, scan=None):
        self.config, self.period, self.begin = config, period, begin
        self.resolution, self.scan = resolution, scan
        span = max(end - begin, period)
        diffusions, self.chains = read_factors(config, period, span)
        if scan and scan.factor not in [each.name for each in diffusions]:
            # A binomial factor starts from other levels through a multiplier that never moves.
            diffusions.append(Diffusion(scan.factor, STILL))
        diffusions.sort(key=lambda each: bool(scan) and each.name == scan.factor)
        assert len(diffusions) <= 2, "the grid has two axes for diffusions"
        self.diffusions = [Diffusion(None, STILL) for _ in range(2 - len(diffusions))] + diffusions

        self.slope = self.regression(period)[0]
        spread = covariance(config, self.diffusions, span)
        # A lognormal's mean comes from its upper tail.
        tilt = sum(np.sqrt(spread[i, i]) for i, each in enumerate(self.diffusions) if each.logarithmic)
        across = np.array([-self.slope, 1])
        sds = np.sqrt([spread[0, 0], max(across @ spread @ across, 0)])
        reaches = (resolution.width + tilt) * sds + [0, scan.reach if scan else 0]
        assert not self.diffusions[0].jumps, "jumps run along the last axis"
        if jumps := self.diffusions[1].jumps:
            reaches[1] += jumps.reach(span, resolution.width)
        # Unequal counts keep a kink such as that of max(a, b) from running along a diagonal of nodes.
        counts = int(0.93 * resolution.nodes), resolution.nodes
        self.u, self.v = (
            np.linspace(-reach, reach, count | 1) if reach > 1e-6 else np.zeros(1)
            for reach, count in zip(reaches, counts, strict=True)
        )
        self.shape = (*(chain.size for chain in self.chains), len(self.u), len(self.v))
        self.origin = (*(0 for _ in self.chains), len(self.u) // 2, len(self.v) // 2)
        self.steps = {}
        self.unknowns = Unknowns(config, resolution.outcomes, len(self.shape))

    def regression(self, years):
        """Of the second shock on the first: the slope, the first's s.d. and the residual's."""
        (first, both), (_, second) = covariance(self.config, self.diffusions, years)
        slope = both / first if first else 0
        return slope, np.sqrt(first), np.sqrt(max(second - slope * both, 0))

    def levels(self, t, slope=None, window=None):
        """Each factor at each node, and each series. The window is by default the period that t opens."""
        *states, _, _ = np.indices(self.shape, sparse=True)
        u = self.u[:, None]
        shocks = u, self.v + (self.slope if slope is None else slope) * u
        return self.levels_of(t, states, shocks, window)

    def levels_of(self, t, states, shocks, window=None):
        levels = means(self.config, window or opened_by(self.config, t))
        for factor, state in zip(self.chains + self.diffusions, [*states, *shocks], strict=True):
            if isinstance(factor, Diffusion) and "expected" in factor.spec:
                scaled = np.log if factor.logarithmic else float
                moved = scaled(level_today(self.config, factor.name))
                moved -= scaled(curve_of(self.config, factor.spec, 0))
                curve = curve_of(self.config, factor.spec, t, window)
                levels[factor.name] = factor.around(curve, t, self.begin, state, moved)
            elif factor.name:
                levels[factor.name] = levels.get(factor.name, 1) * factor.level(t - self.begin, state)
        return levels

    def step(self, years, since=0):
        """From `since` years after a decision date."""
        key = round(years, 10), round(since, 10) if self.chains else 0
        if key not in self.steps:
            if len(self.steps) >= MOST_STEPS_KEPT:
                del self.steps[next(iter(self.steps))]
            self.steps[key] = Step(self, *key)
        return self.steps[key]

    def expect(self, t, later, amount, window):
        """At each node on date t, the mean of `amount(levels)` at a later time."""
        if round(later - t, 9) == 0:
            return amount(self.levels(t, None, window))
        step = self.step(later - t)
        return step.back(amount(self.levels(later, step.slope, window)))

    def knots(self, t):
        """Some places on the last axis, closest together where the factor is likeliest."""
        if t == self.begin and not self.scan:
            return np.array([self.origin[-1]])
        assert len(self.u) == 1 and len(self.v) > 1, "knots need a single diffusion"
        spread = np.sinh(np.linspace(-2.5, 2.5, self.resolution.knots)) / np.sinh(2.5)
        return np.unique(np.rint((spread + 1) / 2 * (len(self.v) - 1)).astype(int))

    def between_knots(self, t, values):
        """From an array on the grid for each knot, the one in which every node is its own knot."""
        knots = self.knots(t)
        if len(knots) == 1:
            return values[0]
        # A spline in the level, not the shock, is exact for an amount that is affine in the factor.
        level = np.exp(self.v) if self.diffusions[1].logarithmic else self.v
        weights = CubicSpline(level[knots], np.eye(len(knots)))(level)
        return np.einsum("k...j,jk->...j", np.broadcast_to(values, (len(knots), *self.shape)), weights)


class Step:
    """The transition from the grid to nodes with this step's own slope: over one period, the grid's."""

    def __init__(self, grid, years, since):
        self.shape = grid.shape
        self.slope, first_sd, residual_sd = grid.regression(years)
        first, second = (np.exp(-each.speed * years) for each in grid.diffusions)
        u = grid.u[:, None]
        self.chains = [chain.transition(years, since) for chain in grid.chains]
        self.along_u = normal_weights(first * grid.u, first_sd, grid.u)
        centres = second * (grid.v + grid.slope * u) - self.slope * first * u
        self.along_v = normal_weights(centres, residual_sd, grid.v)
        self.jumps = None
        if jumps := grid.diffusions[1].jumps:
            half = len(grid.v) // 2
            weights = np.pad(jumps.weights(years, grid.v, normal_weights), half)
            self.jumps = toeplitz(weights[2 * half :: -1], weights[2 * half :])
            self.jumps /= self.jumps.sum(1, keepdims=True)

    def back(self, values):
        """The mean of the values at the step's end, from each node. Leading axes are kept."""
        values = np.broadcast_to(values, np.broadcast_shapes(np.shape(values), self.shape))
        for axis, matrix in enumerate(self.chains, -len(self.shape)):
            values = along(axis, matrix, values)
        if self.jumps is not None:
            values = along(-1, self.jumps, values)
        return by_row(self.along_v, along(-2, self.along_u, values))

    def forward(self, mass):
        mass = along(-2, self.along_u.T, by_row(self.along_v.transpose(0, 2, 1), mass))
        if self.jumps is not None:
            mass = mass @ self.jumps
        for axis, matrix in enumerate(self.chains, -len(self.shape)):
            mass = along(axis, matrix.T, mass)
        return mass


def along(axis, matrix, values):
    return np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)


def by_row(matrices, values):
    """Apply to each row of the last two axes its own matrix."""
    rows = np.ascontiguousarray(values.reshape(-1, *values.shape[-2:]).transpose(1, 0, 2))
    return (rows @ matrices.transpose(0, 2, 1)).transpose(1, 0, 2).reshape(values.shape)
