"""What the user can say about a curve when its file does not settle it."""

from dataclasses import dataclass
from typing import Literal

from roval.reading.options import DETECT_EVERYTHING, ReadOptions

PeriodLength = Literal["hour", "day", "week", "month", "quarter", "year"]


@dataclass(frozen=True)
class CurveOptions:
    """How to read a curve. Whatever is None is worked out from the file, or refused if ambiguous."""

    column: str | None = None
    date_column: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    period: PeriodLength | None = None
    year_end: int | None = None
    reading: ReadOptions = DETECT_EVERYTHING
