"""The tables in results."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Rows:
    """A table of plain values."""

    columns: tuple[str, ...]
    rows: tuple[tuple[float | str | None, ...], ...]

    def column(self, name: str) -> tuple[float | str | None, ...]:
        index = self.columns.index(name)
        return tuple(row[index] for row in self.rows)


def stacked(label: str, tables: Sequence[tuple[str, Rows]]) -> Rows | None:
    """Return named tables one below the other, with their names in a first column called `label`.

    It has every column that any of them has, each after those that precede it there. Missing cells are None.
    """
    columns: list[str] = []
    for _, table in tables:
        place = len(columns)
        for name in reversed(table.columns):
            if name in columns:
                place = columns.index(name)
            else:
                columns.insert(place, name)
    rows = []
    for name, table in tables:
        cells = (dict(zip(table.columns, row, strict=True)) for row in table.rows)
        rows += [(name, *map(each.get, columns)) for each in cells]
    return Rows((label, *columns), tuple(rows)) if rows else None
