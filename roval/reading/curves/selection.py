"""What `where` keeps of a sheet: some of its cases, or some of the rows of one case."""

from collections.abc import Sequence
from dataclasses import replace

from roval.errors import InputError
from roval.reading.curves.blocks import Block
from roval.reading.curves.cases import Case, lane_names
from roval.reading.curves.grid import NUMERIC, Grid
from roval.reading.curves.lead import lead_of
from roval.reading.curves.products import product_at
from roval.reading.tabular.cells import Cell, as_text, plain, quoted, words

Where = tuple[tuple[str, str], ...]


def cases_where(grid: Grid, cases: list[Case], where: Where) -> tuple[list[Case], Where]:
    """The cases that fit the conditions on their labels, and the other conditions, which are on rows.

    With years across, a column headed Scenario labels the cases, and does not run along the periods.
    """
    others = []
    for name, value in where:
        labels = [_label(grid, case, name) for case in cases]
        if kept := [case for case, label in zip(cases, labels, strict=True) if _same(label, value)]:
            cases = kept
            continue
        lead = cases[0].block.lead
        if grid.across and any(labels) and not any(_same(cell, value) for cell in grid.cells[lead.lane]):
            seen = ", ".join(map(quoted, list(dict.fromkeys(filter(None, labels)))[:20]))
            message = f"no row has {value!r} under {name!r}. The values include {seen}."
            raise grid.table({lead.lane: name}, ()).error(message)
        others.append((name, value))
    return cases, tuple(others)


def _label(grid: Grid, case: Case, name: str) -> str:
    """The case's label at the level that has this name. An empty label is that of the case before."""
    block = case.block
    # The levels are named beside the periods, or in a header of their own just before the cases.
    header = block.values[0] - 1
    runs_along = header < 0 or any(grid.cells[header][at] != "" for at in block.positions)
    for lane in (block.lead.lane, *([] if runs_along else [header])):
        for at in block.headings:
            is_lead_heading = not grid.across and grid.text(lane, at) == block.lead.heading
            if words(grid.text(lane, at)) == words(name) and not is_lead_heading:
                texts = (grid.text(other, at) for other in reversed(block.values) if other <= case.lane)
                return next(filter(None, texts), "")
    return ""


def _same(cell: Cell, value: str) -> bool:
    return plain(as_text(cell)).casefold() == as_text(plain(value)).casefold()


def rows_where(grid: Grid, case: Case, where: Where, may_change_lead: bool) -> tuple[Block, set[int]]:
    """The case's block with only the rows that fit, and the positions that were left out."""
    block = case.block
    if not where:
        return block, set()
    names = {lane: name or grid.lane_name(lane) for lane, name in lane_names(grid, block).items()}
    valued = (at for at in block.extent if grid.kinds[case.lane][at] in NUMERIC)
    kept = rows = sorted({*block.positions, *valued})
    for name, value in where:
        lane = list(names)[grid.table(names, ()).find(name)]
        kept = _matching(_filled_down(grid, lane, block.positions), lane, names[lane], value, kept)
    return _narrowed(grid, block, set(kept), may_change_lead), set(rows) - set(kept)


def _filled_down(grid: Grid, lane: int, positions: Sequence[int]) -> Grid:
    """The grid in which a name that is given only once also stands on the rows under it."""
    cells = list(grid.cells[lane])
    filled = [cells[at] for at in positions if cells[at] != ""]
    if len(set(filled)) < len(filled):
        return grid
    for at in range(positions[0] + 1, len(cells)):
        cells[at] = cells[at - 1] if cells[at] == "" else cells[at]
    return replace(grid, cells=(*grid.cells[:lane], cells, *grid.cells[lane + 1 :]))


def _matching(grid: Grid, lane: int, name: str, value: str, positions: list[int]) -> list[int]:
    """The positions with this text, or failing that with this product or on this day."""
    table = grid.table({lane: name}, positions)
    try:
        rows = set(table.where(name, value).rows)
    except InputError:
        if products := [at for at in positions if value and _same(product_at(grid, lane, at), value)]:
            return products
        days = grid.days(lane, positions)
        if on_the_day := [at for at, day in days.items() if day.isoformat() == value]:
            return on_the_day
        raise
    return [at for at, row in zip(positions, table.rows, strict=True) if row in rows]


def _narrowed(grid: Grid, block: Block, kept: set[int], may_change_lead: bool) -> Block:
    """The block with only the `kept` rows. Its lead is chosen again, as another timeline may now be finer."""
    timelines = {}
    for each in block.timelines:
        if positions := tuple(at for at in each.positions if at in kept):
            distinct = len({grid.cells[each.lane][at] for at in positions})
            timelines[each.lane] = replace(each, positions=positions, distinct=distinct)
    lead = timelines.get(block.lead.lane)
    if may_change_lead and timelines and (lead is None or len(kept) > 1):
        lead = lead_of(grid, list(timelines.values()))
    if lead is None:
        cell = grid.cells[block.lead.lane][min(kept)]
        message = f"{quoted(cell)} is not a period, and nor is any other in the rows that `where` keeps."
        raise grid.error(message, block.lead.lane, min(kept))
    return replace(block, timelines=tuple(timelines.values()), lead=lead, positions=lead.positions)
