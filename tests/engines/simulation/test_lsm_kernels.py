"""lsm's kernels against NumPy, and against each other."""

import math

import numpy as np
import pytest

import roval
from roval.engines.lsm import policy, regression
from roval.engines.lsm.basis_kernels import screen
from roval.engines.lsm.regression import Regression
from roval.engines.simulation import sequence
from roval.models.market.market import Market
from roval.models.market.processes import Diffusion
from roval.models.market.sampling import Sampler, antithetic, generator
from roval.numerics.normals import fill_normals
from tests.problems import continuous, gbm, option, put, reverting


def test_normals_are_numpys_and_leave_the_stream_where_it_does():
    ours, theirs, drawn = generator(7), generator(7), np.empty((2, 200_000))
    for row in drawn:
        fill_normals(ours, row)
    assert (np.abs(drawn) > 3.7).sum() > 20  # the tail has a method of its own
    np.testing.assert_allclose(drawn, theirs.standard_normal(drawn.shape), rtol=0, atol=1e-12)
    assert ours.random() == theirs.random()


def test_inputs_that_are_constant_or_repeat_others_are_dropped():
    x, y = generator(7).standard_normal((2, 100))
    inputs = np.array([x, np.full(100, 0.1), 40 - 3 * x, y, x * y])
    kept, scaling = np.zeros(5, dtype=np.int64), np.empty((2, 5, 2))
    rows, edges = np.array([3, 0, 1, 2, 3, 4], dtype=np.int64), np.array([0.3, *[np.inf] * 7])
    screen(kept, scaling, inputs, rows, edges, 2)
    assert kept.tolist() == [1, 0, 0, 1, 0]
    assert scaling[1, 3] == pytest.approx([y[y > 0.3].mean(), 1 / y[y > 0.3].std()])


def test_walking_all_dates_at_once_is_stepping_through_them():
    factors = {
        "a": Diffusion(30.0, 0.02, 0.0, 0.3, True),
        "b": Diffusion(5.0, 6.0, 1.5, 2.0, False),
        "c": Diffusion(20.0, 2.4, 0.8, 0.2, True),
    }
    market = Market.of(factors, {frozenset("ab"): -1.0, frozenset("ac"): 0.4, frozenset("bc"): -0.4})
    sampler, walked = Sampler(market), np.empty((7, 3, 10))
    sampler.walk(market.initial, 0.25, generator(7), walked)
    levels, draw = np.repeat([[30.0], [5.0], [20.0]], 10, axis=1), antithetic(generator(7), 3, 10)
    for date, found in enumerate(walked):
        levels = sampler.advance(levels, date / 4, (date + 1) / 4, draw)
        np.testing.assert_allclose(found, levels, rtol=1e-10)


@pytest.mark.parametrize(("is_single", "most_unsorted"), [(True, 0), (False, 0), (False, 100)])
def test_a_regression_is_least_squares_in_each_bin_on_any_kernel(monkeypatch, is_single, most_unsorted):
    monkeypatch.setattr(Regression, "is_single", is_single)
    monkeypatch.setattr(regression, "_MOST_UNSORTED", most_unsorted)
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


@pytest.mark.parametrize(
    "config", [put(), option("where(t < 1, s - 30, 45 - s)", {"s": gbm(36, 0.01, 0.4)}, 0.06, 2, 6), STAGED]
)
def test_the_one_factor_sweep_is_the_date_by_date_method(monkeypatch, config):
    """That reads the formulas on every path, in NumPy."""
    settings = {"engine.paths": 30_002}
    swept = roval.value(config, overrides=settings, engine="lsm")
    assert len(swept._valuation.solution.fitted.sweep.served) > 5
    monkeypatch.setattr(policy, "can_sweep", lambda simulation: False)
    dated = roval.value(config, overrides=settings, engine="lsm")
    assert dated._valuation.solution.fitted.sweep is None
    assert (swept.option_value, swept.error) == pytest.approx((dated.option_value, dated.error), rel=1e-9)
    assert swept.timing.mean == pytest.approx(dated.timing.mean, rel=1e-9)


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
        groups.append(len(sequence.Sequence.of(result._valuation.solution.simulation.layout).ends) - 1)
        monkeypatch.setattr(sequence, "_groups", lambda states, *links: [states[::-1]])
    assert groups[0] > 6 > groups[1]
    assert found[0] == found[1]


def test_a_factor_that_barely_moves_is_valued_as_a_steady_one():
    """The price passes 36 on the tenth date, where only the payoff varies by over 1e-9 of itself."""
    config = option("s - 36", {"s": gbm(36 * math.exp(-0.1), 0.1, 1e-10)}, 0.06, 2, 10)
    exact = math.exp(-0.12) * 36 * math.expm1(0.1)
    assert roval.value(config, engine="lsm").option_value == pytest.approx(exact, rel=1e-7)
