"""When each column of a panel of futures delivers, from its heading."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from roval.calibration.futures_panels.contract_codes import contract_code, deliveries
from roval.calibration.histories.clock import DAYS_A_YEAR
from roval.calibration.histories.history import Dates, Floats
from roval.reading.curves.labels import Form, period_label
from roval.reading.tabular.cells import words

_BRACKETS = re.compile(r"[(\[].*?[)\]]")
_NOT_A_PRICE = re.compile(r"%|vol|volume|oi|interest|open|high|low|change|chg|returns?|ttm|expiry|maturity")
_SPOT = re.compile(r"spot|cash")
# The years in each unit, and those that its contracts deliver over.
_UNITS = {
    re.compile(r"y|yrs?|years?|cal|cy"): (1.0, 1.0),
    re.compile(r"q|qtr|quarters?"): (0.25, 0.25),
    re.compile(r"w|wks?|weeks?"): (7 / DAYS_A_YEAR, 0.0),
    re.compile(r"d|days?"): (1 / DAYS_A_YEAR, 0.0),
}


@dataclass(frozen=True)
class Maturity:
    """A delivery of `length` years, which is always `years` ahead or else `begins` on a set date."""

    years: float = 0.0
    length: float = 0.0
    begins: np.datetime64 | None = None

    def on(self, dates: Dates) -> Floats:
        """Return the years from each date to the middle of delivery, or NaN once delivery has begun."""
        if self.begins is None:
            return np.full(len(dates), self.years)
        ahead = (self.begins - dates) / np.timedelta64(1, "D") / DAYS_A_YEAR
        return np.where(ahead > 0, ahead + self.length / 2, np.nan)


def read_maturities(headings: Sequence[str]) -> list[Maturity | None]:
    """Return each heading's maturity, or None if it gives none.

    A heading such as NG12 is taken to count months, since only its dates can show it to be a contract's code.
    """
    return [
        _numbered(each) or _named(each) if contract_code(each) else _named(each) or _numbered(each)
        for each in map(_bare, headings)
    ]


def dated_maturities(quoted: Mapping[str, Dates]) -> tuple[list[Maturity], list[str]]:
    """Return the maturities of headings that give one, from the dates of their prices, and any warnings."""
    months, warnings = deliveries({_bare(heading): dates for heading, dates in quoted.items()})
    return [
        Maturity(length=1 / 12, begins=months[_bare(heading)].astype("datetime64[ms]"))
        if _bare(heading) in months
        else maturity
        for heading, maturity in zip(quoted, read_maturities(list(quoted)), strict=True)
        if maturity
    ], warnings


def _bare(heading: str) -> str:
    """Return the heading without its unit, or nothing if the column holds no prices."""
    bare = _BRACKETS.sub(" ", heading).strip()
    return "" if any(map(_NOT_A_PRICE.fullmatch, words(bare))) else bare


def _named(heading: str) -> Maturity | None:
    label = period_label(heading)
    if label is None or label.form == Form.FISCAL_YEAR:
        return None
    return Maturity(length=label.months / 12, begins=np.datetime64(label.begin, "ms"))


def _numbered(heading: str) -> Maturity | None:
    """Read a heading's maturity. F5, CL05, M+5 and 5M are five months; Q+2 and 2Y have their own units."""
    if any(map(_SPOT.fullmatch, words(heading))):
        return Maturity()
    numbers = re.findall(r"\d+(?:\.\d+)?", heading)
    if len(numbers) != 1 or float(numbers[0]) >= 1000 or re.search(r"(?i)\bcal\W*\d\d", heading):
        return None
    # A unit stands beside the number; further off, it may be part of a name.
    before, after = (words(each) for each in heading.split(numbers[0]))
    beside = [*after[:1], *before[-1:]]
    unit, length = next(
        (found for pattern, found in _UNITS.items() if any(map(pattern.fullmatch, beside))), (1 / 12, 0.0)
    )
    return Maturity(float(numbers[0]) * unit, length)
