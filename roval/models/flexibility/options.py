"""`options` to a Graph: the way to the investment, through any stages."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from roval import limits
from roval.errors import Fault, RefusedError
from roval.models.config.flexibility import Stage, Window
from roval.models.config.schema import Config
from roval.models.flexibility.choices import combinations
from roval.models.flexibility.decision_dates import on_or_after, window_dates
from roval.models.flexibility.operating import Operations
from roval.models.flexibility.payoffs import Payoffs
from roval.models.formula import tree
from roval.models.formula.scope import Formula, constant
from roval.models.problem import Function, Graph, Move, Remembered, State

INVEST = "invest"


def investment_payoff(config: Config) -> tuple[str, Formula]:
    """The key and formula of what investing is worth."""
    if config.options.defer and config.options.defer.payoff:
        return "options.defer.payoff", config.options.defer.payoff
    if "npv" in config.params:
        return "params.npv", config.params["npv"]
    return "project", Formula("pv - capex", tree.variable(tree.PV) - tree.variable(tree.CAPEX))


def stages_of(config: Config, optional: bool) -> dict[str, Stage]:
    """By key, with the optional ones or without."""
    stages = enumerate(config.options.stages)
    return {f"options.stages.{index}": stage for index, stage in stages if optional or not stage.optional}


class Opening(NamedTuple):
    """When a step may be taken from one state, and when it must."""

    source: int
    dates: range
    forced: range


class OptionsGraph:
    """Builds the graph in which only the options in `flexible` may be used."""

    def __init__(self, config: Config, payoffs: Payoffs, period: float, flexible: Collection[str]) -> None:
        self.config, self.payoffs, self.period, self.flexible = config, payoffs, period, flexible
        self.rate = config.discount.continuous_rate
        self.states: list[State] = []
        self.moves: list[Move] = []
        self.reported: dict[str, tuple[int, Function | None]] = {}
        self.remembered: dict[str, Remembered] = {}

    @cached_property
    def nothing(self) -> Function:
        return self.payoffs.of("options", constant(0))

    def build(self) -> Graph:
        free_start, free_after = "defer" in self.flexible, "stages" in self.flexible
        stages = stages_of(self.config, optional=free_after)
        earliest, latest = window_dates(
            self.config.options.defer or Window.model_construct(), self.config.years, self.period
        )
        waits = {key: on_or_after(stage.duration, self.period) for key, stage in stages.items()}
        left = sum(wait for key, wait in waits.items() if not stages[key].optional)
        latest = max(latest, left)
        if not free_start and not (stages and free_after):
            latest = max(earliest, left)
        # The states from which the next step may be taken, with their first dates. Skipping makes several.
        ready = {self._add_state("waiting", 0, latest): 0}
        if self.config.options.defer:
            self.reported["waiting"] = (0, None)
        # Without the freedom to choose, something begins today, and each later stage at once.
        must_begin = not free_start and (not earliest or not all(x.optional for x in stages.values()))
        may_return = False
        for key, stage in stages.items():
            left -= 0 if stage.optional else waits[key]
            may_return |= 0 in ready and stage.retry
            openings = []
            for source, first in ready.items():
                dates = range(first, latest - left - waits[key] + 1)
                forced = dates if source and not free_after else range(not source and must_begin)
                openings.append(
                    Opening(source, dates if source or free_start or may_return else dates[:1], forced)
                )
            if openings := [each for each in openings if each.dates]:
                passed = self._add_stage(key, stage, openings, latest)
                ready = (ready if stage.optional else {}) | {passed: self.states[passed].first}
        openings = []
        for source, first in ready.items():
            dates = range(max(first, earliest), latest + 1)
            if source or free_start:
                openings.append(Opening(source, dates, dates if source and not free_after else range(0)))
            else:
                openings.append(Opening(source, dates if may_return else dates[:1], dates[:1]))
        self._add_investment(openings)
        # A project that starts today has no timing of its own, so that of its operating options stands in.
        opening = [move for move in self.moves if (move.source == 0) == bool(stages or free_start)]
        first_actions = frozenset(move.action for move in opening if move.action)
        return Graph(
            self.period, tuple(self.states), tuple(self.moves), 0, first_actions, self.reported,
            self.remembered,
        )  # fmt: skip

    def _add_state(self, name: str, first: int, last: int) -> int:
        self.states.append(State(name, first, last, self.rate))
        return len(self.states) - 1

    def _add_stage(self, key: str, stage: Stage, openings: list[Opening], latest: int) -> int:
        """Adds a state for each date on which the stage may begin. Returns that of having passed it."""
        wait, dates = (
            on_or_after(stage.duration, self.period),
            sorted({x for each in openings for x in each.dates}),
        )
        gain = self.payoffs.of(f"{key}.cost", Formula(stage.cost.text, -stage.cost.node))
        success = self.payoffs.chance(f"{key}.success", stage.success)
        condition = self.payoffs.condition(f"{key}.when", stage.when)
        retry = stage.retry and "stages" in self.flexible
        underway = {date: self._add_state(f"{stage.name} under way", date, date + wait) for date in dates}
        stopped = self._add_state("stopped", 0, latest)
        passed = self._add_state(f"after {stage.name}", dates[0] + wait, latest)
        for date, state in underway.items():
            for source, _, forced in (each for each in openings if date in each.dates):
                failed = stopped
                if retry:
                    # It returns on the eve of the date on which the failed try ends, so it can act then.
                    eve = date + max(wait - 1, 0)
                    failed = self._add_state(f"{stage.name} failing", date, eve)
                    self.moves.append(Move(None, failed, source, eve, eve, self.nothing, forced=True))
                self.moves.append(
                    Move(
                        stage.name, source, state, date, date, gain, success, failed, chained=True,
                        forced=date in forced, condition=condition,
                    )
                )  # fmt: skip
            end = date + wait
            self.moves.append(
                Move(
                    None,
                    state,
                    passed,
                    end,
                    end,
                    self.nothing,
                    chained=True,
                    forced=True,
                    completes=stage.name,
                )
            )
        return passed

    def _add_investment(self, openings: list[Opening]) -> None:
        key, payoff = investment_payoff(self.config)
        operating = [name for name in self.config.options.operating if name in self.flexible]
        defer = self.config.options.defer
        when = self.payoffs.condition("options.defer.when", defer.when) if defer else None
        invest = partial(Move, INVEST, condition=when, completes=INVEST)
        dates = sorted({date for each in openings for date in each.dates})
        if not operating:
            done = self._add_state("invested", 0, dates[-1])
            gain = self.payoffs.function(payoff.node, {key: payoff})
            self.moves += [
                invest(source, done, part[0], part[-1], gain, forced=is_forced)
                for source, span, forced in openings
                for part, is_forced in ((forced, True), (span[len(forced) :], False))
                if part
            ]
            return
        sizes = combinations(self.config.choices)
        for listed in sizes:
            operations = Operations(self.config, self.payoffs, listed, self.period, operating)
            gain = self.payoffs.function(payoff.node, {key: payoff}, listed)
            # The first start's states come last, as the others may hand over to them. Its moves come first.
            first_move, joining = len(self.moves), []
            for date in [*dates[1:], dates[0]]:
                running, joins = len(self.states), operations.joins(date, dates[0])
                states, moves = operations.started_at(date, running)
                if joins is not None:
                    states = [replace(x, first=min(x.first, joins), last=joins) for x in states]
                    moves = [replace(x, last=min(x.last, joins - 1)) for x in moves if x.first < joins]
                    joining += [(running + index, index, joins) for index in range(len(states))]
                self.states += states
                self.remembered |= operations.remembered(date)
                entering = [
                    invest(source, running, date, date, gain, chained=True, forced=date in forced)
                    for source, span, forced in openings
                    if date in span
                ]
                place = first_move if date == dates[0] else len(self.moves)
                self.moves[place:place] = entering + moves
                if len(self.states) > limits.STATES:
                    message = (
                        f"operating options need states for every start date, here more than the limit of "
                        f"{limits.STATES:,}. Lower decisions_per_year, or shorten the window"
                    )
                    raise RefusedError(Fault(message, key="options"))
            self.moves += [
                Move(None, state, running + index, date, date, self.nothing, chained=True, forced=True)
                for state, index, date in joining
            ]
            if dates[0] == 0 and len(sizes) == 1:
                self.reported |= {
                    state.name: (running + index, operations.pv)
                    for index, (state, mode) in enumerate(zip(states, operations.modes, strict=False))
                    if mode.wait is None
                }
