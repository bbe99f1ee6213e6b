"""What the engines see: factors, dates, states, and actions whose payoffs are vectorised functions.

On each date the holder takes at most one action. With d a state's discount factor for one period:

    hold(s, k)  = income(s, k) + d · E[ value(s, k+1) + arrival(s, k+1) ]        hold(s, last) = terminal(s)
    value(s, k) = max( hold(s, k),  gain + success · hold(target, k) + (1 − success) · hold(fallback, k) )
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cache, cached_property
from typing import NamedTuple

from roval.models.market.market import Levels, Market
from roval.models.market.names import AVERAGE
from roval.numerics.arrays import Array, Values


def with_averages(levels: Levels) -> dict[str, Values]:
    """Add each factor's path average to the levels of a first date, on which it is the level itself."""
    return {**{AVERAGE + name: level for name, level in levels.items()}, **levels}


# This is given whether a comparison holds at each node of a mesh, and by what margin. It returns the share of
# each node's cell in which the comparison holds.
CellShare = Callable[[Values, Values], Values]


@dataclass(frozen=True, eq=False)
class Function:
    """An amount that depends on the time and the factors.

    Given several times, it takes them along the first axis.
    """

    evaluate: Callable[[Values, Levels], Array]
    variables: frozenset[str]  # the factors and path averages that it reads
    timeless: bool = False
    affine: bool = False
    setup: float = 0.0  # about how many operations each new date costs, however few the points
    # It returns the best choices at one point.
    choose: Callable[[float, Levels], Mapping[str, float]] | None = None
    # For a condition, this gives the share of each cell of a mesh in which it holds.
    share: Callable[[Values, Levels, CellShare], Values] | None = None
    is_costly: bool = False  # It builds and reads tables in several variables, which is worth a thread.

    def __call__(self, time: Values, levels: Levels) -> Array:
        return self.evaluate(time, levels)


class When(IntEnum):
    INCOME = 0  # paid on a date, for the period that the date opens
    ARRIVAL = 1  # paid on a date, for the period that it closes. On a perpetual horizon it is a rate a year.
    TERMINAL = 2


@dataclass(frozen=True)
class Flow:
    when: When
    function: Function
    scale: float = 1.0


class Stock(NamedTuple):
    """A quantity that moves and states change. Functions read it by name, as it stood before the change."""

    name: str
    low: float
    high: float
    initial: float
    final: tuple[float, float]  # where it must lie after the last date's move
    # No best plan needs a level between those that the least and the largest amounts reach.
    takes_whole_steps: bool
    # If its limits move, these are the least and the most after each date's move. `low` and `high` span them.
    limits_by_date: tuple[tuple[float, float], ...] = ()

    @property
    def has_final(self) -> bool:
        return self.final != (self.low, self.high)


class Amount(NamedTuple):
    """The range from which the holder picks how much of a move to take. Its functions read it as AMOUNT."""

    low: Function
    high: Function
    has_linear_changes: bool
    has_linear_gain: bool  # This also needs a chance of success that does not read the amount.


@dataclass(frozen=True)
class State:
    """A state that exists from date `first` to date `last`."""

    name: str
    first: int
    last: int
    rate: float
    flows: tuple[Flow, ...] = ()
    memory: frozenset[str] = frozenset()  # the remembered levels that its worth depends on
    # the state that holding leads to on the next date. By default it is this one.
    successor: int | None = None
    # This is what a year of holding adds to each stock. It is read when the period closes, as arriving cash
    # is.
    changes: Mapping[str, Function] = field(default_factory=dict, hash=False)

    @property
    def functions(self) -> list[Function]:
        return [*(flow.function for flow in self.flows), *self.changes.values()]


class Split(NamedTuple):
    """Says that a move succeeds exactly if a quantity lies at or below a limit."""

    quantity: str
    limit: float


@dataclass(frozen=True)
class Move:
    """One way to take an action, open from date `first` to date `last`."""

    action: str | None  # None for a change of state that is not a decision
    source: int
    target: int
    first: int
    last: int
    gain: Function
    success: Function | None = None
    fallback: int | None = None  # the state that a failure leads to. By default it is the source.
    # The holder may act again on the same date. The target and the fallback must then be later states.
    chained: bool = False
    forced: bool = False  # Where this move is open, the holder may take only forced moves.
    condition: Function | None = None  # The move is open only where this is not 0.
    completes: str | None = None  # the stage or action that has ended once it succeeds
    split: Split | None = None  # what `success` stands for, where that is a quantity being revealed
    amount: Amount | None = None
    changes: Mapping[str, Function] = field(default_factory=dict, hash=False)  # by stock, on success

    @property
    def after_failure(self) -> int:
        return self.source if self.fallback is None else self.fallback

    @property
    def functions(self) -> list[Function]:
        own = [function for function in (self.gain, self.success, self.condition) if function]
        return [*own, *(self.amount[:2] if self.amount else ()), *self.changes.values()]

    @property
    def tests(self) -> list[Function]:
        """Its functions that are not amounts of money, and so cannot be replaced by their expectations."""
        return [function for function in self.functions if function is not self.gain]

    @property
    def ends(self) -> tuple[int, ...]:
        return (self.target, self.after_failure) if self.success else (self.target,)


class Remembered(NamedTuple):
    factor: str
    date: int
    initial: float


class Subject(NamedTuple):
    """What a trigger is about, where several actions may be taken on one date.

    It asks whether any of `actions` is among those taken from the state given for that date.
    """

    actions: frozenset[str]
    states: Mapping[int, int]  # by date, for a run of consecutive dates


