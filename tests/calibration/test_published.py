"""Figures from the tables of two studies, as worked out independently of roval.

The output is Table 4.1 of Wu's thesis (Suranaree University of Technology, 2016). The costs are Table I of
Yu, Huang and Zhang (DOI 10.5013/IJSSST.a.17.43.39). Tolerances are half of the last digit given.
"""

import numpy as np
from pytest import approx
from scipy.stats import linregress

from roval.calibration.api import calibrate, fit_curve


def test_revenue_as_a_mean_reverting_process(data):
    factor = calibrate(data / "wind_monthly_output.csv", process="ou", scale=0.602344).series[0].factor
    assert [factor[key] for key in ("mean", "speed", "volatility")] == approx(
        [5.1069, 5.4413, 7.6623], abs=5e-5
    )


def test_a_year_of_independent_months(data):
    result = calibrate(data / "wind_monthly_output.csv", process="seasonal")
    year = result.series[0].seasonal
    assert (year.mean.value, year.sd.value) == approx((98.4885, 10.2718), abs=5e-5)
    assert year.observed.sd.value == approx(20.81, abs=5e-3)
    assert year.months[0].mean.value == approx((5.31901 + 16.21047 + 6.53894 + 7.14620 + 12.47605) / 5)
    assert year.exceeded(0.9) == approx(98.4885 - 1.28155 * 10.2718, abs=1e-3)
    assert "understates the risk" in result.warnings[0]


def test_the_cost_of_a_wind_farm(data):
    path = data / "wind_farm_costs.csv"
    fit = fit_curve(path, x="output_gwh", y="investment_million_cny", x_scale=1e6, scale=1e6)
    assert (fit.kappa.value / 1e8, fit.alpha.value * 1e9) == approx((2.467, 5.226), abs=5e-4)


def test_a_power_curve_and_its_errors_match_scipy(data):
    cost, _, capacity = np.loadtxt(data / "wind_farm_costs.csv", delimiter=",", skiprows=1).T
    line = linregress(np.log(capacity), np.log(cost))
    fit = fit_curve(data / "wind_farm_costs.csv", x="capacity", y="investment", curve="power")
    assert (fit.alpha.value, fit.alpha.error, fit.r_squared) == approx(
        (line.slope, line.stderr, line.rvalue**2)
    )
    assert fit.kappa.error / fit.kappa.value == approx(line.intercept_stderr)
    assert fit.predict(capacity) == approx(np.exp(line.intercept) * capacity**line.slope)
