"""The plan with no flexibility: pass the required stages without a pause, and invest as early as allowed."""

import math
from dataclasses import dataclass

import numpy as np

from roval.models.formula import tree
from roval.models.market.market import Levels, Market
from roval.models.market.sampling import Sampler, antithetic, generator
from roval.models.plan.plan import Plan
from roval.models.problem.payoffs import Payoffs
from roval.models.problem.problem import Function, with_averages
from roval.numerics.arrays import Array, Values, added

_RULE_SIZE, _PATHS = 40_000, 200_000


@dataclass(frozen=True)
class CommittedStep:
    time: float
    chance: float  # the chance of having passed the stages before it
    amount: Function
    condition: Function | None


@dataclass(frozen=True)
class Commitment:
    market: Market
    rate: float
    period: float | None
    steps: tuple[CommittedStep, ...]  # the stages' costs, then the investment

    @classmethod
    def of(cls, plan: Plan, payoffs: Payoffs, market: Market) -> "Commitment":
        steps, time, chance = [], 0.0, 1.0
        condition, investment = payoffs.knowing(None).condition, plan.investment
        for stage in plan.required_stages:
            steps.append(CommittedStep(time, chance, payoffs.gain(stage), condition(stage.when)))
            if success := payoffs.chance(stage.success):
                chance *= float(success(time, {}))
            time += plan.in_whole_periods(stage.duration)
        time = max(time, plan.in_whole_periods(investment.earliest))
        steps.append(CommittedStep(time, chance, payoffs.gain(investment), condition(investment.when)))
        return cls(market, plan.rate, plan.period, tuple(steps))

    @property
    def is_exact(self) -> bool:
        """Whether its value needs no integration."""
        return all(step.time == 0 or step.amount.affine for step in self.steps)

    @property
    def is_open(self) -> bool:
        """Whether no `when` can stand in its way."""
        today = with_averages(self.market.initial)
        return all(
            step.condition.variables <= (set() if step.time else today.keys())
            and step.condition(step.time, today) != 0
            for step in self.steps
            if step.condition
        )

    @property
    def reads_the_past(self) -> bool:
        return any(step.time and step.amount.variables - self.market.factors.keys() for step in self.steps)

    def value(self) -> float:
        return float(self.value_at(0.0, self.market.initial, _RULE_SIZE))

    def integration_error(self) -> float:
        """Estimate the value's error, as its change under a rule with a third of the points."""
        if self.is_exact:
            return 0.0
        return abs(self.value() - float(self.value_at(0.0, self.market.initial, _RULE_SIZE // 3)))

    def value_at(self, now: float, levels: Levels, size: int = 500) -> Array:
        """Return the value at time `now` from these levels, in money of that time.

        A payoff that reads a path's average is right only if `now` is today.
        """
        return np.asarray(
            sum(
                step.chance
                * math.exp(-self.rate * (step.time - now))
                * self.expected(step, now, levels, size)
                for step in self.steps
            )
        )

    def expected(self, step: CommittedStep, now: float, levels: Levels, size: int = _RULE_SIZE) -> Values:
        function, market = step.amount, self.market
        if step.time <= now:
            return function(now, with_averages(levels))
        if not function.affine and function.variables - market.factors.keys():
            return self._simulated(step)
        if not function.affine:
            ahead, weights = market.only(function.variables).outcomes(levels, now, step.time, size)
            return (function(step.time, ahead) * weights).sum(axis=-1)
        means = market.means(levels, now, step.time)
        for name in function.variables - market.factors.keys():
            factor = name.removeprefix(tree.AVERAGE)
            times = np.linspace(0, step.time, round(step.time / (self.period or 1)) + 1)
            means[name] = added(
                [market.factors[factor].mean(levels[factor], 0, time) for time in times]
            ) / len(times)
        return function(step.time, means)

    def _simulated(self, step: CommittedStep) -> float:
        """Simulate from today the mean of an amount that reads a path's average and is not affine in it."""
        market, dates = self.market, round(step.time / (self.period or 1))
        sampler, draw = Sampler(market), antithetic(generator(0), len(market.factors), _PATHS)
        levels = total = np.array([np.full(_PATHS, level) for level in market.initial.values()])
        for date in range(dates):
            levels = sampler.advance(levels, step.time * date / dates, step.time * (date + 1) / dates, draw)
            total = total + levels
        names = [*market.factors, *(tree.AVERAGE + name for name in market.factors)]
        return float(
            step.amount(step.time, dict(zip(names, [*levels, *total / (dates + 1)], strict=True))).mean()
        )