@dataclass(frozen=True)
class Graph:
    """States and moves on the dates 0, period, ..., last · period."""

    period: float
    states: tuple[State, ...]
    moves: tuple[Move, ...]
    start: int
    first_actions: frozenset[str]  # the actions whose timing is the headline
    # These are the states whose value is reported. Each comes with any amount that must be added to its
    # value.
    reported: Mapping[str, tuple[int, Function | None]] = field(default_factory=dict)
    # These variables keep a factor's level on some date. Only a simulation can follow them.
    remembered: Mapping[str, Remembered] = field(default_factory=dict)
    stocks: tuple[Stock, ...] = ()
    may_walk_away: bool = True  # If so, a forced move's trigger is the level at which it is worth 0.
    subjects: Mapping[str, Subject] = field(default_factory=dict)  # If given, triggers are about these.

    def with_past(self, levels: Levels, date: int) -> dict[str, Values]:
        """Return all the variables for a fresh start from `levels` on `date`.

        A level that is remembered from an earlier date is put at its initial value.
        """
        known = with_averages(levels)
        for name, (factor, since, before) in self.remembered.items():
            known.setdefault(name, levels[factor] if since == date else before)
        return known

    @cached_property
    def last(self) -> int:
        return max(state.last for state in self.states)

    @cached_property
    def actions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(move.action for move in self.moves if move.action))

    @property
    def triggered(self) -> tuple[str | None, ...]:
        """All that can have a trigger: the subjects, or else acting at all and each action."""
        return tuple(self.subjects) or (None, *self.actions)

    def deciding_states(self, date: int) -> list[int]:
        """Return the states that the triggers on a date are about."""
        if self.subjects:
            return [each.states[date] for each in self.subjects.values() if date in each.states]
        return [self.opening(action)[0] for action in self.triggered]

    @property
    def changes_two_stocks(self) -> bool:
        """Whether one move changes both stocks, as discharging does a battery's charge and its cycles."""
        return any(len(move.changes) > 1 for move in self.moves)

    def opening(self, action: str | None) -> tuple[int, range]:
        """Return the first state in which `action` is open, and its dates there.

        None means any action from the start.
        """
        return self._openings(action)

    @cached_property
    def _openings(self) -> Callable[[str | None], tuple[int, range]]:
        return cache(self._find_opening)

    def _find_opening(self, action: str | None) -> tuple[int, range]:
        if subject := self.subjects.get(action or ""):
            return subject.states[min(subject.states)], range(min(subject.states), max(subject.states) + 1)
        moves = [move for move in self.moves if move.action]
        moves = [move for move in moves if (move.action == action if action else move.source == self.start)]
        if not moves:
            return self.start, range(0)
        moves = [move for move in moves if move.source == moves[0].source]
        return moves[0].source, range(min(move.first for move in moves), max(move.last for move in moves) + 1)

    def reachable(self, states: Iterable[int], date: int = 0) -> set[int]:
        """Return these states, and all that they can lead to from `date` on."""
        onward = [set() if state.successor is None else {state.successor} for state in self.states]
        for move in self.moves:
            onward[move.source].update(move.ends if move.last >= date else ())
        waiting = list(kept := set(states))
        while waiting:
            waiting += (new := onward[waiting.pop()] - kept)
            kept |= new
        return kept

    def only(self, kept: Collection[int], most: float) -> "Graph":
        """Return a graph with only the `kept` states.

        The rest stay as empty placeholders, so that indices do not change. If more than the share `most`
        would be kept, pruning saves little and the graph is returned whole.
        """
        if not kept or len(kept) > most * len(self.states):
            return self
        return replace(
            self,
            states=tuple(
                state if index in kept else State(state.name, state.first, state.last, state.rate)
                for index, state in enumerate(self.states)
            ),
            moves=tuple(move for move in self.moves if move.source in kept),
        )

    @cached_property
    def later_part(self) -> "Graph":
        """The part of the graph that bears on the actions which first open after the start.

        Of the states for each start date, it keeps only those of the first. If it would keep over half the
        states, it is the whole graph.
        """
        openings = {self.opening(action)[0] for action in self.actions if not self.subjects}
        return self.only(self.reachable(openings - {self.start}), 0.5)

    def is_later(self, action: str | None) -> bool:
        """Whether `later_part` is enough to decide on it."""
        return self.later_part is not self and self.opening(action)[0] != self.start

    @cached_property
    def functions(self) -> tuple[Function, ...]:
        used = [function for move in self.moves for function in move.functions]
        return tuple(
            dict.fromkeys(used + [function for state in self.states for function in state.functions])
        )


@dataclass(frozen=True)
class KeyTimes:
    """The times that matter, for an engine that must pick dates for continuous decisions."""

    span: float  # the time of the last decision on the investment, or on anything if there is no investment
    deadlines: tuple[float, ...] = ()  # The dates must fall on these.
    milestones: tuple[float, ...] = ()  # The dates are more accurate if they also fall on these.
    # The number of states grows with the number of dates, so fine dates are costly.
    remembers_dates: bool = False


@dataclass(frozen=True)
class Problem:
    market: Market
    years: float  # infinite when perpetual
    period: float | None  # None when decisions are continuous
    graph: Callable[[float], Graph]  # It returns the graph on dates that are the given period apart.
    key_times: KeyTimes
    # They show where payoffs bend, which is useful to a regression.
    features: Callable[[], tuple[Function, ...]]
    # It returns the same problem, with functions that are accurate this far along a factor.
    widened: Callable[[str, float], "Problem"]
    size: float = 0.0  # A tolerance is relative to the value, or to this if it is larger.
    # Refinement may stop once its error is below this, because the value already has a larger error from
    # another source.
    slack: float = 0.0

    @property
    def has_stocks(self) -> bool:
        return self.period is not None and bool(self.graph(self.period).stocks)

    @property
    def is_continuous(self) -> bool:
        return self.period is None and self.key_times.span > 0
