"""The `horizon` section: how long decisions stay open, and on which dates they fall."""

import math
from dataclasses import replace
from datetime import date, datetime, time
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from roval import limits
from roval.models.config.fields import NUMBER_OR_FORMULA, AnyCase, Section, positive_or
from roval.models.config.source import Found
from roval.models.series.calendar import Calendar
from roval.models.series.decision_calendar import STEPS, DecisionCalendar, in_years

_MEAN_YEAR = 365.25 / 365  # in years of 365 days


def _date_or_time(written: Any) -> date | None:
    text = str(written).strip()
    try:
        moment = written and (datetime if len(text) > len("2026-04-01") else date).fromisoformat(text)
    except ValueError:
        raise ValueError(
            f"write a date or a time that exists, as in 2027-06-30 or 2027-06-30 23:00; not '{text}'"
        ) from None
    if getattr(moment, "tzinfo", None):
        raise ValueError("is on the clock of start_date and the series. Leave out the time zone")
    return moment


class Horizon(Section):
    """How long the decision stays open, and how often it can be taken. See [Time](time.md)."""

    years: Annotated[
        float | Literal["perpetual"] | None, positive_or("perpetual", limits.YEARS), NUMBER_OR_FORMULA
    ] = Field(
        None, description="A number or `perpetual`. With `defer` and `decisions`, give this or `until`."
    )
    decisions_per_year: Annotated[
        float | Literal["continuous"] | None, positive_or("continuous", limits.DATES), NUMBER_OR_FORMULA
    ] = Field(None, description="A number or `continuous`. By default 1, or `continuous` when perpetual.")
    every: Annotated[Literal["hour", "day", "week", "month", "quarter", "year"] | None, AnyCase] = Field(
        None, description="In place of `decisions_per_year`. The dates are then the calendar's own."
    )
    until: Annotated[date | None, PlainValidator(_date_or_time), WithJsonSchema({"type": "string"})] = Field(
        None, description="In place of `years`: the last decision's date or time, as in `2027-06-30 23:00`."
    )

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for one, other in (("years", "until"), ("decisions_per_year", "every")):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"give {one} or {other}, not both")
        if self.every and self.years == "perpetual":
            raise ValueError("perpetual decisions are continuous. Remove every, or give years a number")
        return self

    @property
    def last_moment(self) -> datetime | None:
        """The latest time that `until` allows. A date without a time takes in the whole of that day."""
        if self.until is None or isinstance(self.until, datetime):
            return self.until
        return datetime.combine(self.until, time.max if self.every else time.min)


class Timeline(NamedTuple):
    """The decision dates as the engines take them: evenly spaced from today."""

    # the time of the last date. It is infinite when perpetual, and None if the config does not say.
    years: float | None
    period: float | None  # None when decisions are continuous
    dates: DecisionCalendar | None = None  # where they fall on the calendar, under `every`


@lru_cache(maxsize=64)
def timeline_of(horizon: Horizon, calendar: Calendar | None, runs_on: bool) -> Timeline:
    """Return the decision dates that a horizon gives.

    `runs_on` says that operating decisions go on after it, through a project's life.
    """
    years = math.inf if horizon.years == "perpetual" else horizon.years
    last, rate = horizon.last_moment, horizon.decisions_per_year
    if not horizon.every:
        is_continuous = rate == "continuous" or (rate is None and years == math.inf)
        period = None if is_continuous else 1 / (rate if isinstance(rate, float) and rate else 1)
        return Timeline(calendar.time_of(last) if last and calendar else years, period)
    step = STEPS[horizon.every]
    period, is_monthly = in_years(step), isinstance(step, int)
    if not calendar:
        is_settled = years is None or is_monthly
        return Timeline(years if is_settled else period * math.floor((years or 0) / period + 1e-6), period)
    dates = DecisionCalendar(calendar, step, period)
    if is_monthly:
        return Timeline(period * dates.last_date_by(last) if last else years, period, dates)
    count = dates.last_date_by(last) if last else math.floor(dates.dates_in(years or 0.0))
    # The periods share the calendar's time equally, so that the last date is discounted as it should be.
    period = dates.time_of(count) / count if count > 0 and not runs_on else period / _MEAN_YEAR
    return Timeline(
        None if years is None and not last else count * period, period, replace(dates, period=period)
    )


def check_until(horizon: Horizon, calendar: Calendar | None) -> Found:
    if not (last := horizon.last_moment):
        return
    if not calendar:
        yield "horizon.until", "is a date, so say when t = 0 is. Give start_year or start_date"
    elif last < calendar.anniversary(0):
        yield "horizon.until", f"{horizon.until} is before the start, {calendar.start}"
    elif last.year - calendar.start.year > limits.YEARS:
        yield "horizon.until", f"is more than the limit of {limits.YEARS:,} years after the start"


def until_between_dates(horizon: Horizon, dates: DecisionCalendar | None) -> Found:
    """Warn if no decision falls on `until`, and name the last one before it."""
    if dates and (last := horizon.last_moment):
        moment = dates.moment_of(dates.last_date_by(last))
        if horizon.until not in (moment, moment.date()):
            shown = f"{moment:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
            following = f"{dates.moment_of(dates.last_date_by(last) + 1):%Y-%m-%d %H:%M}"
            yield (
                "horizon.until",
                f"no decision falls on {horizon.until}, so the last is that of {shown}, and states are paid "
                f"for no time after it. To take in the next period, write {following.removesuffix(' 00:00')}",
            )
