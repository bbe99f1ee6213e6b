"""lsm's kernels against NumPy."""

import math

import numpy as np
import pytest

import roval
from roval.engines.lsm.basis_kernels import screen
from roval.engines.lsm.regression import Regression
from roval.engines.simulation import state_order
from roval.models.market.sampling import generator
from tests.problems import continuous, gbm, option, reverting


def test_inputs_that_are_constant_or_repeat_others_are_dropped():
    x, y = generator(7).standard_normal((2, 100))
    inputs = np.array([x, np.full(100, 0.1), 40 - 3 * x, y, x * y])
    kept, scaling = np.zeros(5, dtype=np.int64), np.empty((2, 5, 2))
    rows, edges = np.array([3, 0, 1, 2, 3, 4], dtype=np.int64), np.array([0.3, *[np.inf] * 7])
    screen(kept, scaling, inputs, rows, edges, 2)
    assert kept.tolist() == [1, 0, 0, 1, 0]
    assert scaling[1, 3] == pytest.approx([y[y > 0.3].mean(), 1 / y[y > 0.3].std()])


def test_a_regression_is_least_squares_in_each_bin():
    x, surprise, noise = 2 * generator(7).standard_normal((3, 2501))
    values = np.array([np.abs(x) + surprise + noise, np.sin(x) + x * surprise])
    pairs = np.array([(0, 0), (1, 0), (1, 2), (3, 0), (3, 2)], dtype=np.int64)
    fitted = Regression(
        np.arange(2, dtype=np.int64), np.zeros(2, dtype=np.int64), np.array([0.0, *[np.inf] * 7]),
        np.array([[[0.0, 1.0]]] * 2), pairs, 3,
    )  # fmt: skip
    pool, estimates, hedged = (x[None], np.zeros((1, len(x)))), np.empty(values.shape), values.copy()
    fitted.fit(fitted.sums(values, pool, surprise[None]))
    fitted.apply(estimates, hedged, pool, surprise[None])
    clipped = np.clip(x, -3, 3)
    for inside in (x <= 0, x > 0):
        basis = np.array([x**0, x, x * clipped, surprise, surprise * clipped])[:, inside]
        gram = basis @ basis.T * (1 + np.diag([0, 0, 0, 1e-4, 1e-4]))
        slopes = np.linalg.solve(gram, basis @ values[:, inside].T).T
        np.testing.assert_allclose(estimates[:, inside], slopes[:, :3] @ basis[:3], atol=1e-6)
        np.testing.assert_allclose((values - hedged)[:, inside], slopes[:, 3:] @ basis[3:], atol=1e-6)


STAGED = {
    "factors": {"price": reverting("ou", 40, 50, 0.4, 12)},
    "discount": continuous(0.08),
    "horizon": {"years": 4, "decisions_per_year": 3},
    "project": {"life": 10, "capex": "900 * 0.97 ** t", "revenues": {"sales": "3 * price * 1.01 ** t"}},
    "options": {
        "defer": {"earliest": 1},
        "stages": [
            {"name": "permit", "cost": "5 + 0.1 * price", "duration": 1, "success": 0.7, "retry": True}
        ],
    },
}


def test_deciding_group_by_group_is_deciding_all_states_together(monkeypatch):
    size = {"process": "discrete", "values": [0.7, 1.3], "probabilities": [0.5, 0.5], "known_after": "permit"}
    config = STAGED | {
        "factors": STAGED["factors"] | {"size": size},
        "horizon": {"years": 3},
        "project": {"life": 4, "capex": 90, "revenues": {"sales": "3 * size * price - 100"}},
        "options": STAGED["options"]
        | {"mothball": {"cost": 2}, "expand": {"by": 0.5, "cost": 30, "build_time": 1}, "abandon": {}},
    }
    found, groups = [], []
    for _ in range(2):
        result = roval.value(config, overrides={"engine.paths": 3000}, engine="lsm")
        found.append((result.option_value, result.error, result.timing))
        groups.append(len(state_order.StateOrder.of(result._valuation.solution.simulation.layout).ends) - 1)
        monkeypatch.setattr(state_order, "_groups", lambda states, *links: [states[::-1]])
    assert groups[0] > 6 > groups[1]
    assert found[0] == found[1]


def test_a_factor_that_barely_moves_is_valued_as_a_steady_one():
    """The price passes 36 on the tenth date, where only the payoff varies by over 1e-9 of itself."""
    config = option("s - 36", {"s": gbm(36 * math.exp(-0.1), 0.1, 1e-10)}, 0.06, 2, 10)
    exact = math.exp(-0.12) * 36 * math.expm1(0.1)
    assert roval.value(config, engine="lsm").option_value == pytest.approx(exact, rel=1e-7)
