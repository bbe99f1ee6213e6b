"""Tests and roundings that count two numbers as equal if they differ only by rounding, as roval does."""

from dataclasses import replace

from roval.models.formula.tree import TIE
from roval.outputs.files.workbook.expression import Expression, call, literal, operate, where


def compared(sign: str, a: Expression, b: Expression) -> Expression:
    """Compare two expressions by a spreadsheet's `sign`, with roval's rule for ties."""
    if "0" in (a.text, b.text):
        return operate(sign, a, b)
    slack = _slack(min(b, a, key=lambda side: len(side.text)))
    if sign in ("=", "<>"):
        return operate("<=" if sign == "=" else ">", call("ABS", a - b), slack)
    excess = a - b if sign in (">", "<=") else b - a
    return operate(">" if sign in ("<", ">") else "<=", excess, slack)


def floored(x: Expression) -> Expression:
    return call("INT", x + call("MIN", _slack(x), 0.5))


def cancelled(result: Expression, size: Expression) -> Expression:
    """Return `result`, or 0 where it is only the rounding left over from terms of this size."""
    guarded = where(operate("<", call("ABS", result), _slack(size)), 0, result)
    # The guard moves the value by a rounding error at most, so it neither bends nor kinks the formula.
    return replace(guarded, frozen=result.frozen, curved=result.curved)


def _slack(size: Expression) -> Expression:
    is_number = size.text == literal(size.value).text
    return literal(float(f"{TIE * abs(size.value):.15g}")) if is_number else call("ABS", size) * TIE
