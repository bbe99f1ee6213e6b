"""The values of one case, with an account of any that are left out."""

from roval.reading.cells import quoted
from roval.reading.columns import read_numbers
from roval.reading.curves.cases import Case
from roval.reading.curves.grid import NUMERIC, Grid, Kind
from roval.reading.curves.labels import part_of_year
from roval.reading.curves.spans import PERIOD_EXAMPLES
from roval.reading.summaries import names_a_summary

_MOST_LABEL_WORDS = 5


def values_at(grid: Grid, case: Case, positions: tuple[int, ...]) -> tuple[dict[int, float], list[str]]:
    """The value at each position that has one, and any warnings."""
    lane, marked = case.lane, []
    for at in positions:
        cell, kind = grid.cells[lane][at], grid.kinds[lane][at]
        if kind == Kind.MISSING and str(cell).startswith("#"):
            message = (
                f"{quoted(cell)} in {case.name!r} is a formula without a result. "
                "Correct it and save again, or empty the cell."
            )
            raise grid.error(message, lane, at)
        if kind == Kind.MISSING:
            marked.append(at)
        elif kind not in (*NUMERIC, Kind.BLANK):
            message = f"{quoted(cell)} in {case.name!r} is not a number. Correct it, or empty the cell."
            raise grid.error(message, lane, at)
    others = {other: "" for other in case.block.values if other != lane}
    numbers = read_numbers(grid.table({lane: case.name} | others, positions), 0)
    values = {at: value for at, value in zip(positions, numbers.values, strict=True) if value is not None}
    if not values:
        raise grid.error(f"{case.name!r} has no numbers in these rows.", lane, positions[0])
    warnings = []
    if marked:
        example = f"{quoted(grid.cells[lane][marked[0]])} in {grid.place(lane, marked[0])}"
        warnings.append(f"left out {len(marked)} with no value, such as {example}. If it is zero, write 0.")
    in_percent = any(label.endswith(("%", "%)", "%]")) for label in case.labels)
    largest = max(values, key=lambda at: abs(values[at]))
    if in_percent and abs(values[largest]) > 1.5 and "%" not in grid.text(lane, largest):
        value = values[largest]
        warnings.append(
            f"{case.name!r} is headed %, but {value:g} is read as {value:g}, not {value / 100:g}. "
            f"Write {value:g}%, or divide by 100 in formulas."
        )
    return values, warnings


def unlabelled_warnings(grid: Grid, case: Case) -> list[str]:
    """Skip totals and notes, but refuse a value whose period is mistyped or lost."""
    block, lane = case.block, case.block.lead.lane
    first, last, dated = block.positions[0], block.positions[-1], set(block.positions)
    lost = []
    for at in block.extent:
        if at in dated or grid.kinds[case.lane][at] not in (*NUMERIC, Kind.MISSING):
            continue
        text = grid.text(lane, at)
        is_number = grid.kinds[case.lane][at] in NUMERIC
        if names_a_summary(text) or (at < first and text == block.lead.heading):
            continue
        between = range(at + 1, first) if at < first else range(last + 1, at)
        adjoins = all(grid.kinds[case.lane][other] in NUMERIC for other in between)
        if adjoins and (text.startswith("#") or (is_number and _resembles_a_period(text))):
            message = (
                f"{quoted(text)} is not a period. Write it like {PERIOD_EXAMPLES}; "
                "if it is a total or an average, say so in its label."
            )
            raise grid.error(message, lane, at)
        if is_number and first < at < last and not text:
            value = quoted(grid.cells[case.lane][at])
            raise grid.error(f"the value {value} has no period. Give it one, or remove it.", lane, at)
        # Before the periods, a financial model keeps its constants.
        if is_number and ((at > first and (adjoins or not text)) or (adjoins and not grid.across)):
            lost.append(at)
    if not lost:
        return []
    example = f"{quoted(grid.cells[case.lane][lost[0]])} in {grid.place(case.lane, lost[0])}"
    return [f"left out {len(lost)} with a value but no period, the first being {example}."]


def _resembles_a_period(text: str) -> bool:
    short = len(text.split()) <= _MOST_LABEL_WORDS and not text.endswith(":")
    return short and (any(map(str.isdigit, text)) or part_of_year(text) is not None)
