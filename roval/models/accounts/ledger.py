"""The ledger, in which both the expected cash flows and the simulated ones are kept."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.plan.lines import KINDS, kind_of, net_cash
from roval.numerics.arrays import Array, Indices, Values
from roval.numerics.sample import LARGEST

_ORDER = {kind: place for place, kind in enumerate(KINDS)}
PRESENT_VALUE = "present_value"


class Ledger:
    """Amounts by line and date, summed over some paths, and the present value of each path.

    Entries stay in the order in which they were made, and several may share a date.
    """

    def __init__(self, paths: int = 1) -> None:
        self.outcomes = np.zeros(paths)  # each path's net cash, discounted to today
        self._blocks: list[tuple[Array, Mapping[str, Values]]] = []

    def enter(self, times: Array, columns: Mapping[str, Values]) -> None:
        """Add an entry for each time. `columns` holds their lines, and any other figures to keep."""
        self._blocks.append((times, columns))
        vars(self).pop("_columns", None)

    def enter_on_paths(
        self, paths: Indices, time: Values, discounts: Values, amounts: dict[str, Values]
    ) -> None:
        """Enter what some paths pay, by kind. If each has a time of its own, they are added up by year."""
        self.outcomes[paths] += (present := net_cash(amounts) * discounts)
        each = {
            kind: np.broadcast_to(x, len(paths)) for kind, x in (amounts | {PRESENT_VALUE: present}).items()
        }
        if np.ndim(time):
            years = year_of(time)
            self.enter(
                np.arange(years.max() + 1.0), {kind: np.bincount(years, x) for kind, x in each.items()}
            )
        else:
            self.enter(np.array([time]), {kind: float(x.sum()) for kind, x in each.items()})

    @cached_property
    def _columns(self) -> dict[str, Array]:
        times = np.concatenate([np.zeros(0), *(times for times, _ in self._blocks)])
        columns, first = {"t": times}, 0
        for own_times, block in self._blocks:
            for name, values in block.items():
                if name not in columns:
                    columns[name] = np.zeros(len(times))
                columns[name][first : first + len(own_times)] = values
            first += len(own_times)
        return columns

    def column(self, name: str) -> Array:
        """Return one figure of every entry. It is 0 in the entries that were made without it."""
        return self._columns.get(name, 0 * self.times)

    @property
    def times(self) -> Array:
        return self._columns["t"]

    @property
    def lines(self) -> dict[str, Array]:
        """Each line's amounts by entry, with the kinds in their usual order."""
        names = [name for name in self._columns if kind_of(name) in KINDS]
        return {name: self._columns[name] for name in sorted(names, key=lambda name: _ORDER[kind_of(name)])}

    def total(self, kind: str) -> Array:
        """Add up the lines of one kind, such as `revenues`."""
        return sum((x for name, x in self._columns.items() if kind_of(name) == kind), 0 * self.times)

    @property
    def by_kind(self) -> dict[str, Array]:
        return {kind: self.total(kind) for kind in dict.fromkeys(map(kind_of, self.lines))}

    @property
    def net(self) -> Array:
        return np.asarray(net_cash(self.by_kind, 0 * self.times))

    def by_year(self) -> dict[str, Array]:
        """Add up each kind, and the present values, by the year that `year_of` gives."""
        totals = self.by_kind | {PRESENT_VALUE: self.column(PRESENT_VALUE)}
        return {kind: np.bincount(year_of(self.times), amounts, 1) for kind, amounts in totals.items()}

    def copy(self) -> "Ledger":
        other = Ledger(len(self.outcomes))
        other.outcomes, other._blocks = self.outcomes.copy(), list(self._blocks)
        return other


def year_of(time: Values) -> Indices:
    """Return 0 for today, and otherwise the number of the year that a time falls in or closes."""
    return np.asarray(np.ceil(np.asarray(time) - 1e-9), dtype=np.int64)


def check_size(figures: Array, what: str = "an amount") -> None:
    """Refuse the figures of simulated lives if their statistics would overflow."""
    if not np.isfinite(figures).all():
        raise RefusedError(Fault("a simulated life is not finite. Check the drifts and volatilities"))
    if (largest := float(np.abs(figures).max(initial=0.0))) > LARGEST:
        message = (
            f"a simulated life has {what} as large as {largest:.3g}, "
            f"and statistics overflow beyond {LARGEST:g}. Check the amounts, drifts and volatilities"
        )
        raise RefusedError(Fault(message))
