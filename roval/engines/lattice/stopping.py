"""One irreversible action, at any moment, on one diffusion.

Dated decisions approach this slowly, in proportion to their period. Finite differences do so in its square,
but only for a smooth payoff that does not change with time. Where they cannot be trusted they give no answer.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roval.engines.graph.decision_period import period_for
from roval.engines.lattice.stopping_kernels import (
    LOSS,
    ROWS,
    VALUE,
    find_misplaced,
    find_unseen,
    stop_optimally,
)
from roval.errors import InputError
from roval.models.market.processes import Diffusion
from roval.models.problem import Graph, Problem
from roval.numerics.arrays import Array
from roval.numerics.convergence import HISTORY, remaining_error

_CELLS = (32, 64, 128, 256, 512, 1024)
_CELLS_A_STEP = 4
_SAMPLES = np.linspace(-1, 1, 2 * _CELLS[-1] + 1)  # where the payoff is read
# In standard deviations: how far the mesh reaches, where it is finest, and how far the mean may move.
_SPAN, _CORE, _MOST_DRIFT = 7.0, 0.5, 3.0
_UNSEEN_GROWTH = 64  # a bend between two samples costs up to this many times more across a cell
_CLEAR = 2  # nodes on either side of today's that must stop too, for stopping to be clearly best


class Stopped(NamedTuple):
    value: float
    error: float
    payoff: float  # of acting today
    acts: bool
    nodes: int
    steps: int


@dataclass(frozen=True)
class Stopping:
    problem: Problem
    graph: Graph  # on as few dates as meet the window's ends
    factor: str
    process: Diffusion
    deviation: float  # of the latent value, when the window closes
    drift: float  # how far its mean moves by then

    @classmethod
    def of(cls, problem: Problem) -> "Stopping | None":
        """None for any other kind of problem."""
        market = problem.market
        is_single = len(market.factors) == market.shocks == 1 and not market.jumps
        if not is_single or not problem.is_continuous or problem.key_times.remembers_dates:
            return None
        graph = problem.graph(period_for(problem, 1))
        windows = {(move.source, move.first, move.last) for move in graph.moves}
        if any(rest for _, rest in graph.reported.values()):
            return None
        if len(windows) != 1 or any(state.flows or state.successor is not None for state in graph.states):
            return None
        (source, first, last), ((factor, process),) = windows.pop(), market.diffusions.items()
        is_plain = all(
            move.gain.timeless
            and move.gain.variables <= {factor}
            and move.target != source
            and not (move.success or move.condition or move.forced)
            for move in graph.moves
        )
        mean, variance = process.latent_moments(last * graph.period)
        deviation, drift = math.sqrt(variance), mean - float(process.latent(process.initial))
        is_tame = abs(drift) < _MOST_DRIFT * deviation and graph.states[source].rate >= 0
        if not (is_plain and is_tame and source == graph.start and first < last):
            return None
        return cls(problem, graph, factor, process, deviation, drift)

    def solve(self, tolerance: float) -> Stopped | None:
        process, today = self.process, float(self.process.latent(self.process.initial))
        width = _SPAN + abs(self.drift) / self.deviation + 2 * self.deviation * process.logarithmic
        nodes = today + _CORE * self.deviation * np.sinh(math.asinh(width / _CORE) * _SAMPLES)
        levels = {self.factor: process.level(nodes)}
        with suppress(InputError):  # a formula may be undefined this far out
            gains = [move.gain(0.0, levels) for move in self.graph.moves]
            gains = [gain if gain.shape == nodes.shape else gain + 0 * nodes for gain in gains]
            payoffs = reduce(np.maximum, gains)
            order = slice(None, None, 1 if payoffs[-1] >= payoffs[0] else -1)
            found = self._refined(nodes[order].copy(), payoffs[order].copy(), tolerance)
            unseen = max(self._doubt(find_unseen, nodes, gain) for gain in gains)
            if found and unseen <= tolerance * self._scale(found.value) / _UNSEEN_GROWTH:
                return found
        return None

    def _scale(self, value: float) -> float:
        return max(abs(value), self.problem.size)

    def _refined(self, nodes: Array, payoffs: Array, tolerance: float) -> Stopped | None:
        graph, process = self.graph, self.process
        window = graph.moves[0].first * graph.period, graph.moves[0].last * graph.period
        law = process.pull, process.speed, process.volatility**2, graph.states[graph.start].rate
        values, losses, payoff = [], [], float(payoffs[len(nodes) // 2])
        for cells in _CELLS:
            mesh, steps, today = np.zeros((ROWS, cells + 1)), cells // _CELLS_A_STEP, cells // 2
            stop_optimally(mesh, nodes, payoffs, steps, *window, *law)
            values.append(float(mesh[VALUE, today]))
            losses.append(float(mesh[LOSS, today]))
            if len(values) < HISTORY:
                continue
            if losses[-1]:
                # Where the payoff only keeps pace with the discount, what loss there is comes from the mesh.
                if mesh[LOSS, today - _CLEAR : today + _CLEAR + 1].all() and math.isclose(
                    *losses[-2:], rel_tol=0.02
                ):
                    return Stopped(values[-1], 0.0, payoff, True, cells + 1, steps)
                continue
            estimates = [finer + (finer - coarser) / 3 for coarser, finer in pairwise(values)]
            misplaced = self._doubt(find_misplaced, nodes, mesh) / process.volatility**2
            error = float(remaining_error(np.array(estimates))) + misplaced
            if error <= tolerance * self._scale(estimates[-1]) and estimates[-1] > max(payoff, 0):
                return Stopped(estimates[-1], error, payoff, False, cells + 1, steps)
        return None

    def _doubt(self, estimate: Callable[..., None], *arrays: Array) -> float:
        """Runs a kernel that weighs a loss by the chance of getting there."""
        found, tries = np.zeros(1), 1 + self.process.speed * self.problem.key_times.span
        estimate(found, *arrays, self.drift, self.deviation, tries)
        return found.item()
