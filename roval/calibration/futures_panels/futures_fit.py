"""The two-factor model under the risk-neutral measure, from a panel of futures."""

from dataclasses import dataclass

import numpy as np

from roval.calibration.advice.comparison import Comparison
from roval.calibration.advice.yearly import yearly_doubts, yearly_spread
from roval.calibration.fit import Estimate, Fit, Parts
from roval.calibration.futures_panels.futures_model import SPEEDS, FuturesModel, dynamics_of
from roval.calibration.futures_panels.panel import Panel
from roval.calibration.histories.history import Floats
from roval.calibration.histories.sample import Sample
from roval.calibration.likelihood import estimates, normal_scores, root
from roval.calibration.one_factor.random_walk import fit_random_walk
from roval.calibration.options import Process
from roval.calibration.two_factors.shape import Shape, as_multiples

# Misses in prices persist for weeks, so a season too slight to matter would still pass a test.
_LEAST_SEASON = 0.01
_POOR_FIT = 0.08
_LOOSE_DRIFT = 0.02


@dataclass(frozen=True, eq=False)
class Futures:
    """A fit to futures prices. `misses` is each column's root mean square error, in logarithms.

    `log_likelihood` is of the logarithms, as it is usually published.
    """

    panel: Panel
    fitted: Floats
    misses: tuple[float, ...]
    noises: tuple[float, ...]
    log_likelihood: float


def fit_futures(panel: Panel, sample: Sample) -> tuple[Comparison, Futures]:
    """Fit two factors to a panel of futures. `sample` is the history of the nearest contract."""
    if fit_random_walk(sample.levels, sample.clock.steps) is None:
        raise sample.history.refusal("the prices are constant or follow an exact trend: nothing to estimate.")
    try:
        model, law = _select(panel, sample)
    except np.linalg.LinAlgError as error:
        raise sample.history.refusal(
            "these maturities cannot tell the two parts apart. Add others."
        ) from error
    filtered, dynamics = model.filter(law), dynamics_of(law)
    coefficients, parameters = filtered.coefficients, _parameters(model, law)
    short, long = filtered.parts(coefficients)

    (loadings, columns), dates = model.terms(law), model.places[0]
    misses = np.full(panel.prices.shape, np.nan)
    misses[model.places] = columns @ np.append(1.0, -coefficients) - loadings * short[dates] - long[dates]
    sizes = np.sqrt(np.nansum(misses**2, axis=0) / np.isfinite(misses).sum(axis=0).clip(min=1))

    # What χ adds to the logarithm of the expected price, once today's χ has faded.
    lift = (dynamics.short_variance / 4 + dynamics.covariance - coefficients[2]) / dynamics.speed
    months, of_months = as_multiples(model.shape.by_month(coefficients[3:]))
    levels = long + sample.levels[0] + coefficients[0] * sample.times + lift + of_months
    if not np.abs([*levels, short[-1] - lift]).max() < 300:
        raise sample.history.refusal(
            "these prices do not move as one curve. Check the columns and maturities."
        )
    drift, shocks = parameters["drift"].value, filtered.shocks(coefficients)
    parts = Parts(
        True,
        sample.history.dates,
        np.exp(levels),
        float(np.exp(short[-1] - lift)),
        drift,
        shocks,
        months,
        shape_terms=len(model.shape.owners),
        risk_neutral=True,
    )
    log_likelihood = filtered.log_likelihood()
    of_values = log_likelihood - float(np.nansum(np.log(panel.prices)))
    fit = Fit(Process.TWO_FACTOR, float(parts.long_term[-1]), parameters, of_values, parts=parts)
    loading = np.exp(-dynamics.speed * np.nanmin(panel.maturities, axis=1)).mean()
    yearly = yearly_spread(fit, sample, float(loading))
    doubts = (*_doubts(fit, model, sizes), *yearly_doubts(fit, yearly))
    noises = tuple(map(float, law[4:] ** 0.5))
    futures = Futures(panel, panel.prices / np.exp(misses), tuple(map(float, sizes)), noises, log_likelihood)
    return Comparison(fit, None, (fit,), {}, yearly, doubts), futures


def _select(panel: Panel, sample: Sample) -> tuple[FuturesModel, Floats]:
    """Return the model with only the seasonal terms that the data demand, and its best parameters."""
    possible = Shape.possible(sample.history.dates).yearly()
    if all(each.length > 0 for each in panel.contracts):  # a quarter or a year hides the faster cycles
        shortest = min(each.length for each in panel.contracts)
        possible = possible.only(term for term in possible.terms if term * shortest < 0.5)
    possible = possible.shown_by(panel.deliveries)
    model = FuturesModel(panel, sample, possible)
    law = model.search()
    filtered = model.filter(law)
    seasons = filtered.coefficients[3:]
    shape = possible.significant(seasons, np.linalg.inv(filtered.information)[3:, 3:])
    if max(map(abs, possible.by_month(seasons)), default=0.0) < _LEAST_SEASON:
        shape = Shape()
    if shape.terms == possible.terms:
        return model, law
    model = FuturesModel(panel, sample, shape)
    return model, model.search(law)


def _parameters(model: FuturesModel, law: Floats) -> dict[str, Estimate]:
    coefficients = model.filter(law).coefficients

    def forecast(at: Floats) -> tuple[Floats, Floats]:
        filtered = model.filter(at[3:])
        return filtered.shocks(np.append(at[:3], coefficients[3:])), filtered.variances

    def report(at: Floats) -> dict[str, float]:
        history, prices, premium, speed, short, long, correlation = at[:7]
        return {
            "drift": prices + long / 2,
            "log_drift": prices,
            "historical_drift": history + long / 2,
            "volatility": long,
            "speed": speed,
            "short_volatility": short,
            "short_premium": premium,
            "correlation": correlation,
        }

    point = np.append(coefficients[:3], law)
    sizes = np.array([1.0, 1.0, 1.0, *law[:3], 1.0, *law[4:] + 1e-5])
    information, scores = normal_scores(forecast, point, sizes)
    # Scores are added up over runs of dates, as a contract that is priced too high stays so for a while.
    dates = model.places[0]
    runs = np.flatnonzero(np.diff(dates // round(dates[-1] ** 0.5 / 2), prepend=-1))
    found = estimates(report, point, sizes, information, np.add.reduceat(scores, runs, axis=1))
    return {name: root(each) if "volatility" in name else each for name, each in found.items()}


def _doubts(fit: Fit, model: FuturesModel, misses: Floats) -> list[str]:
    doubts, speed, longest = [], fit.values["speed"], float(model.maturities.max())
    if misses.max() > _POOR_FIT:
        doubts.append(
            f"the model misses {model.panel.columns[int(misses.argmax())]} by {misses.max():.0%} on a "
            "typical date. Check that column and its maturity, or leave it out with --column."
        )
    if speed * longest < 1 or fit.parameters["drift"].error > _LOOSE_DRIFT:
        doubts.append(
            f"the longest maturity is {12 * longest:.3g} months and the half-life "
            f"{12 * np.log(2) / speed:.3g}, so these prices say little about the long-term drift and "
            "volatility. Add longer maturities."
        )
    elif speed > 0.99 * SPEEDS[1] or abs(fit.values["correlation"]) > 0.99:
        doubts.append("these prices move as one factor, so the split into two parts is arbitrary.")
    return doubts
