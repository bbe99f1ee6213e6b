"""Holding one expected figure against a valuation."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from roval.analysis.check.expectations import Expected, scope_of
from roval.analysis.compare import SIMULATIONS
from roval.analysis.inputs import current_value
from roval.analysis.solve.solve import read_target, solve
from roval.analysis.sweep.table import Cell
from roval.analysis.variant import Variant, reason, scalar, shares_error
from roval.errors import Fault, InputError
from roval.models.config.sections.expect import Expectation
from roval.models.config.source import Source
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate_finite
from roval.models.formula.parser import FormulaError
from roval.spelling import suggestion
from roval.valuation.committed import ERRORS_ALLOWED
from roval.valuation.result import Result

Outcome = Literal["reproduced", "differs", "failed"]
_ROUNDING = 1e-12  # Floating-point arithmetic may cost an exact figure this share of itself.


@dataclass(frozen=True)
class Figure:
    """A checked figure. One that `differs` meets `expected`, while the paper prints `published`."""

    name: str
    group: str | None
    outcome: Outcome
    expected: Cell
    actual: Cell
    tolerance: float  # with the allowance for noise
    published: float | None
    why: str | None
    failure: str | None
    file: str | None
    line: int | None


def judge_case(task: tuple[Variant, list[Expected]]) -> list[Figure]:
    """Judge the figures of one case, which is valued once for them all."""
    variant, figures = task
    try:
        result = variant.value()
    except InputError as error:
        return [_figure(expected, expected.entry.value, failure=reason(error)) for expected in figures]
    return [_judge(expected, variant, result) for expected in figures]


def _judge(expected: Expected, variant: Variant, result: Result) -> Figure:
    entry = expected.entry
    try:
        actual, own_error = _measure(entry, variant, result)
        wanted = entry.value
        if wanted is not None and not isinstance(actual, str):
            wanted = _evaluate(str(wanted), result.case.source, {})
    except InputError as error:
        return _figure(expected, entry.value, failure=reason(error))
    if wanted is None or actual is None or isinstance(actual, str):
        failure = (
            f"expected {'none' if wanted is None else wanted}, got {'none' if actual is None else actual}"
        )
        return _figure(expected, wanted, actual, failure=None if actual == wanted else failure)
    noise = (
        0.0 if entry.standard_error is None else ERRORS_ALLOWED * math.hypot(entry.standard_error, own_error)
    )
    slack, (low, high) = noise + _ROUNDING * abs(wanted), _rounded_from(wanted, entry)
    failure = f"expected {wanted:.10g} (from {low - noise:.10g} to {high + noise:.10g}), got {actual:.10g}"
    holds = low - slack <= actual <= high + slack
    return _figure(expected, wanted, actual, entry.tolerance + noise, None if holds else failure)


def _figure(
    expected: Expected, wanted: Cell, actual: Cell = None, tolerance: float = 0.0, failure: str | None = None
) -> Figure:
    entry = expected.entry
    outcome: Outcome = "failed" if failure else "differs" if entry.why else "reproduced"
    place = expected.file, expected.line
    return Figure(
        expected.name, entry.group, outcome, wanted, actual, tolerance, entry.published, entry.why, failure,
        *place,
    )  # fmt: skip


def _rounded_from(value: float, entry: Expectation) -> tuple[float, float]:
    """Return the range of numbers that would have been printed as `value`."""
    is_least = entry.rounding == "truncated" and value > 0
    is_most = entry.rounding == "up" or (entry.rounding == "truncated" and value < 0)
    return value - entry.tolerance * (not is_least), value + entry.tolerance * (not is_most)


def _measure(entry: Expectation, variant: Variant, result: Result) -> tuple[Cell, float]:
    """Return roval's figure, and its own error where that is known."""
    if entry.solve and entry.target:
        solved = solve(
            variant.source, entry.solve, *read_target(entry.target), variant.scenarios, variant.overrides
        )
        return solved.solution, solved.error or 0.0
    assert entry.result
    if entry.node:
        node = _node(entry, result)
        return node[entry.result] if entry.result in node else _evaluate(
            entry.result, result.case.source, node
        ), 0.0
    if entry.result.startswith("params."):
        return current_value(result.case, entry.result), 0.0
    figure = scalar(result, entry.result)
    is_share = entry.result == "timing.never" or entry.result.endswith(".probability")
    if is_share and result.engine in SIMULATIONS and isinstance(figure, float):
        return figure, math.sqrt(max(figure * (1 - figure), 0.0) / result.case.config.engine.paths)
    return figure, result.error if shares_error(entry.result) else 0.0


def _node(entry: Expectation, result: Result) -> dict[str, Cell]:
    nodes = result.nodes
    if nodes is None:
        raise InputError(Fault("only a small tree has nodes. Use the lattice, with engine.steps", key="node"))
    rows = list(nodes.rows)
    for name, wanted in entry.node.items():
        if name not in nodes.columns:
            raise InputError(Fault(f"nodes have no '{name}'. {suggestion(name, nodes.columns)}", key="node"))
        index = nodes.columns.index(name)
        rows = [
            row
            for row in rows
            if isinstance(cell := row[index], int | float) and math.isclose(cell, wanted, abs_tol=1e-9)
        ]
    if len(rows) != 1:
        message = f"{len(rows)} nodes match. Pick one by t and each factor's number of down moves"
        raise InputError(Fault(message, key="node"))
    return dict(zip(nodes.columns, rows[0], strict=True))


def _evaluate(text: str, source: Source, node: dict[str, Cell]) -> float:
    """Evaluate a formula over the params and a node's columns, in which states.x is named states__x."""
    variables = {
        name.replace(".", "__"): cell for name, cell in node.items() if isinstance(cell, int | float)
    }
    try:
        formula = scope_of(source, frozenset(variables)).resolve(re.sub(r"\bstates\.", "states__", text))
    except FormulaError as error:
        raise InputError(Fault(f"cannot read '{text}' as a number: {error.message}")) from None
    if any(part.op == "period_mean" for part in tree.walk(formula.node)):
        raise InputError(Fault(f"'{text}' takes a mean over a period, and there is no period here"))
    for name in formula.node.variables - variables.keys():
        raise InputError(Fault(f"'{text}' depends on {name}, which has no one value here"))
    return float(evaluate_finite(formula.node, variables, text))
