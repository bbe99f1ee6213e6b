"""A mesh's expectations against the normal law's closed forms."""

import math

import numpy as np
import pytest

from roval.numerics.mesh import Mesh
from roval.numerics.transition import Transition
from tests.problems import bachelier


@pytest.mark.parametrize("decay", [1.0, 0.7])
@pytest.mark.parametrize(("nodes", "stencil_count"), [(61, 1), (4001, 2)])
def test_a_step_taken_whole_or_in_halves(decay, nodes, stencil_count):
    mesh = Mesh(np.eye(1), np.array([12.0]), (nodes,))
    stencils = mesh.stencils(mesh, np.array([decay]), np.array([1.0]), 7.0)
    assert len(stencils) == stencil_count
    expect, (x,) = Transition((nodes,), [stencils], [stencils]).expect, mesh.deviations()
    inside = np.abs(x) < 3
    assert expect(np.exp(x / 2))[inside] == pytest.approx(np.exp(decay * x[inside] / 2 + 1 / 8), rel=1e-8)
    # The trapezoid rule misses a kink on a node by a twelfth of the spacing squared, times the density there.
    kinked = [bachelier(decay * each, 1) for each in x[inside]]
    allowed = 1.05 * mesh.spacing(0) ** 2 / 12 / math.sqrt(2 * math.pi)
    assert expect(np.maximum(x, 0))[inside] == pytest.approx(kinked, abs=allowed)
