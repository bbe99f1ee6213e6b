"""What is taxed of a row of profits, once losses are refunded, ignored or carried forward."""

from roval.models.plan.assets import Losses
from roval.outputs.files.workbook.expression import Expression, call, where
from roval.outputs.files.workbook.sheet import Row, Sheet


def taxed_profits(
    sheet: Sheet, losses: Losses, profits: dict[int, Expression], shares: Row | None, prefix: str = ""
) -> dict[int, Expression]:
    """Return the taxed part of each profit. With `shares` of a year, the profits are amounts a year."""
    if losses != "carry_forward":
        return {column: call("MAX", x, 0) if losses == "ignore" else x for column, x in profits.items()}
    balance: Expression | float = 0.0
    taxed = {}
    for column, profit in profits.items():
        brought = sheet.row(f"{prefix}losses brought forward").put(column, balance)
        relief = where(shares[column], brought / shares[column], 0) if shares else brought
        taxed[column] = call("MAX", profit - relief, 0)
        left = brought - (shares[column] * profit if shares else profit)
        balance = sheet.row(f"{prefix}losses carried forward").put(column, call("MAX", left, 0))
    return taxed
