"""The tables in results."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rows:
    """A table of plain values."""

    columns: tuple[str, ...]
    rows: tuple[tuple[float | str | None, ...], ...]

    def column(self, name: str) -> tuple[float | str | None, ...]:
        index = self.columns.index(name)
        return tuple(row[index] for row in self.rows)
