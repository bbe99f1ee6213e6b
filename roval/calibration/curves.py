"""Cost curves by least squares on the logarithm of the cost.

exponential: y = kappa · exp(alpha · x)        power: y = kappa · x ** alpha
"""

from dataclasses import dataclass

import numpy as np

from roval.calibration.fit import Estimate
from roval.calibration.histories.history import Floats, first_out_of_range
from roval.calibration.options import Curve
from roval.reading.tabular.cells import Row, Skipped, words
from roval.reading.tabular.number_columns import read_numbers
from roval.reading.tabular.table import Table

_SUMMARY_WORDS = {"total", "totals", "sum", "mean", "average", "summe", "gesamt", "合计", "总计", "平均"}


@dataclass(frozen=True, eq=False)
class CurveFit:
    """`r_squared` and `residual_sd` are of ln y."""

    curve: Curve
    kappa: Estimate
    alpha: Estimate
    r_squared: float
    residual_sd: float
    x: Floats
    y: Floats
    x_column: str
    y_column: str
    file: str
    format: str
    skipped: tuple[Skipped, ...]
    warnings: tuple[str, ...]

    def predict(self, x: Floats) -> Floats:
        return self.kappa.value * np.exp(self.alpha.value * _regressor(self.curve, x))


def fit_table(table: Table, curve: Curve, names: tuple[str, str], scales: tuple[float, float]) -> CurveFit:
    columns = [table.find(name) for name in names]
    rows, points, skipped = _points(table, columns)
    with np.errstate(over="ignore"):
        x, y = (points * scales).T
    for column, values, positive in ((columns[0], x, curve == Curve.POWER), (columns[1], y, True)):
        index = int(values.argmin()) if positive and values.min() <= 0 else first_out_of_range(values)
        if index is not None:
            message = f"{values[index]:g} cannot be fitted on a log scale. Correct it, or remove the row."
            raise table.error(message, column, rows[index])
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            raise table.error("every row has the same value, so there is no curve to fit.", column)
    regressor, log_y = _regressor(curve, x), np.log(y)
    centred = regressor - regressor.mean()
    spread = np.sum(centred**2)
    alpha = np.sum(centred * (log_y - log_y.mean())) / spread
    intercept = log_y.mean() - alpha * regressor.mean()
    if abs(intercept) > 600:
        raise table.error(
            "these values are too far from 0 for this curve. Subtract a base value.", columns[0]
        )
    squares = np.sum((log_y - intercept - alpha * regressor) ** 2)
    sd = float(np.sqrt(squares / (len(x) - 2)))
    kappa, alpha_error = float(np.exp(intercept)), float(sd / np.sqrt(spread))
    flat = abs(alpha) < 2 * alpha_error
    return CurveFit(
        curve=curve,
        kappa=Estimate(kappa, float(kappa * sd * np.sqrt(1 / len(x) + regressor.mean() ** 2 / spread))),
        alpha=Estimate(float(alpha), alpha_error),
        r_squared=float(1 - squares / np.sum((log_y - log_y.mean()) ** 2)),
        residual_sd=sd,
        x=x,
        y=y,
        x_column=table.header[columns[0]],
        y_column=table.header[columns[1]],
        file=table.file,
        format=table.description,
        skipped=skipped,
        warnings=("alpha is within two standard errors of 0: the rows show no clear relation.",) * int(flat),
    )


def _regressor(curve: Curve, x: Floats) -> Floats:
    return np.log(x) if curve == Curve.POWER else x


def _points(table: Table, columns: list[int]) -> tuple[list[Row], Floats, tuple[Skipped, ...]]:
    """The rows that have both numbers, those numbers, and what was left out."""
    notes = {row for row in table.rows if _is_summary(row) or len(row.filled()) < 2}
    body = table.only(set(table.rows) - notes)
    pairs = zip(*(read_numbers(body, column).values for column in columns), strict=True)
    complete = {row: pair for row, pair in zip(body.rows, pairs, strict=True) if None not in pair}
    if len(complete) < 3:
        raise table.error(f"a curve needs at least 3 rows with both numbers, but there are {len(complete)}.")
    points = np.array(list(complete.values()), dtype=float)
    rows = list(complete)
    if len(rows) > 3 and np.allclose(points[-1], points[:-1].sum(axis=0), rtol=1e-6, atol=0):
        raise table.error(
            "this row is the sum of those above it. Remove it, or label it Total.", row=rows[-1]
        )
    left_out = (
        Skipped("notes or totals", tuple(sorted(row.line for row in notes))),
        Skipped("no value", tuple(row.line for row in body.rows if row not in complete)),
    )
    return rows, points, (*table.skipped, *(each for each in left_out if each.lines))


def _is_summary(row: Row) -> bool:
    return any(isinstance(cell, str) and " ".join(words(cell)) in _SUMMARY_WORDS for cell in row.cells)
