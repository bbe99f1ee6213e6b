"""Formulas with every factor at its expected level, so that nothing in them is uncertain."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roval.models.formula import tree
from roval.models.formula.tree import Node, number, variable
from roval.models.market.processes import Binomial, Diffusion
from roval.models.problem.model import Model


@dataclass(frozen=True)
class ExpectedLevel:
    """A factor's expectation from today, as a function of time. A formula reads it as it reads a series."""

    process: Diffusion | Binomial

    def mean(self, time: Any, _: Any) -> Any:
        return self.process.mean(self.process.initial, 0.0, time)


@dataclass(frozen=True)
class DeviatingLevel:
    """A factor's level at each time, some standard deviations from its centre. Jumps add no spread."""

    process: Diffusion
    deviations: float

    def mean(self, time: Any, _: Any) -> Any:
        expected = self.process.mean(self.process.initial, 0.0, time)
        spread = np.sqrt(self.process.variance(np.maximum(time, 0.0)))
        if self.process.logarithmic:
            return expected * np.exp(self.deviations * spread - spread**2 / 2)
        return expected + self.deviations * spread


def expected_levels(model: Model) -> dict[str, Node]:
    """Return what to substitute for each factor's variables. An event stays as it is today."""
    levels = {name: number(law.mean) for name, law in model.quantities.laws.items()}
    for name, process in model.market.factors.items():
        for prefix, time in (("", tree.T), (tree.AVERAGE, tree.T), (tree.AT_START, tree.START)):
            levels[prefix + name] = (
                tree.series_mean(ExpectedLevel(process), variable(time), variable(time))
                if isinstance(process, Diffusion | Binomial)
                else number(process.initial)
            )
    return levels


def scattered_levels(model: Model, factor: str) -> list[tuple[float, dict[str, Node]]]:
    """Return chances and levels that stand for one factor's spread, or none if it is not a diffusion."""
    process = model.market.factors.get(factor)
    if not isinstance(process, Diffusion) or not process.is_random:
        return []
    deviations = np.linspace(-4, 4, 25)
    density = np.exp(-(deviations**2) / 2)
    now = variable(tree.T)
    return [
        (float(chance), {factor: tree.series_mean(DeviatingLevel(process, float(z)), now, now)})
        for chance, z in zip(density / density.sum(), deviations, strict=True)
    ]
