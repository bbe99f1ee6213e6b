"""Futures prices by date and maturity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from math import isfinite

import numpy as np

from roval.calibration.futures_panels.maturities import Maturity, dated_maturities, read_maturities
from roval.calibration.histories.clock import DAYS_A_YEAR
from roval.calibration.histories.history import Dates, Floats, History
from roval.calibration.histories.resampling import resample
from roval.calibration.options import Aggregate, Period
from roval.errors import Fault, InputError
from roval.reading.dates.date_choice import dates_of, holds_dates
from roval.reading.dates.date_column import read_date_column
from roval.reading.series import read_series
from roval.reading.tabular.cells import is_missing
from roval.reading.tabular.table import Table

_FEWEST_CONTRACTS, _FEWEST_DATES = 3, 30
_LONGEST = 50.0  # No maturity is more years away than this.
_REMEDY = "Give each its own --column, and their months to delivery in order: --maturities 1,6,12."


@dataclass(frozen=True, eq=False)
class Panel:
    """A row for each date of `nearest`, which follows the shortest maturity quoted. NaN is no price."""

    nearest: History
    columns: tuple[str, ...]
    contracts: tuple[Maturity, ...]
    prices: Floats
    maturities: Floats
    warnings: tuple[str, ...]

    @property
    def deliveries(self) -> Dates:
        """The middle of the delivery of each price, date by date."""
        dates, columns = np.nonzero(np.isfinite(self.prices))
        return self.nearest.dates[dates] + (self.maturities[dates, columns] * DAYS_A_YEAR * 24).astype(
            "m8[h]"
        )

    @property
    def last_maturities(self) -> Floats:
        """Return each column's maturity on the last date, or NaN if its delivery has begun."""
        return np.concatenate([each.on(self.nearest.dates[-1:]) for each in self.contracts])


def read_panel(
    table: Table,
    columns: Sequence[str],
    date_column: str | None,
    months: Sequence[float],
    scale: float,
    span: tuple[str | date | None, str | date | None],
    period: Period | None,
) -> Panel:
    """Read the contracts. `months` are their maturities, if the headings are not to give them."""
    found, left_out = _contract_columns(table, columns, date_column, months)
    headings = [table.header[at] for at in found]
    histories = [History.of(each, scale) for each in read_series(table, headings, date_column)]
    contracts, warnings = [Maturity(each / 12) for each in months], list[str]()
    if not months:
        quoted = {heading: each.dates for heading, each in zip(headings, histories, strict=True)}
        contracts, warnings = dated_maturities(quoted)
    if len(set(contracts)) < len(found):
        raise table.error(f"some of {table.listed(found)} have the same maturity. {_REMEDY}")
    panel = panel_of(histories, contracts, left_out, span, period)
    return replace(panel, warnings=(*warnings, *panel.warnings))


def _contract_columns(
    table: Table, columns: Sequence[str], date_column: str | None, months: Sequence[float]
) -> tuple[list[int], list[str]]:
    """Return the columns that have a maturity, and the headings of those left out."""
    dates = read_date_column(table, *dates_of(table, None, date_column)).columns
    others = [at for at in range(len(table.header)) if at not in dates and not holds_dates(table, at)]
    found = [table.find(name) for name in columns] or [
        at for at in others if not all(map(is_missing, table.cells(at)))
    ]
    maturities = read_maturities([table.header[at] for at in found])
    if months:
        if len(months) != len(found) or not all(isfinite(x) and 0 <= x <= 12 * _LONGEST for x in months):
            message = f"give the months to delivery, 0 to 600, once for each of {table.listed(found)}."
            raise InputError(Fault(message, key="--maturities"))
        maturities = [Maturity(each / 12) for each in months]
    unknown = [at for at, each in zip(found, maturities, strict=True) if each is None]
    if columns and unknown:
        raise table.error(f"the heading of {table.listed(unknown)} gives no maturity. {_REMEDY}")
    known = [at for at in found if at not in unknown]
    if len(known) < _FEWEST_CONTRACTS:
        raise table.error(
            f"--futures needs a column of prices for each of {_FEWEST_CONTRACTS} maturities or more, headed "
            f"like F1, M+6, 2Y or Dec-27, but the columns are {table.listed(found)}. {_REMEDY}"
        )
    return known, [table.header[at] for at in unknown]


def panel_of(
    histories: Sequence[History],
    contracts: Sequence[Maturity],
    left_out: Sequence[str],
    span: tuple[str | date | None, str | date | None],
    period: Period | None,
) -> Panel:
    """Join the contracts' histories within `span`. With a `period`, keep only the last date of each."""
    every, first = np.unique(np.concatenate([each.dates for each in histories]), return_index=True)
    lines = np.concatenate([each.lines for each in histories])[first]
    rows = replace(histories[0], dates=every, values=np.arange(len(every), dtype=float), lines=lines)
    rows = rows.between(*span)
    rows = resample(rows, period, Aggregate.LAST) if period else rows
    wanted, lines = rows.values.astype(np.int64), rows.lines
    prices = np.full((len(every), len(histories)), np.nan)
    for place, history in enumerate(histories):
        prices[np.searchsorted(every, history.dates), place] = history.values
    dates, prices = every[wanted], prices[wanted]
    maturities = np.column_stack([each.on(dates) for each in contracts])
    warnings = [text for each in histories for text in each.reading.warnings]
    for wrong, why in (
        (prices <= 0, "that are not positive"),
        ((prices > 0) & np.isnan(maturities), "dated after delivery began"),
    ):
        if wrong.any():
            warnings.append(
                f"left out {wrong.sum():,} price(s) {why}, the first on line {lines[wrong.any(1)][0]}."
            )
    usable = (prices > 0) & (maturities <= _LONGEST)
    kept = usable.any(axis=1)
    if (count := np.sum(usable.sum(axis=1) > 1)) < _FEWEST_DATES:
        raise histories[0].refusal(
            f"--futures needs {_FEWEST_DATES} dates with positive prices for several maturities before their "
            f"delivery, but there are {count}. Give a longer history, or --maturities."
        )
    prices, maturities = (np.where(usable, each, np.nan)[kept] for each in (prices, maturities))
    columns = tuple(each.reading.column for each in histories)
    # A row that one contract lacks is still used for the others.
    skipped = tuple(each for each in rows.reading.skipped if each.reason != "no value")
    nearest = History(
        dates[kept],
        prices[np.arange(len(prices)), np.nanargmin(maturities, axis=1)],
        lines[kept],
        replace(rows.reading, column=", ".join(columns), skipped=skipped),
        (*rows.notes, *[f"left out, with no maturity: {', '.join(left_out)}"] * bool(left_out)),
    )
    return Panel(nearest, columns, tuple(contracts), prices, maturities, tuple(dict.fromkeys(warnings)))
