"""Formulas, read as Python over NumPy. The generator writes only what both languages read alike."""

import re
from functools import cache, reduce

import numpy as np

FUNCTIONS = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "abs": np.abs,
    "where": np.where,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "curve": lambda x, points: np.interp(x, *np.transpose(points)),
}


@cache
def compiled(formula):
    return compile(re.sub(r"at_start\((\w+)\)", r"at_start_\1", formula), formula, "eval")


class Names(dict):
    """What a formula may read. A param is worked out where it is used."""

    def __init__(self, config, **names):
        super().__init__(names)
        self.params = config.get("params", {})

    def __missing__(self, name):
        return self.read(self.params[name])

    def read(self, formula):
        return eval(compiled(formula), FUNCTIONS, self) if isinstance(formula, str) else formula


def locked_factor(config):
    """The factor that the project reads through `at_start`, if any."""
    found = set(re.findall(r"at_start\((\w+)\)", str(config.get("project"))))
    found -= set(config.get("series", {}))
    assert len(found) <= 1, "the reference locks in one factor at most"
    return found.pop() if found else None
