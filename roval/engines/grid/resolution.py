"""The meshes on which a problem is solved, from coarse to fine."""

from dataclasses import dataclass

from roval.engines.graph.decision_period import period_for
from roval.engines.graph.layout import Layout
from roval.engines.grid.backward_induction import memory, operations
from roval.engines.grid.grid import Scheme, mesh_scheme
from roval.models.market.market import Market
from roval.models.problem.problem import Problem

# Refinement stops, with a warning, at a mesh that would take more than these.
MOST_OPERATIONS, MOST_BYTES = 4e10, 1.2e9


@dataclass(frozen=True)
class Resolution:
    layout: Layout
    scheme: Scheme

    @property
    def operations(self) -> float:
        return operations(self.layout, self.scheme)

    @property
    def is_affordable(self) -> bool:
        return self.operations < MOST_OPERATIONS and memory(self.layout, self.scheme) < MOST_BYTES


def _span(market: Market, number: int) -> float:
    """Return how many standard deviations the mesh of this number reaches."""
    return min(5.5 + 0.25 * number if market.shocks < 2 else 4.4 + 0.15 * number, 8.0)


def dated_scheme(market: Market, period: float, number: int, periods: int) -> Scheme:
    """Return the mesh after `number` refinements, for fixed decision dates."""
    density = 5.0 * 2**number if market.shocks < 2 else 1.3 * 2 ** (number / 2)
    return mesh_scheme(market, period, periods, density / max(periods, 1) ** 0.25, _span(market, number))


def resolution_of(problem: Problem, number: int, layout: Layout | None = None) -> Resolution:
    """Return the lattice after `number` refinements. Fixed dates reuse the last one's `layout`."""
    market, single = problem.market, problem.market.shocks < 2
    if not problem.is_continuous:
        layout = layout or Layout(problem.graph(problem.period or 1.0))
        return Resolution(layout, dated_scheme(market, layout.graph.period, number, layout.last))
    dates = 2 if problem.key_times.remembers_dates else 12 if single else 4
    period = period_for(problem, max(dates, problem.key_times.span)) / 2**number
    layout = Layout(problem.graph(period))
    density = (2.4 if single else 1.0) * 2 ** (number / (4 if single else 8))
    return Resolution(layout, mesh_scheme(market, period, layout.last, density, _span(market, number)))
