"""Quantities that are not known: their outcomes by Gauss's rules, and means over those not yet seen.

An array that depends on those drawn once has a leading axis for each, of length 1 once it is averaged.
"""

from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.special import roots_hermitenorm, roots_jacobi

LAWS = ("normal", "lognormal", "triangular", "discrete")


def is_quantity(spec):
    return spec["process"] in LAWS


def quantities(config, drawn):
    factors = config.get("factors", {}).items()
    return {name: x for name, x in factors if is_quantity(x) and x.get("drawn", "once") == drawn}


def outcomes(spec, count):
    """Values and their chances."""
    if spec["process"] == "discrete":
        return np.array(spec["values"]), np.array(spec["probabilities"])
    if spec["process"] == "triangular":
        # On each side of the peak, the rule whose weight is a straight line.
        points, weights = roots_jacobi(count // 2, 0, 1)
        ends, peak = (spec["low"], spec["high"]), spec["likeliest"]
        values = np.concatenate([end + (peak - end) * (points + 1) / 2 for end in ends])
        chances = np.concatenate([abs(peak - end) * weights for end in ends])
        return values, chances / chances.sum()
    normals, weights = roots_hermitenorm(count)
    if spec["process"] == "normal":
        return spec["mean"] + spec["sd"] * normals, weights / weights.sum()
    variance = np.log(1 + (spec["sd"] / spec["mean"]) ** 2)
    return spec["mean"] * np.exp(np.sqrt(variance) * normals - variance / 2), weights / weights.sum()


class Unknowns:
    def __init__(self, config, count, dimensions):
        self.specs, self.dimensions = quantities(config, "once"), dimensions
        self.once = {name: outcomes(spec, count) for name, spec in self.specs.items()}
        self.yearly = {name: outcomes(spec, count) for name, spec in quantities(config, "yearly").items()}
        self.all = frozenset(self.once)
        self.subsets = [frozenset(x) for n in range(len(self.all) + 1) for x in combinations(self.once, n)]
        self.revealed_by = cache(self._revealed_by)

    def _revealed_by(self, step):
        return frozenset(name for name, x in self.specs.items() if x.get("known_after", "invest") == step)

    def for_each(self, amount, shape):
        """`amount(values by name)` on the grid, for every outcome."""
        cases = product(*(values for values, _ in self.once.values()))
        arrays = [np.broadcast_to(amount(dict(zip(self.once, x, strict=True))), shape) for x in cases]
        return np.reshape(arrays, (*(len(values) for values, _ in self.once.values()), *shape))

    def given(self, known, array):
        """The mean over all that is not known."""
        for axis, (name, (_, chances)) in enumerate(self.once.items()):
            if name not in known and np.ndim(array) > self.dimensions and array.shape[axis] > 1:
                array = np.expand_dims(np.tensordot(chances, array, (0, axis)), axis)
        return array

    def today(self, array):
        """Without the axes of the outcomes."""
        return np.reshape(self.given((), array), array.shape[-self.dimensions :])

    def over_a_year(self, amount):
        """The mean of `amount(values by name)` over those that are drawn yearly."""
        cases = product(*(zip(*each, strict=True) for each in self.yearly.values()))
        return sum(
            np.prod([chance for _, chance in case])
            * amount({name: value for name, (value, _) in zip(self.yearly, case, strict=True)})
            for case in cases
        )
