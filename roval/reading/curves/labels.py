"""One period as it is named: a year, half, season, quarter or month, or a contract for one."""

import re
from datetime import datetime
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from roval.reading.dates.date_forms import date_form
from roval.reading.limits import MAX_VALUE_LENGTH
from roval.reading.tabular.cells import Cell, as_text, plain

_GAP = r"[-_/.,' ]*"
_LONG = r"(?P<year>(?:19|20|21)\d\d)"
_ANY = r"(?P<year>(?:19|20|21)?\d\d)"
_NEXT = r" ?[-/] ?(?P<next>(?:\d\d)?\d\d)"
# Estimate, forecast, actual or plan, and the marks of footnotes.
_REMARK = re.compile(r"(?<=\d) ?(?:[efap]|est\.?|\((?:[efap]|\d)\))?[*†¹²³]*$")
_YEAR = re.compile(rf"(?:(?:year|yr|y){_GAP})?{_LONG}(?:[.,]0|[.,]000?| ?年)?")
_CALENDAR_YEAR = re.compile(rf"(?:calendar(?: year)?|cal|cy){_GAP}{_ANY}")
# Y-27 is a year of the calendar, but Year 10 and Y-10 are years of a project.
_SHORT_YEAR = re.compile(r"(?:year|yr|y)(?:[-_]| ?')(?P<year>[2-8]\d)")
_FISCAL_YEAR = re.compile(rf"fy{_GAP}{_ANY}(?:{_NEXT})?")
_SPLIT_YEAR = re.compile(_LONG + _NEXT)
_SEASON = re.compile(rf"(?:sum(?:mer)?|(?P<winter>win(?:ter)?)){_GAP}{_ANY}(?:{_NEXT})?")
_YEAR_FIRST = re.compile(rf"{_ANY}{_GAP}(?P<part>[^\W\d]+\.? ?\d?|\d[qh])")
_YEAR_LAST = re.compile(rf"(?P<part>[^\W\d]+|[^\W\d]+ ?\d|\d[qh]){_GAP}{_ANY}")
_PHRASE_THEN_YEAR = re.compile(rf"(?P<part>.+?)(?: of)?[-_/,' ]+{_ANY}")
_YEAR_THEN_PHRASE = re.compile(rf"{_LONG}[-_/,年 ]+(?P<part>.+)")
_ORDINALS = {
    "first": "1",
    "second": "2",
    "third": "3",
    "fourth": "4",
    "一": "1",
    "二": "2",
    "三": "3",
    "四": "4",
}
_ORDINAL = re.compile("|".join(_ORDINALS))
_PARTS = tuple(
    (
        re.compile(rf"(?:{name})[-_. ]*0?(\d\d?)|第?(\d)(?:st|nd|rd|th|er|e|ème|[.º°o])?[- ]?(?:{name})"),
        months,
    )
    for name, months in (
        ("q|qtr|quarter|quartal|kwartaal|trimestre|季度", 3),
        ("h|half|half[- ]year|halbjahr|semester|semestre", 6),
    )
)
_NUMBERED_MONTH = re.compile(r"m[-_]?(0[1-9]|1[0-2])")
_MONTH_CODES = "FGHJKMNQUVXZ"
_ROOT = r"(?!WK|WEEK|AVG)(?:[A-Z]{1,3}|\d[A-Z]{1,2}(?! )|[A-Z]{1,2}\d(?! ))"
_FUTURE = re.compile(rf"{_ROOT} ?(?P<code>[{_MONTH_CODES}]){_ANY}(?:[ .(].*)?")


class Form(Enum):
    """What is left in doubt by the way a period is named."""

    CERTAIN = auto()
    PLAIN_YEAR = auto()  # fiscal, if its heading says so
    FISCAL_YEAR = auto()  # `year` is the one that it ends in
    MONTH_OR_DAY = auto()  # Jan-27


class Label(NamedTuple):
    year: int
    month: int
    months: int
    form: Form = Form.CERTAIN

    @property
    def begin(self) -> datetime:
        return datetime(self.year, self.month, 1)


def period_label(cell: Cell) -> Label | None:
    """The period that a cell names, or None. A date names none: its neighbours say how long it lasts."""
    text = "" if isinstance(cell, datetime) else plain(as_text(cell))
    return _label(text) if len(text) <= MAX_VALUE_LENGTH else None


def part_of_year(text: str) -> tuple[int, int] | None:
    """The first month and the number of months of `Mar`, `M03`, `Q2`, `2nd quarter` or `H1`."""
    text = text.lower().rstrip(".")
    numbered = _ORDINAL.sub(lambda ordinal: _ORDINALS[ordinal[0]], text)
    for pattern, months in _PARTS:
        if (match := pattern.fullmatch(numbered)) and 1 <= (
            number := int(match[1] or match[2])
        ) <= 12 // months:
            return (number - 1) * months + 1, months
    if match := _NUMBERED_MONTH.fullmatch(text):
        return int(match[1]), 1
    form = date_form(f"{'jul' if text == 'jly' else text} 2000") if text.isalpha() else None
    return (form.readings[None][1], 1) if form else None


@lru_cache(maxsize=4096)
def _label(written: str) -> Label | None:
    text = _REMARK.sub("", written.lower())
    if match := _YEAR.fullmatch(text):
        return Label(_year(match), 1, 12, Form.PLAIN_YEAR)
    if match := _CALENDAR_YEAR.fullmatch(text) or _SHORT_YEAR.fullmatch(text):
        return Label(_year(match), 1, 12)
    if (match := _SEASON.fullmatch(text)) and _runs_on(match):
        return Label(_year(match), 10 if match["winter"] else 4, 6)
    for pattern in (_YEAR_LAST, _YEAR_FIRST, _PHRASE_THEN_YEAR, _YEAR_THEN_PHRASE):
        if (match := pattern.fullmatch(text)) and (part := part_of_year(match["part"])):
            # A day is not written Jan27 or Jan '27.
            named_month = part[1] == 1 and not any(map(str.isdigit, match["part"]))
            doubtful = named_month and len(match["year"]) == 2 and not text.isalnum() and "'" not in text
            return Label(_year(match), *part, Form.MONTH_OR_DAY if doubtful else Form.CERTAIN)
    form = date_form(text) if len(text) <= len("2027 - m01") else None
    if form and not form.has_day and "q" not in text and 1 <= form.readings[None][1] <= 12:
        return Label(*form.readings[None][:2], 1)
    if (match := _FISCAL_YEAR.fullmatch(text) or _SPLIT_YEAR.fullmatch(text)) and _runs_on(match):
        return Label(_year(match) + bool(match["next"]), 1, 12, Form.FISCAL_YEAR)
    if match := _FUTURE.fullmatch(written):
        return Label(_year(match), _MONTH_CODES.index(match["code"]) + 1, 1)
    return None


def _year(match: re.Match[str]) -> int:
    year = int(match["year"])
    return year if year > 99 else year + (2000 if year < 90 else 1900)


def _runs_on(match: re.Match[str]) -> bool:
    """True of 2027/28, but not of 2027-30."""
    return not match["next"] or int(match["next"]) % 100 == (_year(match) + 1) % 100
