"""Process parameters from price and output histories, and cost curves from tables of projects."""

from collections.abc import Mapping, Sequence
from datetime import date
from enum import StrEnum
from math import isfinite
from os import PathLike
from pathlib import Path
from typing import TypeVar

import numpy as np

from roval.calibration.advice.cautions import cautions
from roval.calibration.advice.comparison import compare_processes
from roval.calibration.curves import CurveFit, fit_table
from roval.calibration.futures_panels.futures_fit import fit_futures
from roval.calibration.futures_panels.panel import Panel, read_panel
from roval.calibration.histories.averaging import (
    UNCORRECTED_JUMPS,
    averaging_cautions,
    check_averaged,
    windows_of,
)
from roval.calibration.histories.clock import clock_of
from roval.calibration.histories.history import History
from roval.calibration.histories.resampling import period_start
from roval.calibration.histories.resampling import resample as resampled
from roval.calibration.histories.sample import Sample
from roval.calibration.naming import factor_names
from roval.calibration.options import Aggregate, Curve, Period, Process
from roval.calibration.pairs.correlations import correlate
from roval.calibration.results import Calibration, FittedSeries
from roval.calibration.seasonal import fit_seasonal
from roval.errors import Fault, InputError
from roval.reading.options import DETECT_EVERYTHING, ReadOptions
from roval.reading.series import Series, read_series, with_clock_warning
from roval.reading.tabular.table import Table
from roval.reading.tabular.table_files import read_measurements

FilePath = str | PathLike[str]
_Choice = TypeVar("_Choice", bound=StrEnum)

_FEWEST_OBSERVATIONS = 3


def calibrate(
    paths: FilePath | Sequence[FilePath],
    *,
    column: str | Sequence[str] | None = None,
    date_column: str | Sequence[str] | None = None,
    process: str | Sequence[str] | None = None,
    name: str | Sequence[str] | None = None,
    where: Mapping[str, str] | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    resample: str | None = None,
    aggregate: str | None = None,
    scale: float = 1.0,
    jumps: bool = False,
    futures: bool = False,
    maturities: Sequence[float] | None = None,
    averaged: bool | None = None,
    reading: ReadOptions = DETECT_EVERYTHING,
) -> Calibration:
    """Fit a process to each history, and correlate them if there are several.

    One file gives a series for each `column`. For several files, `column` and `date_column` are given once
    for all or once for each; so is `process` for several series. Without `process`, the best is chosen.

    With `futures`, one file has a column for each contract. `maturities` are their months to delivery, if
    the headings do not say.

    `averaged=True` says that each value is a mean over its period, and fits the process behind those means.
    That is also done for `aggregate="mean"`, unless `averaged=False`.
    """
    _check_scale("--scale", scale)
    period = _choice(Period, resample, "--resample") if resample else None
    how = _choice(Aggregate, aggregate, "--aggregate") if aggregate else None
    files = [paths] if isinstance(paths, str | PathLike) else list(paths)
    months = [] if maturities is None else list(maturities)
    if averaged:
        seasonal = any(
            _choice(Process, each, "--process") == Process.SEASONAL for each in _listed(process) if each
        )
        check_averaged(futures, jumps, seasonal, bool(period) and how in (None, Aggregate.LAST))
    if futures:
        if len(files) != 1 or jumps or how or _listed(process) not in ([], [Process.TWO_FACTOR]):
            message = "it fits two_factor to one file, without --jumps or --aggregate."
            raise InputError(Fault(message, key="--futures"))
        table = _table(files[0], where, reading)
        (dated,) = _one_each(_listed(date_column), 1, "--date-column", "file")
        panel = read_panel(table, _listed(column), dated, months, scale, (since, until), period)
        return Calibration((_fit_panel(_listed(name) or ["price"], panel),), ())
    if months:
        raise InputError(Fault("it goes with --futures.", key="--maturities"))
    series = with_clock_warning(_read(files, _listed(column), _listed(date_column), where, reading))
    names = factor_names([each.reading for each in series], _listed(name))
    asked = _one_each(_listed(process), len(series), "--process", "series")
    processes = [_choice(Process, each, "--process") if each else None for each in asked]
    if how and not period and Process.SEASONAL not in processes:
        raise InputError(Fault("it needs a period. Add, for example, --resample month.", key="--aggregate"))
    if jumps and all(each == Process.SEASONAL for each in processes):
        raise InputError(Fault("a seasonal fit has no jumps. Leave this option out.", key="--jumps"))
    fitted = tuple(
        _fit(
            its_name, History.of(each, scale).between(since, until), its_process, period, how, jumps, averaged
        )
        for its_name, each, its_process in zip(names, series, processes, strict=True)
    )
    factors = {each.name: (each.sample(), each.comparison.chosen) for each in fitted if each.comparison}
    return Calibration(fitted, correlate(factors, period) if len(factors) > 1 else ())


