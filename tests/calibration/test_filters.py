"""The filters against densities written out in full, and the new estimators' intervals against the truth."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from roval.calibration.two_factors.jump_filter import filter_jumps
from roval.calibration.two_factors.kalman import Dynamics, kalman_filter
from tests.calibration import simulated


def test_the_kalman_filter_gives_the_joint_normal_density_and_least_squares(normals):
    speed, short, long, cross, prior = 3.0, 0.5, 0.1, -0.08, np.array([0.3, 0.1, 0.7])
    steps, counts = np.array([0.0, 0.1, 0.1, 0.7, 0.02]), np.array([2, 1, 3, 1, 2])
    loadings, noises, columns = np.linspace(1, 0.2, 9), np.linspace(0.01, 0.05, 9), normals((9, 3))
    times = np.repeat(np.cumsum(steps), counts)
    shared, left = np.minimum.outer(times, times), loadings * np.exp(-speed * times)
    covariance = np.outer(left, left) * (prior[0] + short * np.expm1(2 * speed * shared) / (2 * speed))
    covariance += np.add.outer(left, left) * (prior[1] + cross * np.expm1(speed * shared) / speed)
    covariance += prior[2] + long * shared + np.diag(noises)
    weighted = np.linalg.solve(covariance, columns[:, 1:]).T
    best = np.linalg.solve(weighted @ columns[:, 1:], weighted @ columns[:, 0])

    dynamics = Dynamics(speed, short, long, cross)
    found = kalman_filter(dynamics, prior, steps, counts.astype(float), loadings, noises, columns)
    assert found.coefficients == approx(best)
    law = stats.multivariate_normal(columns[:, 1:] @ best, covariance)
    assert found.log_likelihood() == approx(law.logpdf(columns[:, 0]))


def test_jumps_on_a_walk_give_the_poisson_mixture(normals):
    steps, moves, found = np.array([0.01, 0.01, 0.05, 0.2]), 0.2 * normals(4), np.empty((4, 4))
    filter_jumps(np.array([0, 0.09, 0, 0, 5, -0.1, 0.04]), np.zeros(5), steps, np.cumsum(moves), found)
    count = np.arange(40)[:, None]
    given = stats.norm.pdf(moves, -0.1 * count, np.sqrt(0.09 * steps + 0.04 * count))
    assert np.exp(found[0]) == approx(np.sum(stats.poisson.pmf(count, 5 * steps) * given, axis=0), rel=1e-4)


@pytest.mark.parametrize("name", simulated.ESTIMATORS)
def test_intervals_cover_the_truth(name):
    # scripts/calibration_study.py has the power to tell 95% from 90%; this catches errors of the wrong size.
    samples = 6
    shares = simulated.coverage(name, samples)
    trials = samples * len(shares)
    assert round(samples * sum(shares.values())) >= stats.binom(trials, 0.95).ppf(0.001), shares
    assert round(samples * min(shares.values())) >= stats.binom(samples, 0.95).ppf(0.001), shares
