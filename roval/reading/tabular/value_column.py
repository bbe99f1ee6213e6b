"""Which column holds the price, when the user has named none, or only a group."""

import re
from collections.abc import Collection
from itertools import pairwise

from roval.reading.dates.date_choice import holds_dates
from roval.reading.dates.date_column import DateColumn
from roval.reading.tabular.cells import Row, is_missing, words
from roval.reading.tabular.headings import names_a_date, names_part_of_day
from roval.reading.tabular.number_columns import holds_numbers
from roval.reading.tabular.table import Table

_SAMPLE_ROWS = 200
_PRICE_NAME = re.compile(
    r"price|close|closelast|closingprice|closeprice|last|lastprice|pxlast|settle|settlement|settlementprice"
    r"|latest|latestprice|value|obsvalue|preis|schluss|schlusskurs|zuletzt|prix|dernier|precio|último|cierre"
    r"|收盘|收盘价|价格|最新|最新价"
)
_PRICE_WORD = re.compile(r"prices?|close|preis|prix|precio|.*收盘.*|.*价格.*")
_NOT_A_LEVEL = re.compile(r"%|change|chg|returns?|diff|vol|volume|id|index|no|.*(涨跌|量).*")
_PREVIOUS = re.compile(
    r"(prev(ious)?|prior|pre|yest(erday)?)(close|settle|price)?|vortag\w*|veille|précédente?|anterior"
    r"|(昨|前|上一?日).*"
)


def is_price_name(name: str) -> bool:
    """Whether a heading says no more than "the price"."""
    return _PRICE_NAME.fullmatch("".join(words(name))) is not None


def named_value_column(table: Table, name: str) -> int:
    """Find a column by name. A group's name means its only column of values, or the one called the price."""
    found = table.matches(name)
    if len(found) > 1 and len({table.groups[column] for column in found}) == 1 and table.groups[found[0]]:
        values = [column for column in found if _could_hold_values(table, column)]
        prices = [column for column in values if any(map(is_price_name, table.own_labels(column)))]
        for chosen in (values, prices):
            if len(chosen) == 1:
                return chosen[0]
    column = table.find(name)
    # The name of a series may stand over its dates, with none over its values.
    unnamed = column + 1 < len(table.header) and not table.labels[column + 1]
    return column + 1 if unnamed and holds_dates(table, column) else column


def obvious_value_column(table: Table, dated: DateColumn) -> int:
    others = [column for column in range(len(table.header)) if column not in dated.columns]
    numeric = [
        column for column in others if holds_numbers(table, column) and not _numbers_dates(table, column)
    ]
    if dated.within_day:
        numeric = [column for column in numeric if not names_part_of_day(table.header[column])] or numeric
    previous = [column for column in numeric if _has_word(table, column, _PREVIOUS)]
    levels = [c for c in numeric if c not in previous and not _has_word(table, c, _NOT_A_LEVEL)]
    rows = sorted(list(dated.dates)[:_SAMPLE_ROWS], key=dated.dates.__getitem__)
    closes = [c for c in previous if _has_word(table, c, _PRICE_WORD) or len(previous) == 1]
    for found in (
        # An empty column called Price must be reported as empty, not passed over for the volume beside it.
        [column for column in others if is_price_name(table.header[column])],
        numeric,
        [column for column in levels if any(_lags(rows, close, column) for close in closes)],
        [column for column in levels if _has_word(table, column, _PRICE_WORD)],
    ):
        if len(found) == 1:
            _refuse_lagging(table, rows, found[0], numeric)
            return found[0]
    if not numeric:
        raise table.error(
            f"found no column of numbers beside the dates. The columns are "
            f"{table.listed(range(len(table.header)))}; if they are split wrongly, give --delimiter."
        )
    raise table.error(f"several columns hold numbers: {table.listed(numeric)}. Choose with --column.")


def _lags(rows: list[Row], column: int, other: int) -> bool:
    """Whether a column mostly repeats what another had on the date before, on the days when that moved."""
    moves = [(before, row) for before, row in pairwise(rows) if before.cell(other) != row.cell(other)]
    copies = sum(row.cell(column) == before.cell(other) != "" for before, row in moves)
    return copies >= max(3, 0.8 * len(moves))


def _refuse_lagging(table: Table, rows: list[Row], column: int, numeric: Collection[int]) -> None:
    for other in numeric:
        if _lags(rows, column, other):
            message = (
                f"each row repeats {table.header[other]!r} of the date before, so this looks like the "
                "previous close. Choose with --column."
            )
            raise table.error(message, column)


def _could_hold_values(table: Table, column: int) -> bool:
    empty = all(is_missing(row.cell(column)) for row in table.rows[:_SAMPLE_ROWS])
    return (empty or holds_numbers(table, column)) and not holds_dates(table, column)


def _numbers_dates(table: Table, column: int) -> bool:
    """Whether a column's numbers are dates by its heading, as under Year or End date but not Day ahead."""
    return any(map(names_a_date, words(table.header[column])[-1:])) and not _has_word(
        table, column, _PREVIOUS
    )


def _has_word(table: Table, column: int, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words(table.header[column])))
