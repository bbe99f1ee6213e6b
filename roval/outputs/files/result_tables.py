"""Results as tables of plain values, for CSV files and workbooks."""

import json
from collections.abc import Sequence
from pathlib import Path

from roval.analysis.sensitivity import Sensitivity
from roval.engines.figures import Timing
from roval.outputs.files.csv_files import Cell, write_csv
from roval.rows import Rows, stacked
from roval.valuation.result import Result
from roval.valuation.result_names import is_list_of_rates
from roval.valuation.result_parts import BoundaryPoint
from roval.valuation.risk import FinancedOutcomes, Risk

TABLES = (
    "summary",
    "timing",
    "boundary",
    "cashflows",
    "nodes",
    "financing",
    "stocks",
    "stock_triggers",
    "dispatch",
)


def result_tables(result: Result) -> dict[str, Rows]:
    """Return the tables that apply to a result, by name."""
    tables = (
        _summary(result),
        _timing(result),
        _points(result.boundary),
        result.cashflows,
        result.nodes,
        result.financing_by_year,
        result.stocks,
        _points(result.stock_triggers),
        stacked("dispatch", [(name, each.rows) for name, each in (result.dispatch or {}).items()]),
    )
    return {name: table for name, table in zip(TABLES, tables, strict=True) if table}


def _summary(result: Result) -> Rows:
    rows = list(result.scalars().items())
    for name in [name for name, _ in rows if is_list_of_rates(name)]:
        if len(rates := result.get(name) or ()) > 1:
            rows += [(f"{name}.{index}", rate) for index, rate in enumerate(rates)]
    return Rows(("result", "value"), tuple(rows))


def _timing(result: Result) -> Rows | None:
    if result.case.plan.portfolio and result.assets:
        return stacked("asset", [(name, _chances(asset.timing)) for name, asset in result.assets.items()])
    return _chances(result.timing) if result.timing else None


def _chances(timing: Timing) -> Rows:
    dates = [(each.t, each.probability) for each in timing.distribution]
    return Rows(("t", "probability"), (*dates, ("never", timing.never)))


def _points(points: Sequence[BoundaryPoint] | None) -> Rows | None:
    if not points:
        return None
    rows = [vars(p) | {"regions": None if p.regions is None else json.dumps(p.regions)} for p in points]
    return Rows(tuple(rows[0]), tuple(tuple(row.values()) for row in rows))


def risk_tables(risk: Risk) -> dict[str, Rows]:
    committed = risk.committed
    columns = {"committed": committed and committed.percentiles, "flexible": risk.flexible.percentiles}
    if isinstance(committed, FinancedOutcomes):
        columns |= {"equity_irr": committed.equity_irr, "min_dscr": committed.min_dscr}
    for name, asset in (risk.assets or {}).items():
        columns |= {f"{name}.equity_irr": asset.equity_irr, f"{name}.min_dscr": asset.min_dscr}
    given = {name: each for name, each in columns.items() if each}
    rows = [(int(name[1:]), *(each[name] for each in given.values())) for name in risk.flexible.percentiles]
    return {
        "risk_percentiles": Rows(("percentile", *given), tuple(rows)),
        "risk_cashflows": risk.flexible.cashflows,
    }


_OF_A_MOVE = ("value", "option_value", "npv", "error", "decision", "refused")


def write_sensitivity(sensitivity: Sensitivity, path: Path) -> None:
    moves = [(side, name) for side in ("down", "up") for name in _OF_A_MOVE]
    columns = ["path", "base", "option_value_swing", "npv_swing", "base.option_value", "base.npv"]
    rows: list[list[Cell]] = [
        [
            *(effect.path, effect.base, effect.option_value_swing, effect.npv_swing),
            *(sensitivity.option_value, sensitivity.npv),
            *(getattr(getattr(effect, side), name) for side, name in moves),
            *(effect.kind, effect.same_as),
        ]
        for effect in sensitivity.effects
    ]
    write_csv(path, [*columns, *map(".".join, moves), "kind", "same_as"], rows)
