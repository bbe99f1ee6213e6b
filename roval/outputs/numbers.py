"""Numbers as text, with no more digits than their error allows."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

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
    """Format a number to the nearest 10 ** `place`, with an exponent only if it is tiny or huge."""
    place = max(place, -300)
    count = rounding(number / 10.0**place)
    is_tiny = place < -12 and (abs(number) < 1e-9 or not count)
    if count and (is_tiny or abs(number) >= 1e15):
        return f"{count * 10.0**place:.{len(str(abs(count))) - 1}e}"
    return f"{count * 10.0**place:,.{0 if is_tiny else max(-place, 0)}f}"


@dataclass(frozen=True)
class Money:
    """One scale and one last digit for a group of amounts, as in a table or on an axis."""

    unit: str  # "million CNY"; may be empty
    scale: float  # amounts are divided by it
    place: int

    @classmethod
    def fitting(cls, size: float, currency: str | None, error: float = 0.0, digits: int = 5) -> "Money":
        """Choose the scale and last digit for amounts up to about `size`."""
        label, scale = (currency or "").strip(), 1.0
        if _BARE_CURRENCY.fullmatch(label):
            scale, word = next((pair for pair in _SCALES if abs(size) >= pair[0]), (1.0, ""))
            label = f"{word} {label}".strip()
        return cls(label, scale, last_place(size / scale, digits, error / scale))

    def figure(self, amount: float, rounding: Rounding = round) -> str:
        return rounded(amount / self.scale, self.place, rounding)

    def figure_of_its_own(self, amount: float, rounding_error: float = 0.0) -> str:
        """Format an amount with more digits than the group's if it would have fewer than two."""
        if abs(amount) <= rounding_error:
            return self.figure(0.0)
        return rounded(amount / self.scale, min(self.place, last_place(amount / self.scale, 2)))

    def text(self, amount: float, rounding: Rounding = round) -> str:
        return f"{self.figure(amount, rounding)} {self.unit}".strip()


def money(amount: float, currency: str | None, error: float = 0.0, digits: int = 3) -> str:
    """Word an amount, as in 38.7 million CNY. If its error would round it away, give that too."""
    if not is_lost_in(amount, error):
        return Money.fitting(amount, currency, error, digits).text(amount)
    unit = Money.fitting(max(abs(amount), error), currency, digits=2)
    return f"{unit.figure_of_its_own(amount)} ± {unit.text(error)}"


def is_lost_in(amount: float, error: float) -> bool:
    return abs(amount) < 2 * error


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


class TimeUnit(NamedTuple):
    name: str
    per_year: int


YEAR, MONTH, DAY, HOUR = (
    TimeUnit("year", 1),
    TimeUnit("month", 12),
    TimeUnit("day", 365),
    TimeUnit("hour", 8760),
)


def _is_whole(count: float) -> bool:
    return abs(count - round(count)) < 1e-6


def years(span: float) -> str:
    """A length of time: `2.5 years`, `4.1 months`, `12 days`."""
    unit = next((each for each in (YEAR, MONTH, DAY) if span * each.per_year >= 1), HOUR if span else YEAR)
    text = level(span * unit.per_year, 3 if unit is YEAR else 2)
    return f"{text} {unit.name}{'' if text == '1' else 's'}"


def date(t: float, epoch: float | None) -> str:
    """Word a time as `today`, `day 35`, `month 7`, `year 10` or `year 10 (2022)`."""
    if t == 0:
        return "today"
    if _is_whole(t * 4) and t > 0.1:
        text = f"year {level(t, 6)}"
    elif _is_whole(t * MONTH.per_year) and 0.05 < t < 10:
        text = f"month {round(t * MONTH.per_year)}"
    elif t >= 1:
        text = f"year {level(t, 3)}"
    else:
        unit = (
            DAY if t * DAY.per_year > 3 or (t * DAY.per_year > 0.5 and _is_whole(t * DAY.per_year)) else HOUR
        )
        count = t * unit.per_year
        text = f"{unit.name} {round(count) if count > 0.9 else level(count, 2)}"
    return text + ("" if epoch is None else f" ({math.floor(epoch + t + 1e-9)})")
