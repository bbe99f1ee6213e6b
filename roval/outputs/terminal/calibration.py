"""A calibration in the terminal: what was read, what was fitted, and what to paste."""

from calendar import month_abbr
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.table import Table

from roval.calibration.curves import CurveFit
from roval.calibration.results import Calibration, FittedSeries
from roval.calibration.seasonal import Seasonal
from roval.outputs.calibration_config import calibration_config, curve_config
from roval.outputs.terminal.estimates import fact_grid, figure_table, with_error
from roval.outputs.terminal.fits import show_comparison, show_futures
from roval.reading.tabular.cells import Skipped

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
            show_comparison(console, series.comparison)
        if series.futures:
            show_futures(console, series.futures)
        if series.seasonal:
            _show_seasonal(console, series.seasonal)
        console.print()
    if calibration.correlations:
        console.print(f"Correlation of shocks, on {calibration.correlations[0].shared_dates:,} shared dates:")
        pairs = [
            (f"{first}, {second}", with_error(rho)) for first, second, rho in calibration.factor_correlations
        ]
        console.print(fact_grid(pairs), "")


def _show_curve(console: Console, fit: CurveFit) -> None:
    read = [
        ("File", f"{fit.file} ({fit.format})"),
        ("x", f"{fit.x_column}, from {fit.x.min():.6g} to {fit.x.max():.6g}"),
        ("y", f"{fit.y_column}, from {fit.y.min():.6g} to {fit.y.max():.6g}"),
        ("Rows", f"{len(fit.x):,}"),
    ]
    console.print(fact_grid(read + _skipped(fit.skipped)), "")
    console.print(
        f"The {fit.curve} curve explains {fit.r_squared:.0%} of the variance of ln y.", style="bold"
    )
    estimates = [("kappa", with_error(fit.kappa)), ("alpha", with_error(fit.alpha))]
    console.print(fact_grid([*estimates, ("s.d. of ln y about the curve", f"{fit.residual_sd:.3g}")]), "")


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
    return fact_grid(
        [
            ("File", f"{reading.file} ({reading.format})"),
            ("Dates", f"{reading.date_column} ({reading.date_format})"),
            ("Values", reading.column + (f" ({'; '.join(how)})" if how else "")),
            *_skipped(reading.skipped),
            *(("Then", note) for note in series.history.notes),
            *[("Means", "each value is a mean over its period, and the fit corrects for that")]
            * bool(series.windows),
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


def _show_seasonal(console: Console, seasonal: Seasonal) -> None:
    table = figure_table("", "years", "mean", "s.d.")
    for name, month in zip(month_abbr[1:], seasonal.months, strict=True):
        table.add_row(name, str(month.count), with_error(month.mean), with_error(month.sd))
    table.add_row("Year, if months are independent", "", with_error(seasonal.mean), with_error(seasonal.sd))
    if real := seasonal.observed:
        table.add_row("Year, as observed", str(real.count), with_error(real.mean), with_error(real.sd))
    console.print(table)
    console.print(
        f"If months are independent, nine years in ten exceed {seasonal.exceeded(0.9):.4g} (P90) "
        f"and one in ten exceeds {seasonal.exceeded(0.1):.4g} (P10)."
    )
