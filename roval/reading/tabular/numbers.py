"""One number as it is written, before the rest of its column says which mark is the decimal one."""

import math
import re
from typing import NamedTuple

from roval.reading.limits import MAX_VALUE_LENGTH
from roval.reading.options import DecimalMark
from roval.reading.tabular.cells import plain

_CURRENCY = r"[A-Z]{0,2}\$|[€£¥₹₩₽元]|USD|EUR|GBP|CNY|RMB|JPY|CHF|CAD|AUD|INR|BRL|NOK|SEK|DKK|PLN"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<late_sign>[-+]?)"
    r"(?P<digits>\.\d+|\d(?:[\d.,' ]*\d)?\.?)(?:[eE](?P<exponent>[-+]?\d{1,3}))?"
    rf"(?:(?P<scale> ?%|[KMB万亿])| ?(?P<after>{_CURRENCY})| ?(?P<unit>(?![\d_])[\w€£¥$°][^,;]*))?"
)
_POWERS_OF_TEN = {"": 0, "%": -2, "K": 3, "万": 4, "M": 6, "亿": 8, "B": 9}
# Thousands come in threes, or as in India's 12,34,567.
_WITH_DECIMAL_POINT = re.compile(r"(\d*|[1-9]\d{0,2}([,' ])\d{3}(\2\d{3})*|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?")
_SWAP_MARKS = str.maketrans(".,", ",.")
_DROP_GROUPING = str.maketrans("", "", ",' ")


class Spelling(NamedTuple):
    """A number's value under each decimal mark (None if that cannot be right), and what surrounds it."""

    with_point: float | None
    with_comma: float | None
    currency: str
    scale: str
    unit: str
    bracketed: bool

    def value(self, mark: DecimalMark) -> float | None:
        return self.with_point if mark == DecimalMark.POINT else self.with_comma

    @property
    def proven_mark(self) -> DecimalMark | None:
        if self.with_comma is None:
            return DecimalMark.POINT
        return DecimalMark.COMMA if self.with_point is None else None


def spell(text: str) -> Spelling | None:
    """Return how `text` can be read as a number, or None. Brackets mean a negative, as in accounts."""
    if len(text) > MAX_VALUE_LENGTH:
        return None
    text = plain(text)
    bracketed = text.startswith("(") and text.endswith(")")
    match = _NUMBER.fullmatch(text[1:-1] if bracketed else text)
    if match is None:
        return None
    sign = match["sign"] + match["late_sign"] + "-" * bracketed
    if len(sign) > 1:
        return None
    scale = (match["scale"] or "").strip()
    exponent = int(match["exponent"] or 0) + _POWERS_OF_TEN[scale]
    with_point = _value(sign, match["digits"], exponent)
    with_comma = _value(sign, match["digits"].translate(_SWAP_MARKS), exponent)
    if match["exponent"] and with_point is not None and with_comma is not None:
        # 1.234E+03 has no thousands mark.
        with_point = None if "," in match["digits"] else with_point
        with_comma = None if "." in match["digits"] else with_comma
    if with_point is None and with_comma is None:
        return None
    currency = (match["before"] or "") + (match["after"] or "")
    return Spelling(with_point, with_comma, currency, scale, match["unit"] or "", bracketed)


def _value(sign: str, digits: str, exponent: int) -> float | None:
    if not _WITH_DECIMAL_POINT.fullmatch(digits):
        return None
    value = float(f"{sign}{digits.translate(_DROP_GROUPING)}e{exponent}")
    return value if math.isfinite(value) else None
