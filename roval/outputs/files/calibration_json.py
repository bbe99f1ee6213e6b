"""A calibration as plain data for JSON."""

from dataclasses import asdict
from math import isnan
from typing import Any

from roval.calibration.curves import CurveFit
from roval.calibration.factors import short_term
from roval.calibration.fit import Fit
from roval.calibration.futures_panels.futures_fit import Futures
from roval.calibration.options import Process
from roval.calibration.results import Calibration, FittedSeries
from roval.calibration.seasonal import Seasonal


def calibration_data(calibration: Calibration) -> dict[str, Any]:
    """Return a calibration as plain data. The first series' figures are repeated at the top level."""
    series = [_series(each) for each in calibration.series]
    correlations = calibration.correlations
    return {
        **series[0],
        "series": series,
        "factors": calibration.factors,
        "config": calibration.config,
        "correlations": [[each.first, each.second, each.rho.value] for each in correlations],
        "correlation_errors": [each.rho.error for each in correlations],
        "factor_correlations": [
            {"factors": [first, second], "value": rho.value, "error": rho.error}
            for first, second, rho in calibration.factor_correlations
        ],
        "shared_dates": correlations[0].shared_dates if correlations else None,
        "warnings": calibration.warnings,
    }


def curve_data(fit: CurveFit) -> dict[str, Any]:
    return {
        "observations": len(fit.x),
        "curve": fit.curve,
        "x": fit.x_column,
        "y": fit.y_column,
        "kappa": fit.kappa.value,
        "alpha": fit.alpha.value,
        "errors": {"kappa": fit.kappa.error, "alpha": fit.alpha.error},
        "r_squared": fit.r_squared,
        "residual_sd": fit.residual_sd,
        "skipped": [asdict(each) for each in fit.skipped],
        "warnings": fit.warnings,
    }


def _series(series: FittedSeries) -> dict[str, Any]:
    comparison, reading = series.comparison, asdict(series.history.reading)
    del reading["warnings"]
    return {
        "name": series.name,
        "observations": series.observations,
        "first": series.first,
        "last": series.last,
        "last_value": series.last_value,
        "log_return_sd": series.log_return_sd,
        "years": series.clock.years,
        "steps_a_year": series.clock.steps_a_year,
        "clock": series.clock.kind,
        "averaged": series.averaged,
        "process": comparison.chosen.process if comparison else Process.SEASONAL,
        "factor": series.factor,
        "errors": _errors(comparison.chosen) if comparison else None,
        "half_life": _half_life(comparison.chosen) if comparison else None,
        "fits": {fit.process: _fit(fit) for fit in comparison.fits} if comparison else {},
        "not_fitted": dict(comparison.refused) if comparison else {},
        "two_factor": _two_factor(comparison.chosen) if comparison else None,
        "futures": _futures(series.futures) if series.futures else None,
        "yearly_spread": asdict(comparison.yearly) if comparison and comparison.yearly else None,
        "doubts": comparison.doubts if comparison else (),
        "seasonal": _seasonal(series.seasonal) if series.seasonal else None,
        "read": {**reading, "notes": series.history.notes},
    }


def _errors(fit: Fit) -> dict[str, float]:
    errors = {name: estimate.error for name, estimate in fit.parameters.items()}
    return errors | ({"half_life": fit.half_life.error} if fit.half_life else {})


def _half_life(fit: Fit) -> float | None:
    return fit.half_life.value if fit.half_life else None


def _fit(fit: Fit) -> dict[str, Any]:
    return {
        "factor": fit.factor,
        "errors": _errors(fit),
        "half_life": _half_life(fit),
        "estimates": fit.values,
        "log_likelihood": fit.log_likelihood if fit.is_comparable else None,
        "aic": fit.aic if fit.is_comparable else None,
        "dickey_fuller": fit.reversion.statistic if fit.reversion else None,
        "rejects_random_walk": fit.reversion.significant if fit.reversion else None,
    }


def _two_factor(fit: Fit) -> dict[str, Any] | None:
    if not (parts := fit.parts):
        return None
    return {
        "estimates": fit.values,
        "long_term": fit.factor,
        "short_term": short_term(fit),
        "in_logs": parts.in_logs,
        "risk_neutral": parts.risk_neutral,
        "means_of": parts.means_of,
        "months": parts.months,
        "weekdays": {day + 1: effect for day, effect in parts.weekdays.items()},
    }


def _futures(futures: Futures) -> dict[str, Any]:
    panel = futures.panel
    contracts = [
        {"column": column, "maturity": None if isnan(years) else float(years), "miss": miss}
        for column, years, miss in zip(panel.columns, panel.last_maturities, futures.misses, strict=True)
    ]
    return {"contracts": contracts, "noises": futures.noises, "log_likelihood": futures.log_likelihood}


def _seasonal(seasonal: Seasonal) -> dict[str, Any]:
    return {
        "months": [{"month": number, **asdict(month)} for number, month in enumerate(seasonal.months, 1)],
        "mean": seasonal.mean.value,
        "sd": seasonal.sd.value,
        "p90": seasonal.exceeded(0.9),
        "p10": seasonal.exceeded(0.1),
        "observed_sd": seasonal.observed.sd.value if seasonal.observed else None,
        "errors": {
            "mean": seasonal.mean.error,
            "sd": seasonal.sd.error,
            "observed_sd": seasonal.observed.sd.error if seasonal.observed else None,
        },
        "totals": seasonal.totals,
    }
