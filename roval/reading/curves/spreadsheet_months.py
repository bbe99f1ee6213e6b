"""Months that a spreadsheet has turned into the wrong dates.

Typed into Excel, Jan-27 may become 27 January of the current year, and Jan-32 becomes 1 January 1932.
"""

from datetime import datetime
from itertools import pairwise

from roval.reading.curves.options import CurveOptions
from roval.reading.curves.periods import month_number, opens_month
from roval.reading.dates.date_order import Dated
from roval.reading.tabular.cells import quoted
from roval.reading.tabular.table import Table


def mend_months(table: Table, dates: Dated, options: CurveOptions) -> tuple[Dated, list[str]]:
    """The dates that were meant, where their order leaves no doubt, and a warning if any is changed."""
    mended = _mend_century(dates)
    recent = [moment for row, moment in mended.items() if moment == dates[row]]
    if options.period in (None, "month") and len({moment.year for moment in recent}) == 1:
        meant = {
            row: datetime(2000 + moment.day, moment.month, 1) if moment == dates[row] else moment
            for row, moment in mended.items()
        }
        steps = {after - before for before, after in pairwise(map(month_number, meant.values()))}
        if steps in ({1}, {-1}) and len({moment.year for moment in meant.values()}) > 1:
            mended = meant
    changed = next((row for row in dates if mended[row] != dates[row]), None)
    if changed is None:
        return dates, []
    meaning = f"{mended[changed]:%B %Y}" if opens_month(mended[changed]) else f"{mended[changed]:%Y-%m-%d}"
    return mended, [
        f"read {quoted(changed.cell(0))} on line {changed.line} as {meaning}, and others likewise: "
        "their years seem to have been typed with two digits. Write years with four."
    ]


def _mend_century(dates: Dated) -> Dated:
    early = [moment.year for moment in dates.values() if moment.year < 2000]
    late = [moment.year for moment in dates.values() if moment.year >= 2000]
    if not early or not late or min(early) < 1930 or min(late) - max(early) < 40:
        return dates
    return {row: day.replace(year=day.year + 100) if day.year < 2000 else day for row, day in dates.items()}
