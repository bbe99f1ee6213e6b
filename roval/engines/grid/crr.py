"""The Cox-Ross-Rubinstein tree, as axes of a lattice."""

import math

import numpy as np

from roval import limits
from roval.engines.grid.axes import TREE_SPAN, Terms, along
from roval.errors import Fault, RefusedError
from roval.models.market.market import Levels, Market, joint_table
from roval.models.market.processes import Diffusion
from roval.numerics.arrays import Array, Indices
from roval.numerics.transition import Stencil


class CrrAxes:
    """The axes of a CRR tree, laid out so that its nodes recur every second step.

    Node j stands top − 2j moves above the root after an even step, and one higher after an odd one. A payoff
    that does not depend on time is therefore evaluated on only two dates.
    """

    def __init__(self, market: Market, period: float, periods: int, substeps: int) -> None:
        self.market, self.substeps = market, substeps
        step, steps = period / substeps, periods * substeps
        self.jumps = {name: p.volatility * math.sqrt(step) for name, p in market.diffusions.items()}
        self.chances = {name: up_chance(process, step) for name, process in market.diffusions.items()}
        tops, counts = [], []
        for name, chance in self.chances.items():
            drift = (2 * chance - 1) * steps
            band = (TREE_SPAN + 3 * self.jumps[name] * math.sqrt(steps)) * math.sqrt(steps)
            above, below = (math.ceil(min(band + max(side * drift, 0), steps) / 2) for side in (1, -1))
            tops.append(2 * above)
            counts.append(above + below + 2)
        self.counts, self.root = tuple(counts), tuple(top // 2 for top in tops)
        self.heights = [
            along(top - 2 * np.arange(count), axis, len(tops))
            for axis, (top, count) in enumerate(zip(tops, counts, strict=True))
        ]

    def terms(self, first_axis: int, odd: bool) -> Terms:
        moves = self.market.joint_move(self.chances)
        return [
            [Stencil(first_axis + axis, pair, -int(odd)) for axis, pair in enumerate(move)] for move in moves
        ]

    def _heights(self, periods: Indices) -> dict[str, Indices]:
        steps = periods * self.substeps
        return {
            name: np.clip(height + steps % 2, -steps, steps)
            for name, height in zip(self.jumps, self.heights, strict=True)
        }

    def downs(self, periods: Indices) -> dict[str, Indices]:
        return {
            name: (periods * self.substeps - height) // 2 for name, height in self._heights(periods).items()
        }

    def levels(self, origin: Levels, periods: Indices) -> dict[str, Array]:
        return {
            name: origin[name] * np.exp(self.jumps[name] * height)
            for name, height in self._heights(periods).items()
        }

    def reached(self, periods: Indices) -> list[Array]:
        steps = periods * self.substeps
        return [np.abs(height + steps % 2) <= steps for height in self.heights]


def up_chance(process: Diffusion, step: float) -> float:
    jump = process.volatility * math.sqrt(step)
    return (math.expm1(min((process.pull + process.volatility**2 / 2) * step, 700)) - math.expm1(-jump)) / (
        2 * math.sinh(jump)
    )


def crr_factors(market: Market, years: float, periods: int, substeps: int) -> list[str]:
    """Return the GBM factors that go on a CRR tree.

    One that it cannot correlate with the rest is left out.
    """
    names = [name for name, process in market.diffusions.items() if process.is_gbm and process.volatility]
    for _ in list(names):
        others = [
            name for name, process in market.diffusions.items() if name not in names and process.volatility
        ]
        names = [name for name in names if not any(market.correlation(name, other) for other in others)]
    chances = {name: up_chance(market.diffusions[name], years / (periods * substeps)) for name in names}
    if wrong := [name for name, chance in chances.items() if not 0 <= chance <= 1]:
        ratios = [
            (p.pull / p.volatility + p.volatility / 2) ** 2 for p in map(market.diffusions.__getitem__, names)
        ]
        raise too_few_steps(
            wrong[0], chances[wrong[0]], periods * (math.floor(years * max(ratios) / periods) + 1)
        )
    if market.correlations and joint_table(market.joint_move(chances)).min() < -1e-12:
        return [
            name
            for name in names
            if not any(market.correlation(name, other) for other in names if other != name)
        ]
    return names


def too_few_steps(name: str, chance: float, enough: int) -> RefusedError:
    remedy = f"Use steps: {enough} or more, or leave" if enough <= limits.STEPS else "Leave"
    message = (
        f"the drift of {name} outruns its volatility, so the tree's up probability is {chance:.4g}, "
        "outside 0 to 1. "
        f"{remedy} steps out, for a lattice that picks its own"
    )
    return RefusedError(Fault(message, key="engine.steps"))
