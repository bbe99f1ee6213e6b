"""A table as it was read: named columns, and rows that remember their lines."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

from roval.errors import Fault, InputError
from roval.reading.options import ReadOptions
from roval.reading.tabular.cells import Cell, Row, Skipped, as_text, plain, quoted, words
from roval.spelling import closest

_MOST_NAMES_LISTED = 20


@dataclass(frozen=True)
class Table:
    """A file's rows and columns. `delimiter` is None for a workbook; `labels` has every header row's text.

    `groups` has those of a column's labels that it shares with its neighbours, and `places` its number in the
    file, counted from 1.
    """

    file: str
    description: str
    delimiter: str | None
    options: ReadOptions
    header: tuple[str, ...]
    labels: tuple[tuple[str, ...], ...]
    header_line: int | None
    rows: tuple[Row, ...]
    skipped: tuple[Skipped, ...]
    groups: tuple[tuple[str, ...], ...] = ()
    places: tuple[int, ...] = ()

    def own_labels(self, column: int) -> list[str]:
        shared = self.groups[column] if self.groups else ()
        return [label for label in self.labels[column] if label not in shared]

    def own_name(self, column: int) -> str:
        """Return a column's heading without the group or place that tells it from its namesakes."""
        name = self.header[column]
        for group in self.groups[column] if self.groups else ():
            name = name.removeprefix(group).lstrip()
        return name.removesuffix(f"column {self.places[column]}").rstrip() if self.places else name

    def cells(self, column: int) -> list[Cell]:
        return [row.cell(column) for row in self.rows]

    def texts(self, column: int) -> list[str]:
        return [as_text(cell) for cell in self.cells(column)]

    def only(self, rows: Container[Row]) -> "Table":
        return replace(self, rows=tuple(row for row in self.rows if row in rows))

    def where(self, name: str, value: str) -> "Table":
        """Return the rows in which a column has this value, whatever its letter case."""
        column, wanted = self.find(name), as_text(plain(value)).casefold()
        texts = dict(zip(self.rows, self.texts(column), strict=True))
        kept = {row for row, text in texts.items() if plain(text).casefold() == wanted}
        if not kept:
            seen = ", ".join(map(quoted, list(dict.fromkeys(texts.values()))[:_MOST_NAMES_LISTED]))
            raise self.error(f"no row has {value!r} here. The values include {seen}.", column)
        lines = tuple(row.line for row in self.rows if row not in kept)
        skipped = (Skipped(f"{self.header[column]} is not {value}", lines),) if lines else ()
        return replace(self.only(kept), skipped=self.skipped + skipped)

    def matches(self, name: str) -> list[int]:
        """Return the columns with this name, or else those that differ only in form or start with it."""
        wanted = words(name)
        squeezed = "".join(wanted)
        columns = range(len(self.header))
        spellings = [[words(label) for label in (*labels, " ".join(labels))] for labels in self.labels]
        shared = self.groups or [()] * len(columns)
        groups = [[words(" ".join(each[depth:])) for depth in range(len(each))] for each in shared]

        def starts_with(names: list[str], start: list[str]) -> bool:
            return names[: len(start)] == start

        def in_group(column: int) -> bool:
            """Whether some words are the first of a column's group, followed by any of its own name."""
            own = words(self.own_name(column))
            splits = ((wanted[:count], wanted[count:]) for count in range(1, len(wanted) + 1))
            return any(
                starts_with(own, tail) and starts_with(group, head)
                for head, tail in splits
                for group in groups[column]
            )

        placed = [f"{self.own_name(column)} column {place}" for column, place in enumerate(self.places)]
        for matches in (
            [heading == name for heading in self.header],
            [heading.casefold() == name.strip().casefold() for heading in self.header],
            ["".join(words(heading)) == squeezed for heading in self.header],
            [any("".join(label) == squeezed for label in labels) for labels in spellings],
            [wanted in (words(each), words(each)[-2:]) for each in placed],
            [starts_with(words(self.header[column]), wanted) or in_group(column) for column in columns],
            [starts_with(words(self.own_name(column)), wanted) for column in columns],
        ):
            if found := [column for column, match in enumerate(matches) if match and name.strip()]:
                return found
        return []

    def find(self, name: str, among: Container[int] = ()) -> int:
        """Return the only column that matches, or the only one `among` those that are preferred."""
        found = self.matches(name)
        found = [column for column in found if column in among] or found
        if len(found) == 1:
            return found[0]
        if found:
            raise self.error(f"{name!r} fits several columns: {self.listed(found)}. Give one in full.")
        close = closest(name, self.header)
        hint = f"Did you mean {close!r}? " if close else ""
        everything = self.listed(range(len(self.header)))
        raise self.error(f"no column is called {name!r}. {hint}The columns are {everything}.")

    def listed(self, columns: Sequence[int]) -> str:
        names = ", ".join(quoted(self.header[column]) for column in columns[:_MOST_NAMES_LISTED])
        more = len(columns) - _MOST_NAMES_LISTED
        return f"{names} and {more} more" if more > 0 else names

    def error(self, message: str, column: int | None = None, row: Row | None = None) -> InputError:
        key = None if column is None else self.header[column]
        return InputError(Fault(message, self.file, row.line if row else None, key))
