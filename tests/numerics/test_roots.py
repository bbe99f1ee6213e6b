"""Sign changes of functions whose roots are known."""

import math

import numpy as np
import pytest

from roval.numerics.roots import crossings


@pytest.mark.parametrize(
    ("function", "root", "most_calls"),
    [
        (lambda x: np.exp(x) - 5, math.log(5), 12),  # halving would take 27
        (lambda x: np.where(x > 1.234, 1.0, -1e-3), 1.234, 85),
        (lambda x: np.maximum(x - 1.234, 0), 1.234, 29),
    ],
)
def test_one_point_at_a_time(function, root, most_calls):
    calls = []
    (found,), starts_above = crossings(
        lambda x: calls.append(x) or function(x), np.linspace(0, 4, 5), 1.0, 1e-8, batch=1
    )
    assert (found.level, found.rises, starts_above) == (pytest.approx(root, rel=1e-8), True, False)
    assert len(calls) <= most_calls
