"""What a portfolio's policy does today, and the states from which each later decision is then taken."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import count

from roval.engines.graph.decision import ExerciseDecision
from roval.engines.graph.layout import Layout
from roval.models.market.market import Levels
from roval.models.problem.problem import Move, Problem, Subject


def todays_moves(today: ExerciseDecision) -> list[Move]:
    """Return the chain of moves that is taken today. Where one may fail, the likelier outcome is followed."""
    moves, state = list[Move](), today.layout.graph.start
    while (move := today.taken(state)) is not None:
        moves.append(move)
        if not move.chained:
            break
        state = _likelier_end(move, 0.0, today.levels)
    return moves


def _likelier_end(move: Move, time: float, levels: Levels) -> int:
    return move.after_failure if move.success and move.success(time, levels).item() < 0.5 else move.target


def _resting_states(today: ExerciseDecision, moves: list[Move]) -> Iterator[tuple[int, int]]:
    """Yield each date on which more can be done, with its state if nothing is done after today's moves."""
    layout, graph = today.layout, today.layout.graph
    state = _likelier_end(moves[-1], 0.0, today.levels) if moves else graph.start
    for date in count():
        if date > graph.states[state].last:
            return
        # A move that is no decision happens by itself, as when a stage ends.
        while date and (
            move := next((x for x in layout.open_moves(state, date) if x.forced and not x.action), None)
        ):
            state = _likelier_end(move, date * graph.period, today.levels)
        if date or not moves or moves[-1].chained:
            yield date, state
        state = state if (successor := graph.states[state].successor) is None else successor


def subjects_of(today: ExerciseDecision, wanted: Mapping[str, frozenset[str]]) -> dict[str, Subject]:
    """Return the dates and states in which each trigger is sought. `wanted` has its actions, by its name.

    A trigger lies where the best plan that takes one of its actions on a date is worth as much as the best
    that does not. For an action that is taken today, that is asked of today's first state. For any other, it
    is asked on each date when the action is open, after today's moves and with nothing done since.
    """
    layout, moves = today.layout, todays_moves(today)
    taken, resting = {move.action for move in moves}, list(_resting_states(today, moves))
    open_on = {date: _open_actions(layout, state, date) for date, state in resting}
    subjects = {}
    for name, actions in wanted.items():
        states: dict[int, int] = {} if taken.isdisjoint(actions) else {0: layout.graph.start}
        for date, state in resting if not states else ():
            if not actions.isdisjoint(open_on[date]):
                states[date] = state
            elif states:
                break
        if states:
            subjects[name] = Subject(actions, states)
    return subjects


def _open_actions(layout: Layout, state: int, date: int) -> set[str | None]:
    return {
        move.action for each in layout.chained_from([state], date) for move in layout.open_moves(each, date)
    }


def about(subjects: Mapping[str, Subject], problem: Problem) -> Problem:
    """Return the problem with its triggers about these subjects."""
    return replace(
        problem,
        graph=cache(lambda period: replace(problem.graph(period), subjects=subjects)),
        widened=cache(lambda factor, width: about(subjects, problem.widened(factor, width))),
    )
