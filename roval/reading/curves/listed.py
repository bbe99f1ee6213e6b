"""A curve that is typed out as labels and values, in place of a file."""

from datetime import datetime

from roval.errors import Fault, InputError
from roval.reading.curves.curve import Curve
from roval.reading.curves.grid import Kind, kind_of
from roval.reading.curves.labels import period_label
from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import Period
from roval.reading.curves.spans import PERIOD_EXAMPLES, read_spans
from roval.reading.tabular.cells import Row
from roval.reading.tabular.table import Table


def listed_curve(values: tuple[tuple[str, float], ...], options: CurveOptions) -> Curve:
    """The key of a fault is the label that it is about."""
    rows = tuple(Row(line, (label,)) for line, (label, _) in enumerate(values, start=1))
    message = f"this is not a period of the calendar. Write it like {PERIOD_EXAMPLES}."
    if unknown := [label for label, _ in values if not period_label(label) and kind_of(label) != Kind.DATE]:
        raise InputError(Fault(message, key=label) for label in unknown)
    try:
        spans, warnings = read_spans(
            Table("", "", None, options.reading, ("x",), ((),), None, rows, ()), options
        )
    except InputError as error:
        faults = (Fault(fault.message, key=values[(fault.line or 1) - 1][0]) for fault in error.faults)
        raise InputError(faults) from error
    periods: dict[tuple[datetime, datetime], Period] = {}
    for row, (label, value) in zip(rows, values, strict=True):
        begin, end, ahead, _ = spans[row]
        first = periods.setdefault((begin, end), Period(begin, end, value, label, ahead))
        if first.value != value:
            raise InputError(Fault(f"this is the same period as {first.place}. Remove one.", key=label))
    return Curve(None, tuple(sorted(periods.values())), tuple(warnings))