def fit_curve(
    path: FilePath,
    *,
    x: str,
    y: str,
    curve: str = Curve.EXPONENTIAL,
    x_scale: float = 1.0,
    scale: float = 1.0,
    where: Mapping[str, str] | None = None,
    reading: ReadOptions = DETECT_EVERYTHING,
) -> CurveFit:
    """Fit column `y`, times `scale`, to column `x`, times `x_scale`."""
    _check_scale("--scale", scale)
    _check_scale("--x-scale", x_scale)
    return fit_table(_table(path, where, reading), _choice(Curve, curve, "--curve"), (x, y), (x_scale, scale))


def _fit(
    name: str,
    history: History,
    process: Process | None,
    period: Period | None,
    how: Aggregate | None,
    jumps: bool,
    averaged: bool | None,
) -> FittedSeries:
    read, warnings = history, list(history.reading.warnings)
    seasonal = process == Process.SEASONAL
    if seasonal:
        if period not in (None, Period.MONTH):
            raise InputError(Fault("a seasonal fit is by month. Leave this option out.", key="--resample"))
        if len(np.unique(period_start(history.dates, Period.MONTH))) < len(history.dates):
            history = resampled(history, Period.MONTH, how or Aggregate.SUM)
    elif period:
        history = resampled(history, period, how or Aggregate.LAST)
    if len(history.values) < _FEWEST_OBSERVATIONS:
        raise history.refusal(
            f"a fit needs at least {_FEWEST_OBSERVATIONS} observations, but there are {len(history.values)}"
            f"{''.join(f' ({note})' for note in history.notes)}. Give a longer history."
        )
    clock = clock_of(history.dates)
    if seasonal:
        year = fit_seasonal(history)
        return FittedSeries(
            name, history, clock, None, year, (*warnings, *cautions(history, clock), *year.warnings)
        )
    windows = windows_of(read, clock, period, how, averaged)
    may_be_means = averaged is None and not windows and len(history.values) == len(read.values)
    if windows and jumps:
        windows = None
        warnings.append(UNCORRECTED_JUMPS)
    sample = Sample(history, clock, windows=windows)
    comparison = compare_processes(sample, process, jumps)
    if may_be_means and not comparison.chosen.jumps:
        warnings += averaging_cautions(sample, comparison.chosen.process)
    warnings += cautions(history, clock, averaged=not comparison.chosen.is_comparable)
    warnings = [*comparison.doubts, *warnings, *comparison.chosen.warnings]
    return FittedSeries(name, history, clock, comparison, None, tuple(warnings), windows=windows)


def _fit_panel(names: list[str], panel: Panel) -> FittedSeries:
    (name,) = factor_names([panel.nearest.reading], names)
    history, clock = panel.nearest, clock_of(panel.nearest.dates)
    comparison, futures = fit_futures(panel, Sample(history, clock))
    warnings = (*comparison.doubts, *panel.warnings, *cautions(history, clock))
    return FittedSeries(name, history, clock, comparison, None, warnings, futures)


def _read(
    files: list[FilePath],
    columns: list[str],
    date_columns: list[str],
    where: Mapping[str, str] | None,
    options: ReadOptions,
) -> list[Series]:
    if not files:
        raise InputError(Fault("name at least one file to calibrate from."))
    if len(files) == 1:
        each = _one_each(date_columns, max(len(columns), 1), "--date-column", "--column")
        return read_series(_table(files[0], where, options), columns, each)
    wanted = [[name] if name else [] for name in _one_each(columns, len(files), "--column", "file")]
    dated = _one_each(date_columns, len(files), "--date-column", "file")
    return [
        series
        for file, names, date_name in zip(files, wanted, dated, strict=True)
        for series in read_series(_table(file, where, options), names, date_name)
    ]


def _table(path: FilePath, where: Mapping[str, str] | None, options: ReadOptions) -> Table:
    table = read_measurements(Path(path), options)
    for name, value in (where or {}).items():
        table = table.where(name, value)
    return table


def _listed(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _one_each(given: list[str], count: int, flag: str, what: str) -> Sequence[str | None]:
    if len(given) not in (0, 1, count):
        raise InputError(Fault(f"give it once, or once for each {what} ({count}), in order.", key=flag))
    return given * (count // len(given)) if given else [None] * count


def _choice(choices: type[_Choice], word: str, flag: str) -> _Choice:
    try:
        return choices(word.strip().lower().replace("-", "_"))
    except ValueError as error:
        raise InputError(Fault(f"{word!r} is not one of {', '.join(choices)}.", key=flag)) from error


def _check_scale(flag: str, scale: float) -> None:
    if not (isfinite(scale) and scale > 0):
        raise InputError(Fault(f"it must be a positive number, not {scale:g}.", key=flag))
