"""The values of one case, with an account of any that are left out."""

import re

from roval.reading.curves.blocks import Block
from roval.reading.curves.cases import Case
from roval.reading.curves.grid import NUMERIC, Grid, Kind
from roval.reading.curves.labels import part_of_year, period_label
from roval.reading.curves.spans import PERIOD_EXAMPLES
from roval.reading.tabular.cells import quoted
from roval.reading.tabular.number_columns import read_numbers
from roval.reading.tabular.summaries import names_a_summary

_MOST_LABEL_WORDS = 5
_CHANGE = re.compile(
    r"\b(growth|change|chg|diff|difference|delta|yoy|aagr|vs|wachstum|veränderung)\b|Δ", re.IGNORECASE
)
_YEAR_RANGE = re.compile(r"(\d{4}) ?(?:[-–—/]|to) ?(\d{4}|\d\d)\b")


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


def unlabelled_warnings(grid: Grid, case: Case, left_out: set[int]) -> list[str]:
    """Skip totals and notes, but refuse a value whose period is mistyped or lost, unless it is `left_out`."""
    block, lane = case.block, case.block.lead.lane
    first, last, dated = block.positions[0], block.positions[-1], set(block.positions)
    lost = []
    for at in block.extent:
        if at in dated or at in left_out or grid.kinds[case.lane][at] not in (*NUMERIC, Kind.MISSING):
            continue
        text = grid.text(lane, at)
        is_number = grid.kinds[case.lane][at] in NUMERIC
        if names_a_summary(text) or (at < first and text == block.lead.heading):
            continue
        if not first < at < last and _compares_periods(grid, block, text):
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


def _compares_periods(grid: Grid, block: Block, text: str) -> bool:
    """Whether a label names a growth or a change, or a range of years that the periods already cover."""
    labels = (period_label(grid.cells[block.lead.lane][at]) for at in block.positions)
    match = _YEAR_RANGE.search(text)
    if _CHANGE.search(text):
        # A label that opens with a new year, such as `2029 (step change)`, is a period with a remark.
        opening = None if match else re.match(r"\d{4}\b", text)
        return not opening or any(label and label.year == int(opening[0]) for label in labels)
    if match is None:
        return False
    first, last = int(match[1]), int(match[1][: 4 - len(match[2])] + match[2])
    return first < last and {first, last} <= {label.year for label in labels if label}


def _resembles_a_period(text: str) -> bool:
    short = len(text.split()) <= _MOST_LABEL_WORDS and not text.endswith(":")
    return short and (any(map(str.isdigit, text)) or part_of_year(text) is not None)
