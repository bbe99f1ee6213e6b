"""The best policy among those that act on a grid's nodes, by Howard's policy iteration."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roval.engines.analytic.chain import ChainRule, drift, exponents
from roval.engines.analytic.kernels import solve_blocks
from roval.errors import Fault, RefusedError
from roval.models.market.processes import Diffusion
from roval.models.problem.problem import Graph
from roval.numerics.arrays import Array, Indices

HOLD = -1
_MOST_ROUNDS = 2000
_UNBOUNDED = (
    "{what} grows with {factor} at or above the discount rate, so {result}. "
    "Lower the drift, raise the rate, or give horizon.years a number"
)


@dataclass(frozen=True)
class Setting:
    graph: Graph
    factor: str
    process: Diffusion
    rule: ChainRule

    @property
    def rate(self) -> float:
        return self.graph.states[0].rate


class NodePolicy:
    """The best policy on one grid, and its values.

    `choices[node, state]` is a move's number, or HOLD, and `values[node, state]` is what that is worth.
    """

    def __init__(self, setting: Setting, latents: Array, earlier: "NodePolicy | None" = None) -> None:
        self.setting, self.latents, graph = setting, latents, setting.graph
        levels, ones = {setting.factor: setting.process.level(latents)}, np.ones(len(latents))
        self.gains = [move.gain(0.0, levels) * ones for move in graph.moves]
        self.chances = [(move.success(0.0, levels) if move.success else 1.0) * ones for move in graph.moves]
        for number, move in enumerate(graph.moves):
            if move.condition:  # A closed move gets no chance of success, so it is never taken.
                is_open = move.condition(0.0, levels) != 0
                self.gains[number], self.chances[number] = (
                    self.gains[number] * is_open,
                    self.chances[number] * is_open,
                )
        self.flows = np.array(
            [sum((flow.function(0.0, levels) for flow in state.flows), 0 * ones) for state in graph.states]
        ).T
        down, up, years = setting.rule(setting.process, setting.rate, latents)
        self.down, self.up, self.income = down, up, years[:, None] * self.flows
        self._close_edges()
        self.choices: Indices = np.full(self.flows.shape, HOLD)
        if earlier:
            nearest = np.rint(np.interp(latents, earlier.latents, np.arange(len(earlier.latents)))).astype(
                int
            )
            self.choices = earlier.choices[nearest]
            for number, chance in enumerate(self.chances):
                self.choices[(self.choices == number) & (chance == 0)[:, None]] = HOLD
        self._refuse_money_pumps()
        self._iterate()

    def _close_edges(self) -> None:
        """Set the boundary conditions at the two ends of the grid.

        Past an end the cash flow keeps its rate of growth, and what the options add to it fades away.
        """
        process, rate = self.setting.process, self.setting.rate
        for edge, inner in ((0, 1), (-1, -2)):
            z = self.latents[[edge, inner]]
            rising, falling = exponents(process, rate, z[:1])
            fading = float(np.exp((falling if edge else rising)[0] * (z[0] - z[1])))
            self.down[edge], self.up[edge] = (fading, 0.0) if edge else (0.0, fading)
            for state, flows in enumerate(self.flows[[edge, inner]].T):
                net_rate = self._net_rate(flows, z)
                if net_rate <= 0:
                    raise self._unbounded(
                        f"the cash flow of {self.setting.graph.states[state].name}", "its value has no limit"
                    )
                self.income[edge, state] = (flows[0] - fading * flows[1]) / net_rate

    def _net_rate(self, amounts: Array, z: Array) -> float:
        """Return the discount rate less an amount's expected growth near one end of the grid."""
        process, rate = self.setting.process, self.setting.rate
        if amounts[0] * amounts[1] <= 0 or abs(amounts[0]) <= abs(amounts[1]):
            return rate
        power = np.log(amounts[0] / amounts[1]) / (z[0] - z[1])
        net = rate - float(drift(process, z)[0] * power + process.volatility**2 * power**2 / 2)
        return net if net > 1e-7 * rate else 0.0

    def _unbounded(self, what: str, result: str) -> RefusedError:
        return RefusedError(
            Fault(
                _UNBOUNDED.format(what=what, factor=self.setting.factor, result=result),
                key=f"factors.{self.setting.factor}",
            )
        )

    def refuse_endless_waiting(self) -> None:
        for move, gain in zip(self.setting.graph.moves, self.gains, strict=True):
            for ends in ([0, 1], [-1, -2]):
                if gain[ends[0]] > 0 and self._net_rate(gain[ends], self.latents[ends]) <= 0:
                    raise self._unbounded(
                        f"the payoff of {move.action}", "waiting is always better and there is no trigger"
                    )

    def _refuse_money_pumps(self) -> None:
        """Refuse a cycle of moves that gains money.

        Moves take no time here, so it could be run without end.
        """
        graph = self.setting.graph
        best = np.zeros(self.flows.shape)
        for _ in range(len(graph.states) + 1):
            before = best.copy()
            for move, gain, chance in zip(graph.moves, self.gains, self.chances, strict=True):
                until_it_works = np.where(chance > 0, gain / np.where(chance > 0, chance, 1), -np.inf)
                best[:, move.source] = np.maximum(best[:, move.source], until_it_works + best[:, move.target])
        if np.any(best > before + 1e-12 * np.abs(best).max(axis=1, keepdims=True)):
            message = (
                "a cycle of actions gains money and takes no time, so the value has no limit. Raise its costs"
            )
            raise RefusedError(Fault(message, key="decisions.actions"))

    def _evaluate(self) -> Array:
        nodes, size = self.flows.shape
        holding = self.choices == HOLD
        blocks, right = np.tile(np.eye(size), (nodes, 1, 1)), np.ascontiguousarray(self.income * holding)
        for number, move in enumerate(self.setting.graph.moves):
            taken = self.choices[:, move.source] == number
            right[taken, move.source] = self.gains[number][taken]
            blocks[taken, move.source, move.target] -= self.chances[number][taken]
            blocks[taken, move.source, move.after_failure] -= 1 - self.chances[number][taken]
        solve_blocks(
            blocks, self.down[:, None] * holding, self.up[:, None] * holding, right, np.empty(blocks.shape)
        )
        return right

    def worth(self, number: int) -> Array:
        move, chance = self.setting.graph.moves[number], self.chances[number]
        return (
            self.gains[number]
            + chance * self.values[:, move.target]
            + (1 - chance) * self.values[:, move.after_failure]
        )

    def _iterate(self) -> None:
        for _ in range(_MOST_ROUNDS):
            self.values = self._evaluate()
            beside = np.pad(self.values, ((1, 1), (0, 0)))
            best = self.income + self.down[:, None] * beside[:-2] + self.up[:, None] * beside[2:]
            choices = np.full(best.shape, HOLD)
            for number, move in enumerate(self.setting.graph.moves):
                worth = self.worth(number)
                better = (worth > best[:, move.source]) & (self.chances[number] > 0)
                best[better, move.source], choices[better, move.source] = worth[better], number
            improved = best > self.values + 4e-15 * np.abs(self.values).max(axis=1, keepdims=True) + 1e-300
            if not (improved & (choices != self.choices)).any():
                return
            self.choices = np.where(improved, choices, self.choices)
        raise RefusedError(
            Fault("the perpetual policy did not settle. Give horizon.years a number", key="horizon.years")
        )

    @cached_property
    def switches(self) -> list[tuple[int, int]]:
        """Each state and node after which the choice changes.

        The outermost nodes do not count, as they only close the grid.
        """
        nodes, states = np.nonzero(self.choices[1:] != self.choices[:-1])
        return [
            (int(s), int(i)) for s, i in zip(states, nodes, strict=True) if 2 <= i < len(self.latents) - 3
        ]

    def boundary(self, state: int, node: int) -> float:
        """Place the boundary between holding and acting between two nodes, by smooth pasting."""
        z, (left, right) = self.latents, self.choices[node : node + 2, state]
        if HOLD not in (left, right):
            return float(z[node : node + 2].mean())
        near = [node + 1, node, node - 1] if left == HOLD else [node, node + 1, node + 2]
        gaps = (self.values[:, state] - self.worth(int(max(left, right))))[near]
        first, second = np.diff(gaps) / np.diff(z[near])
        if second == first:
            return float(z[near[0]])
        vertex = z[near[:2]].mean() - first * (z[near[2]] - z[near[0]]) / (2 * (second - first))
        # At a kink in the payoff the slopes never agree, and the node itself is the boundary.
        return float(vertex if abs(vertex - z[near[0]]) <= abs(z[near[1]] - z[near[0]]) else z[near[0]])
