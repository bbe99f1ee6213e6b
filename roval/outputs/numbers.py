"""Numbers as text, with no more digits than their error allows."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
# Any other label may already hold a scale, as kEUR and 万元 do, so its amounts are left as they are.
_BARE_CURRENCY = re.compile(r"[A-Z]{3}|[$€£¥₹元]|(?i:yuan|euros?|dollars?|pounds?)|")
Rounding = Callable[[float], int]


def last_place(size: float, digits: int, error: float = 0.0) -> int:
    """The power of ten of the last digit to show: `digits` significant ones, or down to the error's first."""
    places = [math.floor(math.log10(abs(size))) + 1 - digits] if size else []
    places += [math.floor(math.log10(error))] if error else []
    return max(places, default=0)


def rounded(number: float, place: int, rounding: Rounding = round) -> str:
    """`number` to the nearest 10 ** `place`."""
    place = max(place, -300)
    count = rounding(number / 10.0**place)
    if count and (place < -12 or abs(number) >= 1e15):
        return f"{count * 10.0**place:.{len(str(abs(count))) - 1}e}"
    return f"{count * 10.0**place:,.{-place if -12 <= place < 0 else 0}f}"


@dataclass(frozen=True)
class Money:
    """One scale and one last digit for a group of amounts, as in a table or on an axis."""

    unit: str  # "million CNY"; may be empty
    scale: float  # amounts are divided by it
    place: int

    @classmethod
    def fitting(cls, size: float, currency: str | None, error: float = 0.0, digits: int = 5) -> "Money":
        """For amounts up to about `size`."""
        label, scale = (currency or "").strip(), 1.0
        if _BARE_CURRENCY.fullmatch(label):
            scale, word = next((pair for pair in _SCALES if abs(size) >= pair[0]), (1.0, ""))
            label = f"{word} {label}".strip()
        return cls(label, scale, last_place(size / scale, digits, error / scale))

    def figure(self, amount: float, rounding: Rounding = round) -> str:
        return rounded(amount / self.scale, self.place, rounding)

    def text(self, amount: float, rounding: Rounding = round) -> str:
        return f"{self.figure(amount, rounding)} {self.unit}".strip()


def money(amount: float, currency: str | None, error: float = 0.0, digits: int = 3) -> str:
    """For a sentence: 38.7 million CNY."""
    return Money.fitting(amount, currency, error, digits).text(amount)


def level(number: float, digits: int = 4) -> str:
    """A factor's level, or any other quantity. Whole digits are all kept, up to a million."""
    place = last_place(number, digits)
    text = rounded(number, min(place, 0) if abs(number) < 1e6 else place)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def percent(share: float, decimals: int = 1) -> str:
    return f"{rounded(share * 100, -decimals)}%"


def chance(probability: float, decimals: int = 1) -> str:
    """A percentage that never rounds what is possible to 0%, or what is unsure to 100%."""
    least = 10.0 ** (-2 - decimals)
    if 1e-9 < probability < least / 2:
        return f"<{percent(least, decimals)}"
    if 1e-9 < 1 - probability < least / 2:
        return f">{percent(1 - least, decimals)}"
    return percent(probability, decimals)


def years(span: float) -> str:
    text = level(span, 3)
    return f"{text} year{'' if text == '1' else 's'}"


def date(t: float, start_year: int | None) -> str:
    """`today`, `year 10` or `year 10 (2022)`."""
    if t == 0:
        return "today"
    return f"year {level(t)}" + ("" if start_year is None else f" ({start_year + math.floor(t + 1e-9)})")
