"""`options` to a Graph: the way to the investment, through any stages."""

from collections.abc import Collection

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


class OptionsGraph:
    """Builds the graph in which only the options in `flexible` may be used."""

    def __init__(self, config: Config, payoffs: Payoffs, period: float, flexible: Collection[str]) -> None:
        self.config, self.payoffs, self.period, self.flexible = config, payoffs, period, flexible
        self.rate = config.discount.continuous_rate
        self.states: list[State] = []
        self.moves: list[Move] = []
        self.reported: dict[str, tuple[int, Function | None]] = {}
        self.remembered: dict[str, Remembered] = {}
        self.nothing = payoffs.of("options", constant(0))

    def build(self) -> Graph:
        stages = self.config.options.stages
        earliest, latest = window_dates(
            self.config.options.defer or Window.model_construct(), self.config.years, self.period
        )
        waits = [on_or_after(stage.duration, self.period) for stage in stages]
        free_start, free_after = "defer" in self.flexible, "stages" in self.flexible
        latest = max(latest, sum(waits))
        if not free_start and not (stages and free_after):
            latest = max(earliest, sum(waits))
        ready, first = self._add_state("waiting", 0, latest), 0
        if self.config.options.defer:
            self.reported["waiting"] = (ready, None)
        for index, (stage, wait) in enumerate(zip(stages, waits, strict=True)):
            dates = range(first, latest - sum(waits[index:]) + 1)
            # Without the freedom to choose, the first stage begins today and each later one at once.
            forced = dates if index and not free_after else range(0 if index or free_start else 1)
            if not index and not free_start and not stage.retry:
                dates = forced
            ready = self._add_stage(index, stage, ready, dates, forced, latest)
            first += wait
        self._add_investment(
            ready, max(first, earliest), latest, forced=not (free_after if stages else free_start)
        )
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

    def _add_stage(
        self, index: int, stage: Stage, ready: int, dates: range, forced: range, latest: int
    ) -> int:
        """Adds a state for each date on which the stage may begin. Returns that of having passed it."""
        key, wait = f"options.stages.{index}", on_or_after(stage.duration, self.period)
        gain = self.payoffs.of(f"{key}.cost", Formula(stage.cost.text, -stage.cost.node))
        success = self.payoffs.chance(f"{key}.success", stage.success)
        retry = stage.retry and "stages" in self.flexible
        underway = {date: self._add_state(f"{stage.name} under way", date, date + wait) for date in dates}
        stopped = self._add_state("stopped", 0, latest)
        passed = self._add_state(f"after {stage.name}", dates[0] + wait, latest)
        for date, state in underway.items():
            failed = stopped
            if retry:
                # It returns on the eve of the date on which the failed try ends, so it can act on that date.
                eve = date + max(wait - 1, 0)
                failed = self._add_state(f"{stage.name} failing", date, eve)
                self.moves.append(Move(None, failed, ready, eve, eve, self.nothing, forced=True))
            self.moves.append(
                Move(
                    stage.name,
                    ready,
                    state,
                    date,
                    date,
                    gain,
                    success,
                    failed,
                    chained=True,
                    forced=date in forced,
                    condition=self.payoffs.condition(f"{key}.when", stage.when),
                )
            )
            self.moves.append(
                Move(None, state, passed, date + wait, date + wait, self.nothing, chained=True, forced=True)
            )
        return passed

    def _add_investment(self, ready: int, first: int, last: int, forced: bool) -> None:
        key, payoff = investment_payoff(self.config)
        operating = [name for name in self.config.options.operating if name in self.flexible]
        defer = self.config.options.defer
        when = self.payoffs.condition("options.defer.when", defer.when) if defer else None
        if not operating:
            done = self._add_state("invested", 0, last)
            gain = self.payoffs.function(payoff.node, {key: payoff})
            self.moves.append(Move(INVEST, ready, done, first, last, gain, forced=forced, condition=when))
            return
        sizes = combinations(self.config.choices)
        for listed in sizes:
            operations = Operations(self.config, self.payoffs, listed, self.period, operating)
            gain = self.payoffs.function(payoff.node, {key: payoff}, listed)
            for date in range(first, last + 1):
                running = len(self.states)
                states, moves = operations.started_at(date, running)
                self.states += states
                self.remembered |= operations.remembered(date)
                self.moves += [
                    Move(
                        INVEST, ready, running, date, date, gain, chained=True, forced=forced, condition=when
                    ),
                    *moves,
                ]
                if date == 0 and len(sizes) == 1:
                    self.reported |= {
                        state.name: (running + i, operations.pv)
                        for i, (state, mode) in enumerate(zip(states, operations.modes, strict=False))
                        if mode.wait is None
                    }
                if len(self.states) > limits.STATES:
                    message = (
                        f"operating options need states for every start date, here more than the limit of "
                        f"{limits.STATES:,}. Lower decisions_per_year, or shorten the window"
                    )
                    raise RefusedError(Fault(message, key="options"))
