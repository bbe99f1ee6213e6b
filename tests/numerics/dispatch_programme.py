"""Dispatch as a linear programme in SciPy's HiGHS, which shares no arithmetic with roval's solver."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from roval.numerics.dispatch.schedule import Terms


class Optimum(NamedTuple):
    margin: float
    drawn: float
    curtailed: float


def by_row(terms: Terms) -> Terms:
    """Return the terms with each single number repeated for every row, or for every window."""
    rows, starts = len(terms.price), np.asarray(terms.window_starts)
    columns = [np.full(rows, term, dtype=float) for term in terms[:-2]]
    return Terms(*columns, starts, np.full(len(starts), terms.draw_limits, dtype=float))


def highs_margin(terms: Terms) -> float:
    programme, margin, _, _ = _programme(by_row(terms))
    return -_solved(-margin, programme).fun


def highs_optimum(terms: Terms) -> Optimum:
    """Return the best margin, the least drawn at that margin, and the least curtailed at both."""
    terms = by_row(terms)
    programme, margin, drawn, used = _programme(terms)
    values = []
    for costs in (-margin, drawn, -used):
        found = _solved(costs, programme)
        values.append(found.fun)
        programme = _optimal_face(programme, found)
    return Optimum(-values[0], values[1], terms.hours @ terms.generation + values[2])


def _programme(terms: Terms):
    """Return linprog's constraints, and the coefficients of the margin, the MWh drawn and the MWh generated.

    The variables are the charge, the discharge, the generation used and the level, each for every row.
    """
    rows, hours, one_way = len(terms.price), terms.hours, np.sqrt(terms.efficiency)
    zeros, one, nothing = np.zeros(rows), sparse.eye(rows), sparse.csr_matrix((rows, rows))
    window = np.searchsorted(terms.window_starts, np.arange(rows), side="right") - 1
    draws = sparse.csr_matrix((hours / one_way, (window, np.arange(rows))))
    inequalities = sparse.bmat(
        [
            [one, one, None, nothing],
            [-one, one, one, None],
            [one, -one, -one, None],
            [None, draws, None, None],
        ],
        format="csr",
    )
    limits = np.concatenate([terms.power, terms.export_limit, terms.import_limit, terms.draw_limits])
    balance = sparse.hstack(
        [sparse.diags(-hours * one_way), sparse.diags(hours / one_way), nothing, one - sparse.eye(rows, k=-1)]
    )
    is_last = np.append(np.diff(window) > 0, True)
    most = np.concatenate([terms.power, terms.power, terms.generation, np.where(is_last, 0, terms.energy)])
    programme = {
        "A_ub": inequalities[np.isfinite(limits)],
        "b_ub": limits[np.isfinite(limits)],
        "A_eq": balance,
        "b_eq": zeros,
        "bounds": np.column_stack([np.zeros(4 * rows), most]),
    }
    sales = hours * terms.price
    margin = np.concatenate([-sales, sales - hours * terms.wear, sales, zeros])
    drawn = np.concatenate([zeros, hours / one_way, zeros, zeros])
    return programme, margin, drawn, np.concatenate([zeros, zeros, hours, zeros])


def _solved(costs, programme):
    tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    found = linprog(costs, **programme, method="highs", options=tolerances)
    assert found.success, found.message
    return found


def _optimal_face(programme, found):
    """Restrict a programme to its optimal solutions, by holding tight each constraint with a dual value."""
    least, most = programme["bounds"].T
    at_least, at_most, tight = (np.abs(x.marginals) > 1e-8 for x in (found.lower, found.upper, found.ineqlin))
    return programme | {
        "A_eq": sparse.vstack([programme["A_eq"], programme["A_ub"][tight]]),
        "b_eq": np.concatenate([programme["b_eq"], programme["b_ub"][tight]]),
        "bounds": np.column_stack([np.where(at_most, most, least), np.where(at_least, least, most)]),
    }
