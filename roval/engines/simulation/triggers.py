"""Triggers for a simulated problem.

A regression is at its worst at a trigger, where acting and waiting touch. So a mesh is used where one fits,
and otherwise the policy is fitted afresh from other levels.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from roval.engines.exercise import NoTriggers, TriggerSearch
from roval.engines.fit import MOST_LATTICE_FACTORS
from roval.engines.lattice.refinement import level_of
from roval.engines.lattice.triggers import mesh_triggers
from roval.engines.layout import Layout
from roval.engines.rerooting import RerootedTriggers
from roval.engines.simulation.paths import Simulation
from roval.engines.simulation.policy import fit
from roval.models.market import Levels
from roval.models.problem import Problem
from roval.numerics.arrays import Array

_PATHS, _CHECKING_PATHS, _ACCURACY = 8000, 32_000, 0.02


def simulated_triggers(problem: Problem, simulation: Simulation, seed: int) -> TriggerSearch:
    market, layout = problem.market, simulation.layout
    if simulation.averaged:
        return NoTriggers()
    few = max(len(market.factors) - len(market.events), len(market.events)) <= MOST_LATTICE_FACTORS
    if few and not layout.graph.remembered and level_of(problem, 0).is_affordable:
        return mesh_triggers(problem, layout)

    def holds(paths: int, seed: int, layout: Layout, date: int, origin: Levels) -> Array:
        """The batch is of one, as each valuation is costly."""
        single = {name: np.asarray(level).item() for name, level in origin.items()}
        return fit(replace(simulation, layout=layout, origin=single, first=date), paths, seed).holds[:, None]

    finer = partial(holds, _CHECKING_PATHS, seed + 1)
    return RerootedTriggers(problem, layout, partial(holds, _PATHS, seed), np.inf, _ACCURACY, finer)
