"""Formulas with every factor at its expected level, so that nothing in them is uncertain."""

from dataclasses import dataclass
from typing import Any

from roval.models.formula import tree
from roval.models.formula.tree import Node, number, variable
from roval.models.market.processes import Binomial, Diffusion
from roval.models.model import Model


@dataclass(frozen=True)
class ExpectedLevel:
    """A factor's expectation from today, as a function of time. A formula reads it as it reads a series."""

    process: Diffusion | Binomial

    def mean(self, time: Any, _: Any) -> Any:
        return self.process.mean(self.process.initial, 0.0, time)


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
