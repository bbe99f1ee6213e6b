"""The expectation of a non-affine cash flow in up to three variables, tabulated on a mesh."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from roval.models.accounts.payments import SAME_TIME, Payments
from roval.models.expectation.domain import SPAN, Domain
from roval.models.formula.tree import Node
from roval.models.market.market import Levels, Market
from roval.numerics.arrays import Array, Values
from roval.numerics.mesh import Mesh, decompose, node_counts, sheared_deviations
from roval.numerics.transition import Transition

MOST_AXES = 3
# By number of axes: the nodes to a year's standard deviation, and the most nodes in all.
_DENSITY = {1: (40, 6_000), 2: (8, 40_000), 3: (3, 200_000)}
Evaluator = Callable[[Node, Levels], Array]


class Tabulator:
    """Builds tables whose axes are the diffusions in `market`, and then the `fixed` variables."""

    def __init__(self, market: Market, fixed: list[str], domain: Domain, longest_lag: float) -> None:
        self.market, self.domain, self.longest_lag = market, domain, longest_lag
        self.moving = market.mesh_order
        self.axes = self.moving + fixed
        self.middles, self.drifts, self.deviations = np.array([domain.extent(name) for name in self.axes]).T
        self.span = SPAN + market.log_deviation(domain.years + longest_lag)
        yearly_shear, yearly = decompose(self._covariance(1.0))
        half_widths = self._half_widths(yearly_shear, longest_lag)
        density, most = _DENSITY[len(self.axes)]
        wanted = np.where(
            yearly > 0, 2 * density * half_widths / np.sqrt(np.where(yearly > 0, yearly, 1)), 50 * density
        )
        self.counts = node_counts(np.where(half_widths > 0, np.clip(wanted, 20 * density, 6000), 0), most)
        # The mesh that answers queries is sheared too. With a strong correlation it would otherwise read
        # nodes that no other mesh reaches.
        shear = decompose(self._covariance(domain.years or 1.0))[0]
        self.queries = Mesh(shear, self._half_widths(shear, 0.0), self.counts)
        self._mesh = lru_cache(maxsize=None)(self._build_mesh)

    def _covariance(self, lag: float) -> Array:
        return np.pad(self.market.covariance(self.moving, lag), (0, len(self.axes) - len(self.moving)))

    def _half_widths(self, shear: Array, lag: float) -> Array:
        spread = self._covariance(self.domain.years + lag)
        spread[len(self.moving) :, len(self.moving) :] = np.diag(self.deviations[len(self.moving) :] ** 2)
        jumps = self.market.jump_reaches(self.axes, self.domain.years + lag or 1.0, SPAN)
        return np.abs(np.linalg.inv(shear)) @ self.drifts + np.hypot(
            self.span * sheared_deviations(shear, spread), jumps
        )

    def _build_mesh(self, gap: float) -> Mesh:
        """Return the mesh for a payment that comes `gap` years after the one before.

        With 0, it is that of the queries.
        """
        if not gap:
            return self.queries
        shear = decompose(self._covariance(gap))[0]
        return Mesh(shear, self._half_widths(shear, self.longest_lag), self.counts)

    def transition(self, gap: float, gap_before: float) -> Transition:
        decay = np.ones(len(self.axes))
        decay[: len(self.moving)] = [self.market.diffusions[name].decay(gap) for name in self.moving]
        variances = decompose(self._covariance(gap))[1]
        span = SPAN + self.market.log_deviation(gap)
        jumps = self.market.jump_stencils(self.moving, self._mesh(gap), gap)
        stencils = [jumps + self._mesh(gap).stencils(self._mesh(gap_before), decay, variances, span)]
        return Transition(self.counts, stencils, stencils)

    def _levels(self, mesh: Mesh, lag: float) -> dict[str, Values]:
        levels: dict[str, Values] = {}
        for name, middle, deviation in zip(self.axes, self.middles, mesh.deviations(), strict=True):
            process = self.market.diffusions.get(name)
            latent = deviation + (middle * process.decay(lag) + process.shift(lag) if process else middle)
            levels[name] = np.exp(latent) if self.domain.is_logarithmic(name) else latent
            if name in self.domain.choices:
                # Rounding must not take a choice out of its range.
                levels[name] = np.clip(latent, *self.domain.choices[name])
        return levels

    def tabulate(
        self, flow: Node, payments: Payments, amounts: Array, evaluate: Evaluator
    ) -> Callable[[Levels], Array]:
        """Return the sum of `amounts` times the flow's expectation, as a function of the variables now.

        Every payment must lie in the future.
        """
        gaps = [0.0, *(max(round(float(gap), 10), SAME_TIME) for gap in np.diff(payments.lags, prepend=0.0))]
        table, (flow, clocks) = np.zeros(self.counts), payments.hoisted(flow)
        for index in reversed(range(len(amounts))):
            levels = self._levels(self._mesh(gaps[index + 1]), payments.lags[index])
            table += amounts[index] * evaluate(flow, levels | clocks[index])
            table = _kept_transition(self, gaps[index + 1], gaps[index]).expect(table)

        def read(levels: Levels) -> Array:
            latents = [
                np.log(levels[name]) if self.domain.is_logarithmic(name) else levels[name]
                for name in self.axes
            ]
            return self.queries.interpolate(
                table, [z - middle for z, middle in zip(latents, self.middles, strict=True)]
            )

        return read


@lru_cache(maxsize=24)  # One cache serves all tabulators, as a search may make dozens of models.
def _kept_transition(tabulator: Tabulator, gap: float, gap_before: float) -> Transition:
    return tabulator.transition(gap, gap_before)
