"""Bounds on a table, far above real use: ten years of quarter-hours are 350,000 rows."""

from roval.errors import Fault, InputError

MAX_FILE_BYTES = 64_000_000
MAX_UNPACKED_BYTES = 256_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 10_000_000
# No number or date is longer, and the bound keeps pattern matching quick on any input.
MAX_VALUE_LENGTH = 80


def check_size(file: str, *, rows: int, columns: int, cells: int, sheet: str | None = None) -> None:
    sizes = ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells"))
    for size, limit, what in sizes:
        if size > limit:
            message = f"the table has more than {limit:,} {what}. Save only the part that you need."
            if sheet is not None:
                message = (
                    f"sheet {sheet!r} has more than {limit:,} {what}. Save only the part that you need, "
                    "or name another sheet with --sheet."
                )
            raise InputError(Fault(message, file))
