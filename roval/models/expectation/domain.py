"""The range of inputs over which a project's value must be tabulated."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from roval.models.expectation.quantities import Quantities
from roval.models.formula import tree
from roval.models.market.market import Market
from roval.models.market.processes import Event

SPAN = 6.0  # Tables reach this many standard deviations.
_LOOSE = 0.01


@dataclass(frozen=True)
class Domain:
    """The range that tables cover: all that the factors reach in `years`, plus `widths` for a search."""

    market: Market
    years: float
    choices: Mapping[str, tuple[float, float]]
    widths: Mapping[str, float] = field(default_factory=dict)
    quantities: Quantities = field(default_factory=lambda: Quantities({}, 1))
    last_start: float = 0.0
    tolerance: float = 0.0
    tabulators: dict[object, Any] = field(default_factory=dict)  # All the valuers on this domain share these.
    # Today's present values are kept here, and shared with any wider domains.
    todays: dict[object, tuple[float, float]] = field(default_factory=dict)

    def paths(self, usual: int) -> int:
        """Return how many paths to simulate an expectation on. A loose tolerance needs fewer."""
        return usual // 4 if self.tolerance >= _LOOSE else usual

    def extent(self, variable: str) -> tuple[float, float, float]:
        """Return a variable's latent middle, the half-width that drift and search add, and its s.d."""
        if variable in self.choices:
            low, high = self.choices[variable]
            return (low + high) / 2, (high - low) / 2, 0.0
        name = variable.removeprefix(tree.AT_START)
        process = self.market.factors[name]
        if isinstance(process, Event):
            return 0.5, 0.5, 0.0
        today = float(process.latent(process.initial))
        later, variance = process.latent_moments(self.years)
        least = 0.01 * (1.0 if process.logarithmic else abs(today) or 1.0)
        return (today + later) / 2, abs(later - today) / 2 + self.widths.get(name, least), math.sqrt(variance)

    def is_event(self, variable: str) -> bool:
        return variable.removeprefix(tree.AT_START) in self.market.events

    def is_logarithmic(self, variable: str) -> bool:
        process = self.market.factors.get(variable.removeprefix(tree.AT_START))
        return process is not None and process.logarithmic
