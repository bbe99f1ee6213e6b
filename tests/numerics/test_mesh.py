"""A mesh's expectations against the normal law's closed forms."""

import math

import numpy as np
import pytest

from roval.numerics.mesh import Mesh
from roval.numerics.transition import Stencil, Transition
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


@pytest.mark.parametrize(("taps", "shift"), [(5, -2), (23, -20), (23, 3), (90, -45)])
def test_a_stencil_repeats_the_last_node_past_each_edge(taps, shift):
    """Against NumPy's correlation of the padded lines."""
    values, weights = np.random.default_rng(1).random((3, 41)), np.random.default_rng(2).random(taps)
    stage = [[Stencil(1, weights, shift)]]
    padded = np.pad(values, [(0, 0), (100, 100)], mode="edge")
    expected = [np.correlate(line, weights)[100 + shift : 141 + shift] for line in padded]
    np.testing.assert_allclose(Transition(values.shape, stage, stage).expect(values), expected, rtol=1e-12)


@pytest.mark.parametrize("counts", [(9,), (9, 11), (1, 9), (9, 1), (1, 1), (9, 11, 13), (9, 1, 11)])
def test_interpolation_is_exact_on_cubics_and_flat_outside(counts):
    widths = np.array([2.0 * (count > 1) for count in counts])
    mesh, points = Mesh(np.eye(len(counts)), widths, counts), np.random.default_rng(1).uniform(-3, 3, (3, 50))

    def cubic(axes):
        return math.prod((x - power) ** 3 + x for power, x in enumerate(axes, 1))

    table = cubic(mesh.deviations()) + np.zeros(counts)
    inside = np.clip(points[: len(counts)], -widths[:, None], widths[:, None])
    np.testing.assert_allclose(mesh.interpolate(table, points[: len(counts)]), cubic(inside), atol=1e-8)
