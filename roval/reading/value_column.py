"""Which column holds the price, when the user has not said."""

import re
from collections.abc import Collection

from roval.reading.cells import is_missing, words
from roval.reading.columns import is_number
from roval.reading.layout import names_a_date
from roval.reading.table import Table

_SAMPLE_ROWS = 2000
_PRICE_NAME = re.compile(
    r"price|close|closelast|closingprice|closeprice|last|lastprice|pxlast|settle|settlement|settlementprice"
    r"|value|obsvalue|preis|schluss|schlusskurs|zuletzt|prix|dernier|precio|último|cierre|收盘|收盘价|价格"
)
_PRICE_WORD = re.compile(r"prices?|close|preis|prix|precio|.*收盘.*|.*价格.*")
_NOT_A_LEVEL = re.compile(r"%|change|chg|returns?|diff|vol|volume|id|index|no|.*(涨跌|量).*")


def is_price_name(name: str) -> bool:
    """Whether a heading says no more than "the price"."""
    return _PRICE_NAME.fullmatch("".join(words(name))) is not None


def obvious_value_column(table: Table, date_columns: Collection[int]) -> int:
    others = [column for column in range(len(table.header)) if column not in date_columns]
    numeric = [
        column for column in others if _holds_numbers(table, column) and not _numbers_dates(table, column)
    ]
    levels = [column for column in numeric if not _has_word(table, column, _NOT_A_LEVEL)]
    for found in (
        # An empty column called Price must be reported as empty, not passed over for the volume beside it.
        [column for column in others if is_price_name(table.header[column])],
        numeric,
        [column for column in levels if _has_word(table, column, _PRICE_WORD)],
    ):
        if len(found) == 1:
            return found[0]
    if not numeric:
        raise table.error(
            f"found no column of numbers beside the dates. The columns are "
            f"{table.listed(list(range(len(table.header))))}; if they are split wrongly, give --delimiter."
        )
    raise table.error(f"several columns hold numbers: {table.listed(numeric)}. Choose with --column.")


def _numbers_dates(table: Table, column: int) -> bool:
    """True of Year or End date, but not of Day ahead."""
    return any(map(names_a_date, words(table.header[column])[-1:]))


def _has_word(table: Table, column: int, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words(table.header[column])))


def _holds_numbers(table: Table, column: int) -> bool:
    spread = table.rows[:: len(table.rows) // _SAMPLE_ROWS + 1]
    cells = [cell for row in spread if not is_missing(cell := row.cell(column))]
    return 2 * sum(map(is_number, cells)) > len(cells)
