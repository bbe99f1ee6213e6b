"""A result as tables of plain values, for CSV files and workbooks."""

import json
from dataclasses import fields

from roval.engines.result import Result
from roval.engines.result_parts import BoundaryPoint, Rows

TABLES = ("summary", "timing", "boundary", "cashflows", "nodes")


def result_tables(result: Result) -> dict[str, Rows]:
    """Those that apply, by name."""
    tables = (_summary(result), _timing(result), _boundary(result), result.cashflows, result.nodes)
    return {name: table for name, table in zip(TABLES, tables, strict=True) if table}


def _summary(result: Result) -> Rows:
    rows = list(result.scalars().items())
    if result.metrics and len(result.metrics.irr) > 1:
        rows += [(f"metrics.irr.{index}", rate) for index, rate in enumerate(result.metrics.irr)]
    return Rows(("result", "value"), tuple(rows))


def _timing(result: Result) -> Rows | None:
    if not result.timing:
        return None
    dates = [(each.t, each.probability) for each in result.timing.distribution]
    return Rows(("t", "probability"), (*dates, ("never", result.timing.never)))


def _boundary(result: Result) -> Rows | None:
    if not result.boundary:
        return None
    rows = [
        (
            p.t,
            p.action,
            p.factor,
            p.trigger,
            p.direction,
            None if p.regions is None else json.dumps(p.regions),
        )
        for p in result.boundary
    ]
    return Rows(tuple(part.name for part in fields(BoundaryPoint)), tuple(rows))
