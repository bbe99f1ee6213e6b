"""One date as it is written, before the rest of its column says whether the day or the month comes first."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from roval.reading.limits import MAX_VALUE_LENGTH
from roval.reading.options import DateOrder
from roval.reading.tabular.cells import plain

# English, German, French, Spanish, Portuguese, Italian and Dutch. A name may be cut to three letters or more.
_MONTH_NAMES = (
    "january januar jänner janvier enero janeiro gennaio januari",
    "february februar février fevrier febrero fevereiro febbraio februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_INTERVAL = re.compile(r"(.{7,}?)(?: - | to | bis | ?[~至] ?|/(?=\d{4}-\d\d-))(?=.*\d).+")
_CLOCK = re.compile(
    r"(?:^|t|,? +)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?:(?P<utc>z|utc)|gmt)?(?:(?P<sign>[-+])(?P<zone_hours>[01]\d):?(?P<zone_minutes>[0-5]\d)?)?"
    r"(?: ?\(?[a-z]{1,3}t(?:/[a-z]{1,3}t)?\)?| ?\(utc\)| uhr)?$"
)
_BARE_HOUR = re.compile(r"(\d+[-/.]\d+[-/.]\d+[ t]\d\d?)\*?")
_COMPACT_TIME = re.compile(r"(\d{8}|\d{4}-\d\d-\d\d)[:t _-]([0-2]\d)([0-5]\d)([0-5]\d)?(z|[-+]\d{4})?")
_HOUR_RANGE = re.compile(r"([01]?\d|2[0-3]) ?h? ?- ?\d\d? ?h?")
_DAY_FRACTION = re.compile(r"[01]([.,]\d+)?")
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* |(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of)\b|(?:星期|周).$"
)
_TOKEN = re.compile(r"\d+|[a-zà-ÿ]+|[^-/.,' 年月日]")

YearMonthDay = tuple[int, int, int]


class DateForm(NamedTuple):
    """The ways to read one date, which may be impossible dates. If the order is plain, its key is None."""

    readings: dict[DateOrder | None, YearMonthDay]
    clock: timedelta = timedelta()
    utc_offset: timedelta | None = None
    has_day: bool = True
    short_year: bool = False


def date_form(text: str) -> DateForm | None:
    """Return how `text` can be read as a date, or None. An interval stands for its start."""
    if len(text) > MAX_VALUE_LENGTH:
        return None
    text = " ".join(plain(text).lower().split())
    if interval := _INTERVAL.fullmatch(text):
        text = interval[1]
    if compact := _COMPACT_TIME.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5] or ''}"
    if hour := _BARE_HOUR.fullmatch(text):
        text = f"{hour[1]}:00"
    match = _CLOCK.search(text)
    form = _calendar_form(text[: match.start()] if match else text)
    if form is None or match is None:
        return form
    time = clock_and_offset(match[0])
    return None if time is None else DateForm(form.readings, *time, form.has_day, form.short_year)


def time_of_day(text: str, named: bool = False) -> timedelta | None:
    """Read a clock time that stands alone in its cell, or the start of a range of them.

    Under a heading that is `named` as times, so is 00 - 01 or a spreadsheet's fraction of a day.
    """
    text = plain(text[:MAX_VALUE_LENGTH]).lower()
    if named and (hours := _HOUR_RANGE.fullmatch(text)):
        return timedelta(hours=int(hours[1]))
    if named and _DAY_FRACTION.fullmatch(text) and (share := float(text.replace(",", "."))) <= 1:
        return timedelta(seconds=round(share * 86_400))
    match = _CLOCK.fullmatch(re.split(r"[-~]| to | bis ", text)[0].strip().rstrip("*x"))
    return _clock(match) if match else None


@lru_cache(maxsize=4096)
def clock_and_offset(text: str) -> tuple[timedelta, timedelta | None] | None:
    """Read the part of a date that gives the time of day, and any offset from UTC."""
    match = _CLOCK.fullmatch(text.lower()) if len(text) <= MAX_VALUE_LENGTH else None
    if match is None or (clock := _clock(match)) is None:
        return None
    if match["sign"]:
        offset = timedelta(hours=int(match["zone_hours"]), minutes=int(match["zone_minutes"] or 0))
        return clock, offset * int(match["sign"] + "1")
    return clock, timedelta() if match["utc"] else None


def _clock(match: re.Match[str]) -> timedelta | None:
    hour = int(match["hour"])
    if hour > (12 if match["half"] else 24):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    return timedelta(hours=hour, minutes=int(match["minute"]), seconds=round(float(match["second"] or 0)))


@lru_cache(maxsize=1024)
def _calendar_form(text: str) -> DateForm | None:
    tokens = _TOKEN.findall(_FILLER.sub("", text))
    # Each token becomes a letter: Y for four digits, n for one or two, M for a month's name.
    shape = "".join(map(_kind, tokens))
    numbers = [int(token) if token.isdecimal() else _MONTHS.get(token, 0) for token in tokens]
    match shape, numbers:
        case "Ynn" | "YMn", [year, month, day]:
            return _certain(year, month, day)
        case "nMY", [day, month, year]:
            return _certain(year, month, day)
        case "MnY", [month, day, year]:
            return _certain(year, month, day)
        case "Mnn", [month, day, year]:
            return _certain(_full_year(year), month, day)
        case "Yn" | "YM" | "Ymn", [year, *_, month]:
            return _month(year, month)
        case "nY" | "MY", [month, year]:
            return _month(year, month)
        case "Mn", [month, year] if len(tokens[1]) == 2:
            return _month(_full_year(year), month)._replace(short_year=True)
        case "nM", [year, month] if len(tokens[0]) == 2:
            return _month(_full_year(year), month)._replace(short_year=True)
        case ("Yqn", [year, _, quarter]) | ("qnY", [_, quarter, year]):
            return _month(year, 3 * quarter - 2)
        case "Ywn", [year, _, week] if 1 <= week <= 53:
            monday = date.fromisocalendar(year, 1, 1) + timedelta(weeks=week - 1)
            return _certain(monday.year, monday.month, monday.day)
        case "Y", [year] if "年" in text:
            return _month(year, 1)
        case "nnY", [first, second, year]:
            return DateForm(
                {DateOrder.DAY_FIRST: (year, second, first), DateOrder.MONTH_FIRST: (year, first, second)}
            )
        case "nnn" | "nMn", [first, second, third]:
            readings: dict[DateOrder | None, YearMonthDay] = {}
            if len(tokens[2]) == 2 and "年" not in text:
                readings[DateOrder.DAY_FIRST] = (_full_year(third), second, first)
                if shape == "nnn":
                    readings[DateOrder.MONTH_FIRST] = (_full_year(third), first, second)
            if len(tokens[0]) == 2:
                readings[DateOrder.YEAR_FIRST] = (_full_year(first), second, third)
            return DateForm(readings) if readings else None
        case "8", [digits] if 1800_00_00 < digits < 2200_00_00:
            return _certain(digits // 10_000, digits // 100 % 100, digits % 100)
    return None


def _kind(token: str) -> str:
    if token.isdecimal():
        if len(token) == 4 and 1700 <= int(token) < 2300:
            return "Y"
        return {1: "n", 2: "n", 8: "8"}.get(len(token), "?")
    return "M" if token in _MONTHS else token if token in ("m", "q", "w") else "?"


def _certain(year: int, month: int, day: int) -> DateForm:
    return DateForm({None: (year, month, day)})


def _month(year: int, month: int) -> DateForm:
    return DateForm({None: (year, month, 1)}, has_day=False)


def _full_year(two_digits: int) -> int:
    return two_digits + (2000 if two_digits < 50 else 1900)
