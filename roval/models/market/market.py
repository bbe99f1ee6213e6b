"""The factors together: their joint law, as covariances and as points to integrate over."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from itertools import combinations

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.market.jumps import Jumps
from roval.models.market.processes import (
    Binomial,
    Diffusion,
    Event,
    IndependentProcess,
    Process,
    decay_integral,
)
from roval.numerics.arrays import Array, Values
from roval.numerics.mesh import Mesh, square_root
from roval.numerics.quadrature import normal_rule
from roval.numerics.transition import Stencil

Levels = Mapping[str, Values]
# Thresholds are sought from this many times below today's level to as many times above it.
SEARCH_FACTOR = 100.0


@dataclass(frozen=True)
class Market:
    factors: Mapping[str, Process]
    correlations: Mapping[frozenset[str], float]

    def __hash__(self) -> int:
        return hash((*self.factors.items(), *self.correlations.items()))

    @classmethod
    def of(cls, factors: Mapping[str, Process], correlations: Mapping[frozenset[str], float]) -> "Market":
        market = cls(factors, correlations)
        if market.correlations and market.binomial_moves.min() < -1e-12:
            message = (
                "the binomial factors' probabilities cannot be this strongly correlated. Move it towards 0"
            )
            raise RefusedError(Fault(message, key="correlations"))
        return market

    def only(self, names: Iterable[str]) -> "Market":
        kept = set(names)
        return Market(
            {name: process for name, process in self.factors.items() if name in kept}, self.correlations
        )

    @cached_property
    def initial(self) -> dict[str, float]:
        return {name: process.initial for name, process in self.factors.items()}

    @cached_property
    def diffusions(self) -> dict[str, Diffusion]:
        return {name: process for name, process in self.factors.items() if isinstance(process, Diffusion)}

    @cached_property
    def binomials(self) -> dict[str, Binomial]:
        return {name: process for name, process in self.factors.items() if isinstance(process, Binomial)}

    @cached_property
    def events(self) -> dict[str, Event]:
        return {name: process for name, process in self.factors.items() if isinstance(process, Event)}

    @cached_property
    def independents(self) -> dict[str, IndependentProcess]:
        return {name: each for name, each in self.factors.items() if isinstance(each, IndependentProcess)}

    @property
    def shocks(self) -> int:
        """The number of diffusions that are truly random."""
        return sum(process.is_random for process in self.diffusions.values())

    @cached_property
    def jumps(self) -> dict[str, Jumps]:
        return {name: process.jumps for name, process in self.diffusions.items() if process.jumps}

    @property
    def mesh_order(self) -> list[str]:
        """The diffusions in the order of a mesh's axes.

        Those that jump come last, as a jump must run along one axis of the sheared mesh.
        """
        return sorted(self.diffusions, key=self.jumps.__contains__)

    def has_jumps_along_axes(self, names: Sequence[str]) -> bool:
        """Whether no factor that jumps is correlated with one after it in `names`."""
        return not any(a in self.jumps and self.correlation(a, b) for a, b in combinations(names, 2))

    def jump_reaches(self, names: Sequence[str], lag: float, span: float) -> Array:
        """Return how much room on a mesh each factor's jumps need."""
        reaches = {n: j.reach(lag, span, self.diffusions[n].logarithmic) for n, j in self.jumps.items()}
        return np.array([reaches.get(name, 0.0) for name in names])

    def jump_stencils(
        self, names: Sequence[str], mesh: Mesh, lag: float, first_axis: int = 0
    ) -> list[Stencil]:
        """Return the stencils for a lag's jumps, on a mesh whose first axes are `names`."""
        return [
            Stencil(
                first_axis + axis,
                *self.jumps[name].on_grid(lag, mesh.spacing(axis), self.diffusions[name].logarithmic),
            )
            for axis, name in enumerate(names)
            if name in self.jumps
        ]

    def correlation(self, a: str, b: str) -> float:
        return 1.0 if a == b else self.correlations.get(frozenset((a, b)), 0.0)

    def covariance_of(self, a: str, b: str, lag: Values) -> Values:
        """Return the covariance of two diffusions' latent values, `lag` years ahead."""
        one, other = self.diffusions[a], self.diffusions[b]
        return (
            self.correlation(a, b)
            * one.volatility
            * other.volatility
            * decay_integral(one.speed + other.speed, lag)
        )

    def covariance(self, names: Sequence[str], lag: float) -> Array:
        return np.array([[self.covariance_of(a, b, lag) for b in names] for a in names]).reshape(
            len(names), len(names)
        )

    def log_deviation(self, lag: float) -> float:
        """Return the largest s.d.

        of any factor's logarithm after `lag`. A mesh must reach that many more s.d., because a price's
        expectation comes from further out than its probability.
        """
        return max(
            (math.sqrt(p.variance(lag)) for p in self.diffusions.values() if p.logarithmic), default=0.0
        )

    def search_width(self, name: str) -> float:
        """Return how far from today's latent value a threshold is sought."""
        process = self.factors[name]
        if not isinstance(process, Diffusion) or process.logarithmic:
            return math.log(SEARCH_FACTOR)
        sizes = (process.initial, float(process.shift(10.0)), math.sqrt(process.latent_moments(10.0)[1]))
        return 10 * (max(map(abs, sizes)) or 1.0)

    def joint_move(self, chances: Mapping[str, float]) -> list[list[Array]]:
        """Return the law of correlated up-or-down moves, as a sum of products of [up, down] pairs."""
        alone = {name: np.array([chance, 1 - chance]) for name, chance in chances.items()}
        terms = [list(alone.values())]
        for a, b in combinations(chances, 2):
            if covariance := self.correlation(a, b) * math.sqrt(alone[a].prod() * alone[b].prod()):
                sign = np.array([1.0, -1.0])
                terms.append(list((alone | {a: covariance * sign, b: sign}).values()))
        return terms

    @cached_property
    def binomial_moves(self) -> Array:
        """The chance of each combination of moves, with an [up, down] axis for each binomial factor."""
        return joint_table(self.joint_move({name: p.probability for name, p in self.binomials.items()}))

    def means(self, levels: Levels, begin: float, end: float) -> dict[str, Values]:
        return {name: process.mean(levels[name], begin, end) for name, process in self.factors.items()}

    def likely_levels(self, lag: float) -> list[dict[str, float]]:
        """Return two points about one s.d. from the mean path, in directions that the correlations allow."""
        root = square_root(self.covariance(list(self.diffusions), lag))
        points = []
        for side in (-1.0, 1.0):
            shocks = root @ side ** np.arange(1, len(root) + 1)
            moved = {
                name: float(process.level(process.centre(process.initial, lag) + shock))
                for (name, process), shock in zip(self.diffusions.items(), shocks, strict=True)
            }
            for name, binomial in self.binomials.items():
                moves = math.ceil(math.sqrt(binomial.moves(0.0, lag)))
                moved[name] = binomial.initial * (binomial.up if side > 0 else binomial.down) ** moves
            points.append(self.initial | moved)
        return points

    def outcomes(self, levels: Levels, begin: float, end: float, size: int) -> tuple[Levels, Array]:
        """Return a quadrature rule for the factors at `end`: outcomes on a new last axis, and weights.

        It is exact for all but the diffusions.
        """
        lag = end - begin
        if lag < 1e-12:
            return {name: np.asarray(levels[name])[..., None] for name in self.factors}, np.ones(1)
        start = {name: np.asarray(levels[name])[..., None] for name in self.factors}
        apart = {name: each.outcomes(start[name], begin, end) for name, each in self.independents.items()}
        moves = int(max((p.moves(begin, end) for p in self.binomials.values()), default=0))
        own_chances = tuple(tuple(own.tolist()) for _, own in apart.values())
        shocks, indices, weights = _outcome_rule(self, lag, moves, size, own_chances)
        ahead: dict[str, Values] = {}
        for (name, process), shock in zip(self.diffusions.items(), shocks, strict=True):
            ahead[name] = process.level(process.centre(start[name], lag) + shock)
        for (name, binomial), downs in zip(self.binomials.items(), indices, strict=False):
            ahead[name] = (
                start[name] * binomial.up ** (binomial.moves(begin, end) - downs) * binomial.down**downs
            )
        for name, outcome in zip(apart, indices[len(self.binomials) :], strict=False):
            ahead[name] = apart[name][0][..., outcome]
        return ahead, weights

    def outcome_rule(
        self, lag: float, moves: int, size: int, own_chances: tuple[tuple[float, ...], ...]
    ) -> tuple[list[Array], list[Array], Array]:
        """Return the rule's shocks to the diffusions, the other factors' outcomes, and the weights."""
        root = square_root(self.covariance(list(self.diffusions), lag))
        root = root[:, root.any(axis=0)]
        radius = 6.5 + math.ceil(self.log_deviation(lag) * (2 if root.shape[1] < 3 else 1))
        leaps = {name: self._jump_outcomes(name, lag, size, bool(root.shape[1])) for name in self.jumps}
        if leaps:
            size = max(size // math.prod(max(len(chances) // 8, 1) for _, chances in leaps.values()), 200)
        normals, weights = normal_rule(
            root.shape[1], size if root.shape[1] > 1 else max(size // 8, 100), radius
        )
        chances = np.ones(())
        for _ in range(moves):
            chances = _after_move(chances, self.binomial_moves)
        chances = chances if chances.ndim else np.ones((1,) * len(self.binomials))
        others = [chances, *map(np.array, own_chances), *(own for _, own in leaps.values())]
        weights = reduce(np.multiply.outer, others, weights)
        point, *indices = np.indices(weights.shape).reshape(weights.ndim, -1)
        jumped = dict(zip(leaps, indices[len(indices) - len(leaps) :], strict=True))
        shocks = [
            np.einsum("i,ip->p", row, normals)[point] + (leaps[name][0][jumped[name]] if name in leaps else 0)
            for name, row in zip(self.diffusions, root, strict=True)
        ]
        return (
            shocks,
            [each.astype(np.int32) for each in indices[: len(indices) - len(leaps)]],
            weights.ravel(),
        )

    def _jump_outcomes(self, name: str, lag: float, size: int, is_smoothed: bool) -> tuple[Array, Array]:
        """Return outcomes of one factor's jumps, with their chances.

        Few are needed beside a diffusion, which smooths any kink.
        """
        jumps, logarithmic = self.jumps[name], self.diffusions[name].logarithmic
        count = size ** (1 / (len(self.jumps) + is_smoothed)) / (1 if is_smoothed else 8)
        spacing = min(jumps.reach(lag, 6.0, logarithmic) / count, jumps.typical_size / 2)
        weights, first = jumps.on_grid(lag, spacing, logarithmic)
        return spacing * (first + np.arange(len(weights))), weights


# Each outcome of a quantity, and each wider search, integrates over the same points again.
_outcome_rule = lru_cache(maxsize=48)(Market.outcome_rule)


def joint_table(terms: list[list[Array]]) -> Array:
    return np.asarray(sum(reduce(np.multiply.outer, pairs, np.ones(())) for pairs in terms))


def _after_move(chances: Array, move: Array) -> Array:
    """Return the chances of each number of moves down, one move later."""
    if not chances.ndim:
        return move
    after = np.zeros([length + 1 for length in chances.shape])
    for downs in np.ndindex(move.shape):
        after[
            tuple(slice(down, down + length) for down, length in zip(downs, chances.shape, strict=True))
        ] += move[downs] * chances
    return after
