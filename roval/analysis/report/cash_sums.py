"""Sums of a table of cash flows, by kind and by asset."""

import numpy as np

from roval.numerics.arrays import Array
from roval.rows import Rows
from roval.valuation.portfolio.result import COMPANY

COMPANY_TAX = "Tax on losses"


def sum_of(rows: Rows, *groups: str) -> Array:
    """Return each row's sum over some groups of columns. A line that an asset lacks counts as 0."""
    columns = [rows.column(name) for name in rows.columns if name.partition(".")[0] in groups]
    amounts = np.array(columns, dtype=float).reshape(-1, len(rows.rows))
    return np.asarray(np.nansum(amounts, axis=0))


def by_asset(rows: Rows) -> dict[str, Rows]:
    """Split a portfolio's table into that of each asset, and that of the tax which belongs to none."""
    names = rows.column("asset")
    return {
        COMPANY_TAX if name == COMPANY else str(name): Rows(
            rows.columns, tuple(row for row, owner in zip(rows.rows, names, strict=True) if owner == name)
        )
        for name in dict.fromkeys(names)
    }


def net_by_asset(rows: Rows, most: int) -> dict[str, Array]:
    """Return each asset's net cash flow, as a column that is 0 in the other assets' rows.

    If there are more than `most` assets, those with the smallest flows share a column.
    """
    owners, net = np.array(rows.column("asset")), sum_of(rows, "net")
    nets = {name: net * (owners == name) for name in dict.fromkeys(owners.tolist())}
    tax = {COMPANY_TAX: nets.pop(COMPANY)} if COMPANY in nets else {}
    if len(nets) > most:
        small = sorted(nets, key=lambda name: -np.abs(nets[name]).sum())[most - 1 :]
        nets[f"{len(small)} others"] = np.sum([nets.pop(name) for name in small], axis=0)
    return nets | tax
