"""The fitted processes side by side, and what to make of them."""

from calendar import day_abbr, month_abbr
from collections.abc import Iterator, Mapping
from math import isnan

from rich.console import Console

from roval.calibration.advice.comparison import Comparison
from roval.calibration.fit import Fit
from roval.calibration.futures_panels.futures_fit import Futures
from roval.outputs.terminal.estimates import duration, figure_table, with_error

_ROWS = {
    "drift": "drift",
    "log_drift": "  of the logarithm",
    "historical_drift": "historical drift",
    "mean": "mean",
    "speed": "speed",
    "volatility": "volatility",
    "short_volatility": "  short-term",
    "short_premium": "short-term premium",
    "correlation": "correlation",
    "noise": "noise",
    "jump_rate": "jumps a year",
    "jump_mean": "  mean",
    "jump_sd": "  s.d.",
}
_VERDICTS = {True: "rejected", False: "not rejected"}


def show_comparison(console: Console, comparison: Comparison) -> None:
    chosen, fits = comparison.chosen, comparison.fits
    if comparison.doubts:
        lead = (
            f"{chosen.process} comes first, but" if comparison.reason else f"Before you use {chosen.process},"
        )
        console.print(f"{lead} read the caution in the block below.", style="bold")
    elif comparison.reason:
        console.print(f"Use {chosen.process}: {comparison.reason}.", style="bold")
    table = figure_table("", *(fit.process.value for fit in fits))
    table.collapse_padding = len(fits) > 3  # to fit 80 columns
    columns = [_cells(fit, len(fits) > 1) for fit in fits]
    for name in columns[0]:
        if any(cells := [column[name] for column in columns]):
            table.add_row(name, *cells)
    console.print(table)
    for process, why in comparison.refused.items():
        console.print(f"No {process}: {why.rsplit('. ', 1)[0].removeprefix(f'{process} ')}.")
    for note in _notes(comparison):
        console.print(note)


def show_futures(console: Console, futures: Futures) -> None:
    table, panel = figure_table("contract", "months to delivery", "typical miss"), futures.panel
    for column, years, miss in zip(panel.columns, panel.last_maturities, futures.misses, strict=True):
        table.add_row(column, "begun" if isnan(years) else f"{12 * years:.3g}", f"{miss:.1%}")
    console.print("", table)
    console.print(f"The log-likelihood of the log prices is {futures.log_likelihood:,.1f}.")
    console.print("Beyond the longest maturity, the drift is an extrapolation.")


def _cells(fit: Fit, compared: bool) -> dict[str, str]:
    cells = {
        row: with_error(fit.parameters[name]) if name in fit.parameters else "" for name, row in _ROWS.items()
    }
    shown = fit.is_comparable and not (fit.parts and fit.parts.risk_neutral)
    return cells | {
        "half-life": duration(fit.half_life) if fit.half_life else "",
        "random walk": _VERDICTS[fit.reversion.significant] if fit.reversion else "",
        "log-likelihood": f"{fit.log_likelihood:,.1f}" * shown,
        "AIC (low is good)": f"{fit.aic:,.1f}" * (shown and compared),
    }


def _notes(comparison: Comparison) -> Iterator[str]:
    chosen, parts = comparison.chosen, comparison.chosen.parts
    yield "Rates are yearly; ± is one standard error."
    for fit, its in ((fit, fit.parts) for fit in comparison.fits if fit.parts):
        means = f" It is fitted to the mean of each {its.means_of}." if its.means_of else ""
        yield f"The drift and volatility of two_factor are its long-term part's.{means}"
        if chosen.process.reverts:
            highest = fit.parameters["volatility"].highest
            yield f"The mean may wander unseen, with a volatility of up to {highest:.2g}."
    if parts and parts.months:
        yield _shape("yearly", dict(zip(month_abbr[1:], parts.months, strict=True)), parts.in_logs)
    if parts and parts.weekdays:
        yield _shape("weekly", {day_abbr[day]: x for day, x in parts.weekdays.items()}, parts.in_logs)
    if spread := comparison.yearly:
        observed, implied = spread.figures
        yield f"The s.d. of the {spread.subject} is {observed}; {chosen.process} implies {implied}."
    if parts and parts.risk_neutral:
        yield "The drift is the risk-neutral one, of the expected price."
    elif "drift" in chosen.parameters:
        yield "The drift is the historical one. A risk-neutral valuation needs its own."


def _shape(period: str, effects: Mapping[str, float], in_logs: bool) -> str:
    low, high = (
        f"{effects[name] - 1:+.0%} ({name})" if in_logs else f"{effects[name]:+.3g} ({name})"
        for name in (min(effects, key=effects.__getitem__), max(effects, key=effects.__getitem__))
    )
    return f"A {period} shape, from {low} to {high}, was taken out."
