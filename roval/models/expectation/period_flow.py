"""A project's yearly amount, cut into the periods between decisions."""

from functools import cached_property

import numpy as np

from roval.models.accounts.payments import SAME_TIME
from roval.models.expectation.asset_value import AssetValue
from roval.models.expectation.closed_forms import Valuer
from roval.models.formula import tree
from roval.models.formula.tree import Node
from roval.numerics.arrays import Values, added


class PeriodFlow:
    """One yearly amount of an asset with a given start, by decision period.

    If all its payments fall on decision dates they are read off the factors there. Otherwise each period's
    are expected from its first date.
    """

    def __init__(self, project: AssetValue, flow: Node, start: float, period: float) -> None:
        self.project, self.flow, self.start, self.period = project, flow, start, period
        self.every = project.payments(start)
        self.dates = np.rint(self.every.times / period)
        is_aligned = np.abs(self.every.times - self.dates * period).max(initial=0) < SAME_TIME
        self.is_on_dates = project.asset.timing == "end" and bool(is_aligned)
        self.build, self.life = map(float, project.schedule.span(start))
        self.is_closed = project.expectations.is_closed(flow)
        market = project.market.only(flow.variables)
        self.reads_date = tree.T in flow.variables or len(market.factors) > len(market.diffusions) + len(
            market.events
        )
        # Periods are shared between starts, unless each depends on both the date and the age.
        is_own = tree.START in flow.variables or (self.reads_date and tree.AGE in flow.variables)
        self.setup = 3e5 if self.is_on_dates or not is_own else 1e6 if self.is_closed else 1e7

    @cached_property
    def _hoisted(self) -> tuple[Node, list[dict[str, Values]]]:
        return self.every.hoisted(self.flow)

    def valuer(self, date: int) -> Valuer:
        """Return the valuer of what arrives on `date`, or of the next period if paid between dates."""
        project, flow, every = self.project, self.flow, self.every
        if self.is_on_dates:
            flow, clocks = self._hoisted
            due = [(every.shares[i], clocks[i]) for i in np.flatnonzero(self.dates == date).tolist()]
            evaluate = project.expectations.evaluate
            return lambda levels: added([share * evaluate(flow, {**levels, **clock}) for share, clock in due])
        begin, key = date * self.period, self._likeness(date)
        if key not in project.period_valuers:
            payments = project.schedule.in_period(self.start, begin, begin + self.period, not self.is_closed)
            project.period_valuers[key] = project.expectations.function(flow, payments)
        return project.period_valuers[key]

    def _likeness(self, date: int) -> tuple[object, ...]:
        """Return all that a period's expectation depends on, so that like periods are valued once."""
        period, read = self.period, self.flow.variables
        age = date * period - self.start - self.build
        figures = [period, date if self.reads_date else 0, self.start if tree.START in read else 0]
        # A payment stands for up to a year, so the end of the life shows that far ahead.
        ahead = period if self.project.schedule.continuous else period + 1
        figures += [min(max(-age, 0.0), 2 * period), min(max(self.life - age, -2.0), ahead)]
        if tree.AGE in read:
            figures.append(max(age, -2 * period))
        elif not self.project.schedule.continuous:
            figures.append(round(age, 9) % (1 / self.project.asset.payments_per_year) if age > 0 else -1)
        return self.flow, *(round(figure, 9) for figure in figures)
