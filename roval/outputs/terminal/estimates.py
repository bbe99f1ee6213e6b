"""Estimates with their errors, and the tables that hold them."""

from math import floor, log10

from rich import box
from rich.table import Table

from roval.calibration.fit import Estimate
from roval.calibration.histories.clock import DAYS_A_YEAR


def fact_grid(facts: list[tuple[str, str]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", overflow="fold")
    grid.add_column(overflow="fold")
    for fact in facts:
        grid.add_row(*fact)
    return grid


def figure_table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    return table


def duration(years: Estimate) -> str:
    units = (("years", 1.0), ("days", DAYS_A_YEAR), ("hours", 24 * DAYS_A_YEAR))
    unit, per_year = next((each for each in units if years.value * each[1] >= 1), units[-1])
    return f"{with_error(Estimate(years.value * per_year, years.error * per_year))} {unit}"


def with_error(estimate: Estimate) -> str:
    """Format an estimate and its error, to the second digit of the error."""
    value, error = estimate.value, estimate.error
    if error <= 1e-9 * abs(value):
        return f"{value:.6g}"
    decimals = 1 - floor(log10(error))
    if not -5 < decimals < 7:
        return f"{value:.4g} ± {error:.2g}"
    return " ± ".join(f"{round(number, decimals):,.{max(decimals, 0)}f}" for number in (value, error))
