"""The most that a store and a generator can earn behind a grid limit, when prices are known.

In a row of h hours, with η the square root of the efficiency, choose the charge c, the discharge d and the
generation used g, all in MW and none negative:

    maximise    Σ h · (price · (g + d − c) − wear · d)
    subject to  c + d ≤ power,   g ≤ generation,   −import ≤ g + d − c ≤ export,
                0 ≤ level ≤ energy,   where the row adds h · (η c − d / η) to the level.

The level is 0 at the start and the end of each window, and the MWh drawn in a window, Σ h d / η, may be
limited. This is a linear programme, which `kernels.py` solves exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from roval.numerics.arrays import Array, Indices, Values
from roval.numerics.dispatch import kernels


class Terms(NamedTuple):
    """A dispatch problem. By default it has no store, no generator and no grid limit.

    `price` has an entry for each row. Each term from `hours` to `import_limit` has too, or is one number.
    """

    price: Array  # for a MWh
    hours: Values = 1.0
    power: Values = 0.0  # MW of charge and discharge together
    energy: Values = 0.0  # the most MWh in store after the row
    efficiency: Values = 1.0  # of a round trip
    wear: Values = 0.0  # the cost of a MWh discharged
    generation: Values = 0.0  # MW on offer
    export_limit: Values = math.inf  # MW
    import_limit: Values = math.inf  # MW
    window_starts: Indices | tuple[int, ...] = (0,)  # the first row of each window
    draw_limits: Values = math.inf  # the most MWh drawn from the store in each window


class Schedule(NamedTuple):
    """The best dispatch. Flows are in MW, as means over each row."""

    margin: float
    charge: Array
    discharge: Array
    level: Array  # MWh in store after each row
    generation: Array  # what is used of the generation on offer
    drawn: float  # MWh taken from the store, before the loss on the way out
    curtailed: float  # MWh
    draw_prices: Array  # for each window, the right-hand derivative of the margin in its draw limit


EXACT = 1e-13


def best_margin(terms: Terms, gap: float = EXACT) -> float:
    """Return the most that can be earned. This is quicker than `best_schedule`, as it keeps no flows.

    Under a draw limit, what the store adds may fall short by a share `gap`.
    """
    packed, margin = _packed(terms), np.empty(1)
    kernels.find_margin(packed.terms, packed.starts, packed.bounds, packed.limits, gap, packed.work, margin)
    return float(margin[0])


def best_schedule(terms: Terms) -> Schedule:
    """Return the schedule that earns most. Ties go to drawing least, and then to curtailing least."""
    packed = _packed(terms)
    schedules, draw_prices = np.zeros((3, len(terms.price), 2)), np.zeros(len(packed.limits))
    kernels.find_schedule(*packed, schedules, draw_prices)
    price, hours, power, energy, efficiency, wear, offered, exports, imports = np.split(
        packed.terms, packed.starts[1:-1]
    )
    change, drawn = schedules[0, :, kernels.CHANGE], schedules[0, :, kernels.DRAWN]

    # The clips on the store's flows and level only remove rounding.
    one_way = np.sqrt(efficiency)
    charge = np.clip((change + drawn) / (one_way * hours), 0, power)
    discharge = np.clip(drawn * one_way / hours, 0, power)
    level = np.clip(np.cumsum(change), 0, energy)
    level[packed.bounds[1:] - 1] = 0

    # The generator fills the export limit. At a negative price it supplies only what cannot be imported.
    output = discharge - charge
    generation = np.clip(np.where(price >= 0, exports, -imports) - output, 0, offered)
    return Schedule(
        margin=float(np.sum(hours * (price * (generation + output) - wear * discharge))),
        charge=charge,
        discharge=discharge,
        level=level,
        generation=generation,
        drawn=float(np.sum(hours * discharge / one_way)),
        curtailed=float(np.sum(hours * (offered - generation))),
        draw_prices=draw_prices,
    )


class _Packed(NamedTuple):
    """A problem as the kernels take it."""

    terms: Array  # the terms by row, end to end
    starts: Indices  # where each term begins, and where the last ends
    bounds: Indices  # the row on which each window begins, and the number of rows
    limits: Array
    work: Array  # room for one row's pieces and the merit order
    scale: float  # the most that a MWh of level can cost or earn at the market


_TINY, _HUGE = math.ulp(0.0), float(np.finfo(float).max)
# The least and the most that each term by row may be, in the order in which the kernels read them.
_RANGES = {
    "price": (-_HUGE, _HUGE, "finite"),
    "hours": (_TINY, _HUGE, "finite and above 0"),
    "power": (0.0, _HUGE, "finite and at least 0"),
    "energy": (0.0, math.inf, "at least 0"),
    "efficiency": (_TINY, 1.0, "above 0 and at most 1"),
    "wear": (0.0, _HUGE, "finite and at least 0"),
    "generation": (0.0, _HUGE, "finite and at least 0"),
    "export_limit": (0.0, math.inf, "at least 0"),
    "import_limit": (0.0, math.inf, "at least 0"),
}


def _packed(terms: Terms) -> _Packed:
    """Check the terms and lay them out for the kernels, which do not check their indices."""
    if np.ndim(terms.price) != 1 or not len(terms.price):
        raise ValueError("price must have an entry for each row, and at least one")
    rows = len(terms.price)
    parts = [_entries(name, getattr(terms, name), rows, "row") for name in _RANGES]
    flat = np.concatenate(parts)
    starts = np.array([0, *map(len, parts)], dtype=np.int64).cumsum()
    least = np.minimum.reduceat(flat, starts[:-1]).tolist()
    most = np.maximum.reduceat(flat, starts[:-1]).tolist()
    for (name, (floor, ceiling, rule)), low, high in zip(_RANGES.items(), least, most, strict=True):
        if not floor <= low <= high <= ceiling:
            raise ValueError(f"{name} must be {rule}")

    bounds = np.concatenate((terms.window_starts, [rows]), dtype=np.int64)
    lengths = bounds[1:] - bounds[:-1]
    if bounds[0] != 0 or lengths.min() < 1:
        raise ValueError("window_starts must begin at 0, and rise within the rows")
    limits = np.full(len(lengths), _entries("draw_limits", terms.draw_limits, len(lengths), "window"))
    if not limits.min() >= 0:
        raise ValueError("draw_limits must be at least 0")
    if most[kernels.POWER] == 0:
        limits[:] = 0  # With no store nothing can be drawn, and a limit of 0 skips the search.

    scale = max(most[kernels.PRICE], -least[kernels.PRICE]) / math.sqrt(least[kernels.EFFICIENCY])
    # The merit order starts in the middle, and each piece may extend it either way. Little of it is touched.
    work = np.empty((kernels.PIECES * (2 * int(lengths.max()) + 1), kernels.COLUMNS))
    return _Packed(flat, starts, bounds, limits, work, scale or 1.0)


def _entries(name: str, values: Values, count: int, each: str) -> Array:
    entries = np.asarray(values, dtype=np.float64)
    if entries.shape not in ((), (1,), (count,)):
        raise ValueError(f"{name} must be one number, or have one for each {each}")
    return entries.reshape(-1)
