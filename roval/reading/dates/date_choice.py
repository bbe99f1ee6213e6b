"""Which column dates a series. Series that were pasted side by side each have their own."""

from dataclasses import dataclass
from itertools import pairwise

from roval.reading.dates.date_order import numbering_of
from roval.reading.tabular.cells import Cell, as_text, is_missing, words
from roval.reading.tabular.headings import (
    names_a_date,
    names_an_event,
    names_ends,
    names_part_of_day,
    names_starts,
)
from roval.reading.tabular.layout import is_date
from roval.reading.tabular.number_columns import holds_numbers
from roval.reading.tabular.numbers import spell
from roval.reading.tabular.table import Table

_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class _Block:
    """Neighbouring columns of dates, such as starts and ends, and the values that follow them."""

    dates: list[int]
    values: list[int]


def dates_of(table: Table, column: int | None, name: str | None) -> tuple[int, range]:
    """Return the date column of a column of values (of the first, if None), and the columns that share it."""
    everything = range(len(table.header))
    candidates = [each for each in everything if holds_dates(table, each)]
    # A series whose dates are all lost must not borrow its neighbour's.
    headings = {table.own_name(each) for each in candidates} - {""}
    candidates += [
        each for each in everything if table.own_name(each) in headings and not _sample(table, each)
    ]
    blocks = _blocks(table, sorted(candidates), column, ask=name is None)
    edges = [0, *(min(block.dates + block.values) for block in blocks[1:]), len(everything)]
    spans = [range(*edge) for edge in pairwise(edges)]
    span = next(span for span in spans if (column or 0) in span)
    if name is not None:
        found = table.find(name, among=span)
        return found, next(span for span in spans if found in span)
    if not candidates:
        raise table.error(
            f"found no column of dates among {table.listed(everything)}. Name it with --date-column, "
            + ("or give --delimiter." if len(everything) == 1 else "or write dates like 2024-01-31.")
        )
    return _likeliest(table, [each for each in candidates if each in span]), span


def holds_dates(table: Table, column: int) -> bool:
    """Whether most cells are dates. Numbers count only under a heading that says so, or as a first column."""
    cells = _sample(table, column)
    labels = table.own_labels(column)
    if 2 * sum(map(is_date, cells)) > len(cells):
        return any(map(names_a_date, labels)) or column == 0 or any(map(_is_only_a_date, cells))
    numbering = numbering_of(cells)
    if numbering is None:
        return False
    # "Day-ahead price" names no date, although its values may look like years.
    only_named = any(names_a_date(label) and len(words(label)) <= 2 for label in labels)
    return only_named or (column == 0 and numbering.whole)


def _sample(table: Table, column: int) -> list[Cell]:
    return [cell for row in table.rows[:_SAMPLE_ROWS] if not is_missing(cell := row.cell(column))]


def _is_only_a_date(cell: Cell) -> bool:
    """Whether a cell can only be a date. 1850.5 cannot, as it is more often a price than a month."""
    spelling = spell(as_text(cell))
    return is_date(cell) and (spelling is None or bool(spelling.unit))


def _is_aside(table: Table, column: int) -> bool:
    return names_ends(table.own_name(column)) or names_an_event(table.own_name(column))


def _likeliest(table: Table, candidates: list[int]) -> int:
    def merit(column: int) -> tuple[bool, ...]:
        name = table.header[column]
        written_out = any(map(_is_only_a_date, _sample(table, column)))
        return not _is_aside(table, column), names_a_date(name), "date" in words(name), written_out

    return max(candidates, key=merit)


def _blocks(table: Table, candidates: list[int], wanted: int | None, ask: bool) -> list[_Block]:
    """Return the blocks that are series of their own, from left to right."""
    if len(candidates) < 2:
        return []
    values = [
        column
        for column in range(len(table.header))
        if column not in candidates
        and (holds_numbers(table, column) or not _sample(table, column))
        and not names_part_of_day(table.own_name(column))
    ]
    dates_follow = bool(values) and values[0] < candidates[0] and values[-1] < candidates[-1]
    runs: list[_Block] = []
    for column in sorted(candidates + values, reverse=dates_follow):
        if column in candidates and (not runs or runs[-1].values):
            runs.append(_Block([], []))
        if runs:
            (runs[-1].dates if column in candidates else runs[-1].values).append(column)
    blocks = runs[:1]
    for run in runs[1:]:
        if run.values and _has_own_dates(table, blocks[-1], run, ask and wanted in run.values):
            blocks.append(run)
    return blocks[::-1] if dates_follow else blocks


def _has_own_dates(table: Table, before: _Block, block: _Block, ask: bool) -> bool:
    """Whether a block starts a new series: it follows an empty column, or repeats a date heading."""
    first, column = _likeliest(table, before.dates), _likeliest(table, block.dates)
    if _role(table, column, block) in (_role(table, first, before), set()):
        return True
    name = table.own_name(column)
    if names_an_event(name) or (names_ends(name) and names_starts(table.own_name(first))):
        return False
    edge = max(min(each.dates + each.values) for each in (before, block))
    apart = table.places[edge] - table.places[edge - 1] > 1
    if apart or list(map(table.own_name, block.values)) == list(map(table.own_name, before.values)):
        return True
    # Dates that repeat more than the first, such as a contract's month, only describe their rows.
    cells, earlier = _sample(table, column), _sample(table, first)
    distinct = len(set(cells)) * len(earlier) >= 0.9 * len(set(earlier)) * len(cells)
    if ask and distinct and table.cells(column) != table.cells(first):
        message = (
            f"its dates could be under {table.header[first]!r} or {table.header[column]!r}, which differ. "
            "Choose with --date-column, once for each --column."
        )
        raise table.error(message, block.values[0])
    return False


def _role(table: Table, column: int, block: _Block) -> set[str]:
    """Return the words of a date's heading, without counters and the words that name its values."""
    names = {word for each in block.values for word in words(table.header[each]) if not names_a_date(word)}
    return {word.rstrip("0123456789") for word in words(table.own_name(column)) if word not in names} - {""}
