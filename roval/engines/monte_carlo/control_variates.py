"""Control variates: quantities of a path whose mean is known to be 0."""

import numpy as np

from roval.engines.simulation.paths import Simulation
from roval.models.market.names import AVERAGE
from roval.models.market.sampling import pair_means
from roval.numerics.arrays import Array
from roval.numerics.least_squares import solve_normal_equations


class Controls:
    """The control variates: each factor's last level and average, and each diffusion's squared deviation.

    Their slopes come from pilot paths of their own, so the correction has mean 0 and the error stays valid.
    """

    def __init__(self, simulation: Simulation, pilot_state: Array, pilot_outcomes: Array) -> None:
        self.simulation, layout = simulation, simulation.layout
        times = np.arange(layout.last + 1) * layout.graph.period
        self.end, self.means = float(times[-1]), []
        for name in simulation.names:
            process = simulation.market.factors[name.removeprefix(AVERAGE)]
            read = times if name.startswith(AVERAGE) else times[-1:]
            self.means.append(np.mean([process.mean(process.initial, 0.0, time) for time in read]))
        single = self._at(pilot_state)
        centred = pair_means(single - single.mean(axis=1, keepdims=True))
        # A control that antithetic pairs already cancel, or that never varies, is left out.
        centred[centred.std(axis=1) <= 1e-9 * np.abs(single).max(axis=1, initial=0)] = 0
        gram, moments = (np.einsum("ip,jp->ij", centred, x) for x in (centred, pair_means(pilot_outcomes)))
        self.slopes = solve_normal_equations(gram, moments)

    def _at(self, state: Array) -> Array:
        rows = [level - mean for level, mean in zip(state, self.means, strict=True)]
        for name, process in self.simulation.market.diffusions.items():
            if process.is_random:
                mean, variance = process.latent_moments(self.end)
                rows.append((process.latent(state[self.simulation.sampler.row[name]]) - mean) ** 2 - variance)
        return np.array(rows).reshape(len(rows), state.shape[1])

    def corrected(self, outcomes: Array, state: Array) -> Array:
        return outcomes - np.einsum("cs,cp->sp", self.slopes, self._at(state))
