"""`roval calibrate`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from roval.calibration.options import Aggregate, Curve, Period, Process
from roval.cli.options import Plot, check_destinations
from roval.errors import Fault, InputError
from roval.reading.options import DateOrder, DatesAre, DecimalMark, ReadOptions, Repeats


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, case_sensitive=False, show_default=False)


def _one_of(choices: type[Process | Period | Aggregate | Curve]) -> str:
    return f"One of {', '.join(choices)}."


Names = list[str] | None


def calibrate(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="CSV, TSV or XLSX, as downloaded.")],
    column: Annotated[Names, _option("NAME", "The column of values. Repeat it for correlations.")] = None,
    date_column: Annotated[Names, _option("NAME", "The column of dates.")] = None,
    process: Annotated[Names, _option("NAME", f"{_one_of(Process)} Default: compare and choose.")] = None,
    name: Annotated[Names, _option("NAME", "What to call each factor.")] = None,
    where: Annotated[Names, _option("COLUMN=VALUE", "Use only these rows.")] = None,
    since: Annotated[str | None, _option("DATE", "First year, month or day to use: 2021-03.")] = None,
    until: Annotated[str | None, _option("DATE", "Last year, month or day to use.")] = None,
    resample: Annotated[str | None, _option("PERIOD", f"One value a period. {_one_of(Period)}")] = None,
    aggregate: Annotated[str | None, _option("HOW", f"{_one_of(Aggregate)} Default: last.")] = None,
    scale: Annotated[float, _option("NUMBER", "Multiply the values, to change their unit.")] = 1.0,
    curve: Annotated[str | None, _option("SHAPE", f"Fit a cost curve instead. {_one_of(Curve)}")] = None,
    x: Annotated[str | None, _option("NAME", "The curve's column of sizes.", "--x")] = None,
    y: Annotated[str | None, _option("NAME", "The curve's column of costs.", "--y")] = None,
    x_scale: Annotated[float, _option("NUMBER", "Multiply the sizes, as --scale does the costs.")] = 1.0,
    date_order: Annotated[DateOrder | None, _option("dmy|mdy|ymd", "How to read 01/02/03.")] = None,
    time_column: Annotated[str | None, _option("NAME", "The column of times or period numbers.")] = None,
    dates_are: Annotated[DatesAre | None, _option("starts|ends", "Which end of its hour a time is.")] = None,
    timezone: Annotated[str | None, _option("ZONE", "The local clock, such as Europe/Berlin.")] = None,
    decimal: Annotated[DecimalMark | None, _option("point|comma", "The decimal mark.")] = None,
    repeats: Annotated[Repeats | None, _option("first|last|mean", "For a date with several values.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Such as utf-8, cp1252 or gbk.")] = None,
    delimiter: Annotated[str | None, _option("NAME", "comma, semicolon, tab, space or a character.")] = None,
    jumps: Annotated[bool, typer.Option("--jumps", help="Estimate a rate and size of jumps too.")] = False,
    futures: Annotated[bool, typer.Option("--futures", help="The columns are futures, by maturity.")] = False,
    maturities: Annotated[
        str | None, _option("MONTHS", "Of each column, if not in its heading: 1,6,12.")
    ] = None,
    averaged: Annotated[
        bool | None,
        typer.Option(
            "--averaged/--no-averaged",
            help="Correct for values that are means over each period. Default: with --aggregate mean.",
            show_default=False,
        ),
    ] = None,
    plot: Plot = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Estimate a process from a price or output history.

    Prints what it read, the estimates, and a block to paste into a config.

    \b
    Examples:
      roval calibrate prices.csv --plot fit.png
      roval calibrate gas.csv carbon.xlsx --process gbm --resample week
      roval calibrate power.csv --process two_factor --jumps
      roval calibrate monthly_means.csv --averaged
      roval calibrate futures.csv --futures
      roval calibrate output.csv --process seasonal
      roval calibrate farms.csv --curve exponential --x output --y cost
    """
    check_destinations(None, plot)

    from roval.calibration import api
    from roval.outputs.files import calibration_json
    from roval.outputs.terminal import calibration as calibration_terminal
    from roval.outputs.terminal import console

    if plot:
        from roval.outputs.plots import calibration as plots

    reading = ReadOptions(
        sheet, encoding, delimiter, decimal, date_order, repeats, timezone, dates_are, time_column
    )
    rows = _conditions(where or [])
    if curve or x or y or x_scale != 1:
        for_histories = (column, date_column, process, name, since, until, resample, aggregate, repeats)
        if (
            not (curve and x and y)
            or len(files) > 1
            or any((*for_histories, jumps, futures, maturities, averaged))
        ):
            message = (
                "a curve takes one file with --curve, --x and --y, and none of the options for histories."
            )
            raise InputError(Fault(message))
        fit = api.fit_curve(
            files[0], x=x, y=y, curve=curve, x_scale=x_scale, scale=scale, where=rows, reading=reading
        )
        data, warnings = calibration_json.curve_data(fit), fit.warnings
        show = partial(calibration_terminal.show_curve, fit)
        draw = partial(plots.plot_curve, fit, (x_scale, scale), plot) if plot else None
    else:
        result = api.calibrate(
            files,
            column=column,
            date_column=date_column,
            process=process,
            name=name,
            where=rows,
            since=since,
            until=until,
            resample=resample,
            aggregate=aggregate,
            scale=scale,
            jumps=jumps,
            futures=futures,
            maturities=_months(maturities) if maturities else None,
            averaged=averaged,
            reading=reading,
        )
        data, warnings = calibration_json.calibration_data(result), result.warnings
        show = partial(calibration_terminal.show_calibration, result)
        draw = partial(plots.plot_calibration, result, plot) if plot else None

    def write() -> None:
        for warning in draw() if draw else ():
            console.warn(warning)

    with console.before_writing(write):
        if as_json:
            console.print_json(data)
        else:
            show()
        for warning in warnings:
            console.warn(warning)


def _months(written: str) -> list[float]:
    try:
        return [float(each) for each in written.split(",")]
    except ValueError as error:
        raise InputError(Fault(f"write {written!r} as months, like 1,6,12.", key="--maturities")) from error


def _conditions(where: list[str]) -> dict[str, str]:
    conditions: dict[str, str] = {}
    for condition in where:
        name, equals, value = condition.partition("=")
        if not equals or name in conditions:
            raise InputError(Fault(f"write {condition!r} as COLUMN=VALUE, once for a column.", key="--where"))
        conditions[name] = value
    return conditions
