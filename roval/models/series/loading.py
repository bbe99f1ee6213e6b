"""From a series' config to a Series. A sweep loads a config thousands of times, so each stage is cached."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from pathlib import Path

from roval.errors import Fault, InputError
from roval.models.config.sections.series import SeriesConfig
from roval.models.series.calendar import Calendar
from roval.models.series.extension import is_under_a_year, mean_level
from roval.models.series.files import path_of, read_file
from roval.models.series.series import Clock, Series, digest_of
from roval.models.series.steps import Between, SeriesStep, fill_gaps, resolve_overlaps
from roval.models.series.typical_year import cut_to_turns, laid_out, opening_of, turns_needed
from roval.reading.curves.curve import Curve, read_curve
from roval.reading.curves.listed import listed_curve
from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import Period, add_months, span_name
from roval.reading.options import DateOrder, DatesAre, DecimalMark, ReadOptions, Repeats

_FLAG = re.compile(
    r"--(column|date-column|where|sheet|encoding|delimiter|decimal|date-order|repeats|timezone"
    r"|dates-are|time-column)\b"
    r"(?: (point|comma|dmy|mdy|ymd|first|ends|COLUMN=VALUE)\b)?"
)

_Content = bytes | tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class _Resolved:
    periods: tuple[Period, ...]
    steps: tuple[SeriesStep, ...]
    digest: str
    warnings: tuple[str, ...]
    clock: Clock


def load_series(
    name: str,
    config: SeriesConfig,
    calendar: Calendar | None,
    folder: Path,
    files: Mapping[str, bytes] | None = None,
) -> Series:
    """Load one series.

    `files` has the contents of any that are already read, by their names in the config, and any other is read
    from `folder`.
    """
    key = f"series.{name}"
    if calendar is None:
        message = "a series needs to know when t = 0 is. Give `start_year` or `start_date` at the top level."
        raise InputError(Fault(message, key=key))
    content: _Content = tuple((config.values or {}).items())
    path = ""
    if config.file is not None:
        content = (
            files[config.file] if files and config.file in files else read_file(name, config.file, folder)
        )
        path = str(path_of(config.file, folder))
    options = _options(config)
    try:
        curve = _curve(content, path, options)
    except InputError as error:
        raise InputError(_keyed(fault, key, path) for fault in error.faults) from error
    after = (config.after or 0.0) if curve.typical else config.after
    # Other curves resolve alike whatever `after` is, and share one entry of the cache.
    growth = after if curve.typical else None
    resolved = _resolved(content, path, options, calendar, config.between, config.scale, growth)
    warnings = [
        *resolved.warnings,
        *_typical_year_warnings(curve, config.after),
        *_empty_start_warnings(curve, calendar),
        *_short_year_warnings(resolved.steps, after),
    ]
    return Series(
        name=name,
        digest=hashlib.sha256(f"{resolved.digest} {after!r}".encode()).hexdigest(),
        calendar=calendar,
        periods=resolved.periods,
        steps=resolved.steps,
        after=after,
        file=config.file,
        column=curve.column,
        unit=config.unit,
        cautions=tuple(str(Fault(warning, path, key=key)) for warning in warnings),
        clock=resolved.clock,
        is_typical=curve.typical is not None,
    )


def _options(config: SeriesConfig) -> CurveOptions:
    reading = ReadOptions(
        sheet=config.sheet,
        encoding=config.encoding,
        delimiter=config.delimiter,
        decimal=DecimalMark(config.decimal) if config.decimal else None,
        date_order=DateOrder(config.date_order) if config.date_order else None,
        repeats=Repeats(config.repeats) if config.repeats else None,
        timezone=config.timezone,
        dates_are=DatesAre(config.dates_are) if config.dates_are else None,
        time_column=config.time_column,
    )
    where = tuple((config.where or {}).items())
    return CurveOptions(config.column, config.date_column, where, config.period, config.year_end, reading)


@lru_cache(maxsize=32)
def _curve(content: _Content, file: str, options: CurveOptions) -> Curve:
    return (
        read_curve(content, file, options) if isinstance(content, bytes) else listed_curve(content, options)
    )


@lru_cache(maxsize=32)
def _resolved(
    content: _Content,
    file: str,
    options: CurveOptions,
    calendar: Calendar,
    between: Between | None,
    scale: float | None,
    growth: float | None,
) -> _Resolved:
    curve, opening = _curve(content, file, options), opening_of(calendar)
    turns = turns_needed(curve.periods, opening) if curve.typical else 0
    periods, ahead = _on_starting_clock(
        laid_out(curve.periods, opening, turns) if turns else curve.periods, calendar
    )
    utc_offset = None if curve.utc_offset is None else curve.utc_offset + ahead
    clock = Clock(utc_offset, any(period.ahead for period in periods))
    if scale is not None:
        periods = tuple(period._replace(value=scale * period.value) for period in periods)
    steps, cautions = resolve_overlaps(periods, calendar)
    filled = tuple(fill_gaps(steps, between))
    if turns:
        filled = tuple(cut_to_turns(filled, opening, turns, growth or 0.0))
        closing = add_months(opening, 12)
        periods = tuple(period for period in periods if period.end > opening and period.begin < closing)
    return _Resolved(periods, filled, digest_of(filled, calendar), (*curve.warnings, *cautions), clock)


def _on_starting_clock(
    periods: tuple[Period, ...], calendar: Calendar
) -> tuple[tuple[Period, ...], timedelta]:
    """Put all the periods on the clock that the file shows at the start, and say how far they moved.

    So t = 0 is midnight there, in summer or winter, and the clock never changes afterwards.
    """
    start = calendar.anniversary(0)
    ahead = next((period for period in periods if period.end + period.ahead > start), periods[-1]).ahead
    moved = tuple(
        Period(period.begin + ahead, period.end + ahead, period.value, period.place, period.ahead - ahead)
        for period in periods
    )
    return moved, ahead


def _typical_year_warnings(curve: Curve, after: float | None) -> list[str]:
    if curve.typical is None or after is not None:
        return []
    return [f"{curve.typical}, so they are read as one year that repeats. If that is right, add `after: 0`."]


def _empty_start_warnings(curve: Curve, calendar: Calendar) -> list[str]:
    """Warn of empty cells before the first value.

    They cannot be refused as a gap, since the first value holds there.
    """
    empty = [(span, place) for span, place in curve.empty if span.end > calendar.anniversary(0)]
    if not empty:
        return []
    (span, place), first = empty[0], curve.periods[0]
    more = f", as are {len(empty) - 1} more" * (len(empty) > 1)
    return [
        f"{span_name(span.begin, span.end)} is empty in {place}{more}, so the first value, "
        f"{first.value:g} for {span_name(first.begin, first.end)}, stands in. If it is zero, write 0."
    ]


def _short_year_warnings(steps: tuple[SeriesStep, ...], after: float | None) -> list[str]:
    if after is None or not is_under_a_year(steps) or (level := mean_level(steps)) == steps[-1].value:
        return []
    return [f"the rows cover less than a year, so `after` goes on from their mean, {level:g}."]


def _keyed(fault: Fault, key: str, path: str) -> Fault:
    """Restate a fault of reading under the series' key, with a config's keys in place of flags."""

    def as_key(flag: re.Match[str]) -> str:
        value = "{COLUMN: VALUE}" if flag[1] == "where" else flag[2]
        return f"`{flag[1].replace('-', '_')}{f': {value}' if value else ''}`"

    message = _FLAG.sub(as_key, fault.message)
    if not path:
        return Fault(message, key=".".join(filter(None, [key, "values", fault.key])))
    return Fault(f"{fault.key}: {message}" if fault.key else message, path, fault.line, key)
