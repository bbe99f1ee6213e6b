"""Headings that end in a month and a year, as CLZ5, CLZ25 and Dec5 do for December 2025.

A short year is completed from the dates on which the column is quoted. Some tickers only look like codes: NG1
and TTF2 count the contracts from the nearest one. So the columns of one product are judged together.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from roval.calibration.histories.history import Dates, Floats
from roval.reading.curves.labels import part_of_year

_MONTH_LETTERS = "FGHJKMNQUVXZ"
_CODE = re.compile(
    rf"(?<![A-Z0-9])(?!MONTH|MTH|TERM|WEEK|WK|AVG)(?P<product>[A-Z]{{0,4}})(?P<letter>[{_MONTH_LETTERS}])"
    r"(?P<year>\d\d?|(?:19|20)\d\d)(?![A-Z0-9]|[-/ ']+\d)"
)
_NAMED_MONTH = re.compile(r"(?P<month>[^\W\d_]{3,})[-_ ']*(?P<year>\d)(?!\w|[-/, ']+\d)")
# Alone, these letters stand for future, month and quarter.
_UNIT_LETTERS = set("FMQ")
# After its last quote, a panel's nearest contract and its farthest deliver within this many months.
_NEAREST, _FARTHEST = 48, 180


@dataclass(frozen=True)
class ContractCode:
    """A futures contract's name, such as CLZ25. `letter` is empty if its month is spelled out."""

    product: str
    letter: str
    month: int
    year: str

    def delivery(self, quoted: Dates) -> np.datetime64:
        """Return the first month of delivery that fits the code and is not before most of the quotes."""
        middle = int(quoted[len(quoted) // 2].astype("datetime64[M]").astype(np.int64))
        earliest = 1970 + (middle - self.month + 12) // 12
        if len(self.year) > 1:  # A longer year is plain even if it precedes the quotes.
            earliest -= 50
        year = earliest + (int(self.year) - earliest) % 10 ** len(self.year)
        return np.datetime64(12 * (year - 1970) + self.month - 1, "M")


def contract_code(heading: str) -> ContractCode | None:
    if (match := _NAMED_MONTH.search(heading)) and (part := part_of_year(match["month"])):
        return ContractCode("", "", part[0], match["year"])
    if match := _CODE.search(heading.upper() if heading.islower() else heading):
        month = _MONTH_LETTERS.index(match["letter"]) + 1
        return ContractCode(match["product"], match["letter"], month, match["year"])
    return None


def deliveries(quoted: Mapping[str, Dates]) -> tuple[dict[str, np.datetime64], list[str]]:
    """Return the month of delivery of each heading that names a contract, and warnings of any doubt.

    `quoted` has the dates on which each heading's column has a price.
    """
    products = defaultdict[str, dict[str, ContractCode]](dict)
    for heading in quoted:
        if code := contract_code(heading):
            products[code.product][heading] = code
    found: dict[str, np.datetime64] = {}
    warnings = []
    for codes in products.values():
        months = {heading: code.delivery(quoted[heading]) for heading, code in codes.items()}
        ahead = np.array([month - quoted[name][[0, -1]].astype("M8[M]") for name, month in months.items()])
        are_contracts, is_certain = _are_contracts(list(codes.values()), *ahead.astype(float).T)
        if are_contracts:
            found |= months
        if not is_certain:
            heading = next(iter(codes))
            warnings.append(_doubt(heading, codes[heading], months[heading], are_contracts))
    return found, warnings


def _are_contracts(codes: list[ContractCode], from_first: Floats, from_last: Floats) -> tuple[bool, bool]:
    """Return whether one product's codes name contracts rather than count them, and whether that is certain.

    `from_first` and `from_last` are the months from each column's first and last quotes to the delivery that
    its code would name.
    """
    letters, numbers = {code.letter for code in codes}, [int(code.year) for code in codes]
    if not codes[0].product and letters <= _UNIT_LETTERS and max(numbers) < 1000:
        return False, True
    # No ticker of a counted series ends in Z.
    if letters & {"", "Z"}:
        return True, True
    outlives = bool(from_last.min() < 0)
    is_unlikely = bool(from_first.min() < 0 or from_last.min() > _NEAREST or from_last.max() > _FARTHEST)
    # A counted series keeps one ticker, or one for months and one for quarters.
    if len(letters) > 1 and letters != {"M", "Q"}:
        return bool(codes[0].product) or not is_unlikely, not is_unlikely
    if min(numbers) == 1 or numbers[0] == 0:
        return False, outlives or is_unlikely
    if all(len(code.year) > 1 for code in codes):
        return not is_unlikely, not is_unlikely
    return not (outlives or is_unlikely), False


def _doubt(heading: str, code: ContractCode, month: np.datetime64, is_contract: bool) -> str:
    named, counted = f"{month.item():%b %Y}", f"number {int(code.year)} from the nearest contract"
    if is_contract:
        return f"{heading} is read as the contract for {named}. If it is {counted}, give --maturities."
    return f"{heading} is read as {counted}. If it is the contract for {named}, head the columns like that."
