"""What a heading says about the dates or times under it."""

import re

from roval.reading.tabular.cells import words

MONTH_WORDS = {"month", "mo", "monat", "mes", "mois", "月", "月份"}
DAY_WORDS = {"day", "dy", "tag", "día", "jour", "日"}

_MOST_WORDS = 5
_DATE = re.compile(
    r"date|dates|datetime|time|timestamp|day|week|month|quarter|year|period|mtu|yyyymm(dd)?"
    r"|datum|zeit|monat|jahr|fecha|año|data|dato|jour|mois|année|.*(日期|时间|月份|年份).*|年|月|日|年月"
)
# Some publishers run the words together, as in INTERVALENDTIME.
_SPAN, _STAMP = r"(hour|interval|period|time|date)?", r"(time|date|zeit)?"
_END = re.compile(
    rf"{_SPAN}end(s|e|ed|ing)?{_STAMP}|he|to|until|bis|lieferende|fin|hasta|.*(结束|截止|終了).*"
)
_START = re.compile(
    rf"{_SPAN}(start(s|ing)?|begin(n|ning)?){_STAMP}|hb|from|von|anfang|lieferbeginn|début|.*(开始|開始).*"
)
_EVENT = re.compile(r"expiry|expiration|maturity|updated|modified|published|created")
_HOUR = re.compile(r"hours?|hr|h|he|hb|hour(end|begin)\w*|stunde|hora|heure|ora|uur|godzina|小时")
_PERIOD = re.compile(
    r"(settlement|trading)?(period|interval)(s|e|o|l|id|no)?|période|per[ií]odo|block|slot|sp|isp|ptu|mtu|hh|qh"
    r"|halfhour|quarterhour|viertelstunde|time|.*(时段|时刻|時刻|コマ).*"
)
_AMOUNT = re.compile(r"prices?|preis|per|load|full|running|ahead|cost|value|[kmg]wh?|duration")


def names_a_date(heading: str) -> bool:
    return _has(heading, _DATE)


def names_ends(heading: str) -> bool:
    return _is_short(heading) and _has(heading, _END)


def names_starts(heading: str) -> bool:
    return _is_short(heading) and _has(heading, _START)


def names_an_event(heading: str) -> bool:
    """Whether a heading names the day that a contract expires or a row was written, which dates no value."""
    return _has(heading, _EVENT)


def names_hours(heading: str) -> bool:
    """Whether a heading names hours, as Delivery hour does and Half hour does not."""
    return names_part_of_day(heading) and _has(heading, _HOUR) and not {"half", "quarter"} & {*words(heading)}


def names_part_of_day(heading: str) -> bool:
    """Whether a heading names parts of the day: Settlement period does, and Full load hours does not."""
    named = _has(heading, _HOUR) or _has(heading, _PERIOD)
    return named and _is_short(heading) and not _has(heading, _AMOUNT)


def _has(heading: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words(heading[:200])))


def _is_short(heading: str) -> bool:
    return len(words(heading[:200])) <= _MOST_WORDS
