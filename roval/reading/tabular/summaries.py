"""Rows that sum up the others, and so are no data of their own."""

import math
import re
from collections.abc import Mapping, Sequence
from statistics import fmean, median

from roval.reading.tabular.cells import words

_TOTAL = re.compile(r"(sub|grand)?totals?|totale|totaal|sum|summe|gesamt\w*|insgesamt|合计|总计|小计|合計")
_STATISTICS = (
    (re.compile(r"average|avg|mean|mittel(wert)?|durchschnitt|moyenne|平均值?"), fmean),
    (re.compile(r"median"), median),
    (re.compile(r"min(imum)?"), min),
    (re.compile(r"max(imum)?"), max),
)
_OTHER = re.compile(r"cagr|npv|check")
# Totals are often rounded, or are of rows that were.
_ROUNDING = 0.005

Figures = Mapping[str, float]


def names_a_summary(text: str) -> bool:
    patterns = (_TOTAL, _OTHER, *(pattern for pattern, _ in _STATISTICS))
    return any(pattern.fullmatch(word) for word in words(text) for pattern in patterns)


def names_a_total(text: str) -> bool:
    return any(map(_TOTAL.fullmatch, words(text)))


def says_only_total(text: str) -> bool:
    return names_a_total(text) and all(_TOTAL.fullmatch(word) or word == "grand" for word in words(text))


def summed_columns(row: Figures, others: Sequence[Figures], rounding: float = _ROUNDING) -> int:
    """Count the columns in which the row is the sum of the others."""
    sums = {name: sum(other.get(name, 0) for other in others) for name in row}
    return sum(
        value != 0 and math.isclose(value, sums[name], rel_tol=rounding) for name, value in row.items()
    )


def is_statistic(label: str, row: Figures, others: Sequence[Figures]) -> bool:
    """Whether the label names an average or an extreme, and each figure is that of the others."""
    columns = {name: [other[name] for other in others if name in other] for name in row}
    return bool(row) and any(
        all(
            len(columns[name]) > 1 and math.isclose(row[name], of(columns[name]), rel_tol=_ROUNDING)
            for name in row
        )
        for pattern, of in _STATISTICS
        if any(map(pattern.fullmatch, words(label)))
    )
