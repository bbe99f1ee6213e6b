"""A graph in which decisions see only the quantities that have become known.

Each state is copied for each outcome of what is known in it. A move that reveals a quantity leads to those
copies through a lottery: a tree of forced moves that succeed by chance. So the engines need know nothing of
it.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from roval import limits
from roval.errors import Fault, RefusedError
from roval.models.expectation.quantities import Known, Quantities
from roval.models.problem.problem import Function, Graph, Move, Split, State

Names = frozenset[str]
Revealed = Mapping[str, Names]  # the quantities that each stage or action reveals
_LOTTERY, _COPY = range(2)


def _constant(value: float) -> Function:
    return Function(lambda time, levels: np.array(value), frozenset(), timeless=True, affine=True)


NOTHING = _constant(0.0)


class Learning:
    def __init__(
        self, graph_for: Callable[[Known | None], Graph], quantities: Quantities, revealed: Revealed
    ) -> None:
        """Set up the copying.

        `graph_for` gives graphs of one shape, whose functions are expectations given what is known.
        """
        self.graph_for, self.quantities, self.revealed = cache(graph_for), quantities, revealed
        self.blind, self.drawn = self.graph_for(()), self.graph_for(None)
        self.leaving: list[list[int]] = [[] for _ in self.blind.states]
        for index, move in enumerate(self.blind.moves):
            self.leaving[move.source].append(index)
        self.read_onward, self.decides = self._onward()
        self.learnt = frozenset[str]().union(*map(self._learnt, self.blind.moves))
        # New states are numbered as they are met. Sorting by `ranks` later puts each chained move's end after
        # its source.
        self.states: list[State] = []
        self.ranks: list[tuple[float, ...]] = []
        self.moves: list[tuple[int, Move]] = []  # Each move comes with the place of its original.
        self.waiting: deque[tuple[int, int, Known]] = deque()
        self._copy, self._entry = cache(self._new_copy), cache(self._new_entry)
        self._chance = cache(_constant)

    def _read(self, functions: Iterable[Function | None]) -> Names:
        return frozenset(x for each in functions if each for x in each.variables if x in self.quantities.laws)

    def _onward(self) -> tuple[list[Names], list[bool]]:
        """Return, by state, the quantities that are read from there on, and whether a decision is left."""
        graph, reads, decides, ends = self.drawn, [], [], []
        for state, leaving in zip(graph.states, self.leaving, strict=True):
            moves = [graph.moves[index] for index in leaving]
            reads.append(self._read([*(x for move in moves for x in move.functions), *state.functions]))
            # A stock cannot change by a mean, so a change that reads a quantity counts as a decision.
            decides.append(any(move.action for move in moves) or bool(self._read(state.changes.values())))
            ends.append({end for move in moves for end in move.ends})
            ends[-1] |= set() if state.successor is None else {state.successor}
        is_settled = False
        while not is_settled:
            before = list(reads), list(decides)
            for index in reversed(range(len(ends))):
                reads[index] = reads[index].union(*(reads[end] for end in ends[index]))
                decides[index] |= any(decides[end] for end in ends[index])
            is_settled = before == (reads, decides)
        return reads, decides

    def _learnt(self, move: Move) -> Names:
        """Return the quantities that a move reveals and that a later decision could use."""
        names = self.revealed.get(move.completes or "", frozenset())
        return names & self.read_onward[move.target] if self.decides[move.target] else frozenset()

    def graph(self) -> Graph:
        certain = self._certain()
        self._refuse_peeking(certain)
        if not self.learnt:
            return self.blind
        start = self._copy(self.blind.start, ())
        # A state in which something must be known is reported at its mean over the outcomes.
        reported = {
            name: (self._entry(state, (), certain.get(state, frozenset()), True), rest)
            for name, (state, rest) in self.blind.reported.items()
        }
        while self.waiting:
            self._add_moves(*self.waiting.popleft())
        return self._in_order(start, reported)

    def _certain(self) -> dict[int, Names]:
        """Return, for each reachable state, the quantities that are known however it was reached."""
        graph = self.blind
        certain, waiting = {graph.start: frozenset[str]()}, [graph.start]
        while waiting:
            state = waiting.pop()
            known, successor = certain[state], graph.states[state].successor
            steps = [] if successor is None else [(successor, known)]
            for move in (graph.moves[index] for index in self.leaving[state]):
                steps += [(move.target, known | self._learnt(move)), *((x, known) for x in move.ends[1:])]
            for end, names in steps:
                if end not in certain or not certain[end] <= names:
                    certain[end] = names & certain.get(end, names)
                    waiting.append(end)
        return certain

    def _refuse_peeking(self, certain: Mapping[int, Names]) -> None:
        readers = [
            (move.source, move.tests, f"whether {move.action} is open or succeeds, or what it changes,")
            for move in self.drawn.moves
        ] + [
            (index, list(state.changes.values()), f"what the state {state.name} changes".replace("  ", " "))
            for index, state in enumerate(self.drawn.states)
        ]
        for state, functions, what in readers:
            for name in sorted(self._read(functions) - certain.get(state, frozenset())):
                message = (
                    f"{what} depends on {name}, which may not be known by then. "
                    "Set known_after to a stage or action that must come before it"
                )
                raise RefusedError(Fault(message, key=f"factors.{name}"))

    def _add_state(self, state: State, *rank: float) -> int:
        if len(self.states) >= limits.STATES:
            message = (
                f"the outcomes of what becomes known need more than the limit of {limits.STATES:,} states. "
                "Merge some quantities, list a few values with process: discrete, or lower decisions_per_year"
            )
            raise RefusedError(Fault(message, key="factors"))
        self.states.append(state)
        self.ranks.append((*rank, len(self.states)))
        return len(self.states) - 1

    def _kept(self, state: int, known: Known) -> Known:
        return tuple((name, value) for name, value in known if name in self.read_onward[state])

    def _new_copy(self, state: int, known: Known) -> int:
        # The most typical outcome comes first, as an action's trigger is that of its first state.
        oddness = sum(abs(value - self.quantities.laws[name].mean) for name, value in known)
        copy = self._add_state(self.graph_for(known).states[state], state, _COPY, len(known), oddness)
        self.waiting.append((copy, state, known))
        return copy

    def _new_entry(self, state: int, known: Known, unseen: Names, chained: bool) -> int:
        """Return the state that a move must lead to, so that `unseen` are drawn and `state` is then reached.

        If `chained`, the holder may act there on the same date.
        """
        unseen &= self.read_onward[state]
        if chained and not unseen:
            return self._copy(state, known)
        if not unseen:
            entry = self._add_lottery(state, chained, 0)
            self._add_draw(entry, self._copy(state, known), chained=False)
            return entry
        name = min(unseen)
        values, chances = self.quantities.outcomes(name)

        def among(low: int, high: int) -> int:
            if high - low == 1:
                seen = tuple(sorted([*known, (name, float(values[low]))]))
                return self._entry(state, seen, unseen - {name}, chained)
            entry, middle = self._add_lottery(state, chained, len(unseen)), (low + high) // 2
            self._add_draw(
                entry, among(low, middle), fallback=among(middle, high), chained=True,
                success=self._chance(float(chances[low:middle].sum() / chances[low:high].sum())),
                split=Split(name, float(values[middle - 1] + values[middle]) / 2),
            )  # fmt: skip
            return entry

        return among(0, len(values))

    def _add_lottery(self, state: int, chained: bool, unseen: int) -> int:
        """Add a state in which a quantity is drawn.

        Its dates are set once all the moves into it are known, and it ranks after the lotteries that have
        more left to draw.
        """
        ahead = self.blind.states[state]
        lottery = State(f"finding out before {ahead.name}", ahead.last, -1, ahead.rate)
        return self._add_state(lottery, state if chained else len(self.blind.states), _LOTTERY, -unseen)

    def _add_draw(self, source: int, target: int, **details: object) -> None:
        move = replace(Move(None, source, target, 0, 0, NOTHING, forced=True), **details)  # type: ignore[arg-type]
        self.moves.append((len(self.blind.moves), move))

    def _add_moves(self, copy: int, state: int, known: Known) -> None:
        graph = self.graph_for(known)
        if (successor := graph.states[state].successor) is not None:
            following = self._copy(successor, self._kept(successor, known))
            self.states[copy] = replace(self.states[copy], successor=following)
        for index in self.leaving[state]:
            move = graph.moves[index]
            unseen = self._learnt(move).difference(dict(known))
            ends = [
                self._entry(end, self._kept(end, known), names, move.chained or not unseen)
                for end, names in zip(move.ends, (unseen, frozenset[str]()), strict=False)
            ]
            chained, fallback = move.chained or bool(unseen), ends[1] if move.success else None
            self.moves.append(
                (index, replace(move, source=copy, target=ends[0], fallback=fallback, chained=chained))
            )

    def _in_order(self, start: int, reported: Mapping[str, tuple[int, Function | None]]) -> Graph:
        order = sorted(range(len(self.states)), key=self.ranks.__getitem__)
        place = {old: new for new, old in enumerate(order)}
        dates = {state: (0, 0) for state, _ in reported.values()}
        moves = []
        for index, move in sorted(self.moves, key=lambda pair: (pair[0], place[pair[1].source])):
            first, last = dates[move.source] if index == len(self.blind.moves) else (move.first, move.last)
            for end in move.ends:
                known = dates.get(end, (first, last))
                dates[end] = min(known[0], first), max(known[1], last)
            fallback = None if move.fallback is None else place[move.fallback]
            ends = {"source": place[move.source], "target": place[move.target]}
            moves.append(replace(move, first=first, last=last, fallback=fallback, **ends))  # type: ignore[arg-type]
        states = []
        for old in order:
            state = self.states[old]
            first, last = dates[old] if self.ranks[old][1] == _LOTTERY else (state.first, state.last)
            successor = None if state.successor is None else place[state.successor]
            states.append(replace(state, first=first, last=last, successor=successor))
        return replace(
            self.blind, states=tuple(states), moves=tuple(moves), start=place[start],
            reported={name: (place[state], rest) for name, (state, rest) in reported.items()},
        )  # fmt: skip
