"""Tables of a function, against the function itself."""

import numpy as np
import pytest

from roval.numerics.interpolant.table import Table


def table(function, tolerance=1e-5):
    return Table(lambda points: function(*points.T), lambda moving: tolerance * 10 ** (len(moving) - 1), 0.25)


@pytest.mark.parametrize(
    ("function", "axes", "allowed"),
    [
        (lambda x: np.logaddexp(x, 3), 1, 1e-6),
        (lambda x: np.maximum(x - 1.3, 0), 1, 1e-5),
        (lambda x: 1.0 * (x > 0.7), 1, 1e-4),
        (lambda x, y: np.maximum(x - 0.7 * y, 0) + 5, 2, 1e-3),
        (lambda x, y, z: np.hypot(x + y, 10) * np.logaddexp(z, 0), 3, 1e-3),
    ],
)
def test_the_mean_miss_is_small(function, axes, allowed):
    points = np.random.default_rng(0).normal(1, 3, (axes, 3000))
    exact = function(*points)
    assert np.abs(table(function).interpolated(list(points)) - exact).mean() < allowed * np.abs(exact).mean()


def test_an_argument_that_does_not_move_is_exact():
    x = np.linspace(-5, 5, 100)
    assert table(lambda x, y: x * np.sin(50 * y)).interpolated([x, np.array([0.3])]) == pytest.approx(
        x * np.sin(15)
    )


def test_the_values_do_not_depend_on_what_was_asked_before():
    def function(x):
        return np.sqrt(np.abs(x - 2))

    x, used = np.linspace(0, 9, 50), table(function)
    used.interpolated([np.linspace(1.9, 400, 777)])
    assert used.interpolated([x]).tolist() == table(function).interpolated([x]).tolist()


def test_a_function_is_undefined_only_where_it_is():
    x = np.linspace(-1, 3, 401)
    with np.errstate(invalid="ignore"):
        found, exact = table(lambda x: (x - 0.333) ** 1.5).interpolated([x]), (x - 0.333) ** 1.5
    assert found == pytest.approx(exact, abs=1e-4, nan_ok=True)


def test_four_moving_arguments_are_declined():
    assert table(np.add).interpolated([np.arange(2.0)] * 4) is None
