"""A calibration in the terminal: what was read, what was fitted, and what to paste."""

from calendar import month_abbr
from collections.abc import Iterator
from contextlib import contextmanager
from math import floor, log10

from rich import box
from rich.console import Console
from rich.table import Table

from roval.calibration.clock import DAYS_A_YEAR
from roval.calibration.curves import CurveFit
from roval.calibration.fit import Estimate
from roval.calibration.processes import Comparison
from roval.calibration.results import Calibration, FittedSeries
from roval.calibration.seasonal import Seasonal
from roval.outputs.calibration_config import calibration_config, curve_config
from roval.reading.cells import Skipped

_LINES_SHOWN = 4


def show_calibration(calibration: Calibration) -> None:
    with _console() as console:
        _show_series(console, calibration)
        console.print(calibration_config(calibration), soft_wrap=True)


def show_curve(fit: CurveFit) -> None:
    with _console() as console:
        _show_curve(console, fit)
        console.print(curve_config(fit), soft_wrap=True)


def _show_series(console: Console, calibration: Calibration) -> None:
    for series in calibration.series:
        console.print(_what_was_read(series), "")
        if series.comparison:
            _show_comparison(console, series.comparison)
        if series.seasonal:
            _show_seasonal(console, series.seasonal)
        console.print()
    if calibration.correlations:
        console.print(f"Correlation of shocks, on {calibration.correlations[0].shared_dates:,} shared dates:")
        pairs = [(f"{each.first}, {each.second}", _estimate(each.rho)) for each in calibration.correlations]
        console.print(_facts(pairs), "")


def _show_curve(console: Console, fit: CurveFit) -> None:
    read = [
        ("File", f"{fit.file} ({fit.format})"),
        ("x", f"{fit.x_column}, from {fit.x.min():.6g} to {fit.x.max():.6g}"),
        ("y", f"{fit.y_column}, from {fit.y.min():.6g} to {fit.y.max():.6g}"),
        ("Rows", f"{len(fit.x):,}"),
    ]
    console.print(_facts(read + _skipped(fit.skipped)), "")
    console.print(
        f"The {fit.curve} curve explains {fit.r_squared:.0%} of the variance of ln y.", style="bold"
    )
    estimates = [("kappa", _estimate(fit.kappa)), ("alpha", _estimate(fit.alpha))]
    console.print(_facts([*estimates, ("s.d. of ln y about the curve", f"{fit.residual_sd:.3g}")]), "")


@contextmanager
def _console() -> Iterator[Console]:
    # Column and file names are the user's text, never markup.
    console = Console(markup=False, emoji=False, highlight=False)
    with console.capture() as capture:
        yield console
    text = "\n".join(line.rstrip() for line in capture.get().splitlines())
    print(text.encode(console.encoding, "backslashreplace").decode(console.encoding))


def _what_was_read(series: FittedSeries) -> Table:
    reading, clock = series.history.reading, series.clock
    how = [*reading.number_format, *["the obvious column; --column picks another"] * reading.guessed]
    return _facts(
        [
            ("File", f"{reading.file} ({reading.format})"),
            ("Dates", f"{reading.date_column} ({reading.date_format})"),
            ("Values", reading.column + (f" ({'; '.join(how)})" if how else "")),
            *_skipped(reading.skipped),
            *(("Then", note) for note in series.history.notes),
            ("Range", f"{series.observations:,} observations, {series.first} to {series.last}"),
            ("Steps", f"{clock.steps_a_year:,.1f} a year over {clock.years:.3g} years, in {clock.kind}"),
            ("Last", f"{series.last_value:.12g}"),
        ]
    )


def _skipped(skipped: tuple[Skipped, ...]) -> list[tuple[str, str]]:
    facts = []
    for each in skipped:
        count, plural = len(each.lines), "s" * (len(each.lines) > 1)
        lines = ", ".join(map(str, each.lines[:_LINES_SHOWN])) + ", ..." * (count > _LINES_SHOWN)
        facts.append(("Skipped", f"{count:,} row{plural}: {each.reason} (line{plural} {lines})"))
    return facts


def _show_comparison(console: Console, comparison: Comparison) -> None:
    chosen, fits = comparison.chosen, comparison.fits
    if comparison.reason:
        console.print(f"Use {chosen.process}: {comparison.reason}.", style="bold")
    table = _figures("", *(fit.process.value for fit in fits))
    for name in ("drift", "mean", "speed", "volatility"):
        _add_row(
            table, name, [_estimate(fit.parameters[name]) if name in fit.parameters else "" for fit in fits]
        )
    reversions = [fit.reversion for fit in fits]
    _add_row(table, "half-life", [_duration(each.half_life) if each else "" for each in reversions])
    verdicts = {True: "rejected", False: "not rejected"}
    _add_row(table, "random walk", [verdicts[each.significant] if each else "" for each in reversions])
    _add_row(table, "log-likelihood", [f"{fit.log_likelihood:,.1f}" for fit in fits])
    if len(fits) > 1:
        _add_row(table, "AIC (low is good)", [f"{fit.aic:,.1f}" for fit in fits])
    console.print(table)
    for process, why in comparison.refused.items():
        console.print(f"No {process}: {why.rsplit('. ', 1)[0].removeprefix(f'{process} ')}.")
    console.print("Rates are yearly; ± is one standard error.")
    if "drift" in chosen.parameters:
        console.print("The drift is the historical one. A risk-neutral valuation needs its own.")


def _show_seasonal(console: Console, seasonal: Seasonal) -> None:
    table = _figures("", "years", "mean", "s.d.")
    for name, month in zip(month_abbr[1:], seasonal.months, strict=True):
        table.add_row(name, str(month.count), _estimate(month.mean), _estimate(month.sd))
    table.add_row("Year, if months are independent", "", _estimate(seasonal.mean), _estimate(seasonal.sd))
    if real := seasonal.observed:
        table.add_row("Year, as observed", str(real.count), _estimate(real.mean), _estimate(real.sd))
    console.print(table)
    console.print(
        f"If months are independent, nine years in ten exceed {seasonal.exceeded(0.9):.4g} (P90) "
        f"and one in ten exceeds {seasonal.exceeded(0.1):.4g} (P10)."
    )


def _facts(facts: list[tuple[str, str]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", overflow="fold")
    grid.add_column(overflow="fold")
    for fact in facts:
        grid.add_row(*fact)
    return grid


def _figures(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    return table


def _add_row(table: Table, name: str, cells: list[str]) -> None:
    if any(cells):
        table.add_row(name, *cells)


def _duration(years: Estimate) -> str:
    units = (("years", 1.0), ("days", DAYS_A_YEAR), ("hours", 24 * DAYS_A_YEAR))
    unit, per_year = next((each for each in units if years.value * each[1] >= 1), units[-1])
    return f"{_estimate(Estimate(years.value * per_year, years.error * per_year))} {unit}"


def _estimate(estimate: Estimate) -> str:
    """To the second digit of the error."""
    value, error = estimate.value, estimate.error
    if error <= 1e-9 * abs(value):
        return f"{value:.6g}"
    decimals = 1 - floor(log10(error))
    if not -5 < decimals < 7:
        return f"{value:.4g} ± {error:.2g}"
    return " ± ".join(f"{round(number, decimals):,.{max(decimals, 0)}f}" for number in (value, error))
