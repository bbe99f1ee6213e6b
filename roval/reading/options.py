"""What the user can say about a file when its content does not settle it."""

from dataclasses import dataclass
from enum import StrEnum


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class DateOrder(StrEnum):
    DAY_FIRST = "dmy"
    MONTH_FIRST = "mdy"
    YEAR_FIRST = "ymd"


class Repeats(StrEnum):
    """Which value stands for a date that has several."""

    FIRST = "first"
    LAST = "last"
    MEAN = "mean"


class DatesAre(StrEnum):
    """Which end of its interval a date or time marks."""

    STARTS = "starts"
    ENDS = "ends"


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Whatever is None is worked out from it, or refused if it is ambiguous."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    repeats: Repeats | None = None
    timezone: str | None = None
    dates_are: DatesAre | None = None
    time_column: str | None = None


DETECT_EVERYTHING = ReadOptions()
