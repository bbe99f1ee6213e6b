"""The lines of YAML that a calibration offers for pasting into a config."""

from textwrap import wrap
from typing import Any

from roval.calibration.advice.comparison import Comparison
from roval.calibration.curves import CurveFit
from roval.calibration.factors import is_fast, long_term_share, part_names, short_term
from roval.calibration.naming import identifier
from roval.calibration.options import Curve
from roval.calibration.results import Calibration
from roval.outputs.numbers import years

_YEARS_AHEAD = 10
_WIDTH = 80


def calibration_config(calibration: Calibration) -> str:
    config, comments = calibration.config, dict[str, list[str]]()
    for series in calibration.series:
        if series.comparison:
            comments |= _comments(series.name, series.comparison)
    lines = ["factors:"] if "factors" in config else []
    for name, factor in config.get("factors", {}).items():
        # An observed value is given in full, but not an estimated one.
        exact = "initial" if name in calibration.factors else None
        for comment in comments.get(name, ()):
            lines += wrap(
                comment, _WIDTH, initial_indent="  # ", subsequent_indent="  # ", break_on_hyphens=False
            )
        lines += [
            f"  {name}:",
            *(f"    {key}: {_yaml(value, key == exact)}" for key, value in factor.items()),
        ]
    if "correlations" in config:
        lines.append("correlations:")
        lines += [f"  - [{first}, {second}, {rho:.4f}]" for first, second, rho in config["correlations"]]
    if "params" in config:
        lines.append("params:")
        lines += [
            f"  {name}: {x if isinstance(x, str) else _number(x)}" for name, x in config["params"].items()
        ]
    return "\n".join(lines)


def _comments(name: str, comparison: Comparison) -> dict[str, list[str]]:
    """Return the comments on a calibration, by the factor that they stand above."""
    fit = comparison.chosen
    cautions = [f"Caution: {doubt}" for doubt in comparison.doubts]
    if not fit.parts:
        return {name: cautions}
    (long, short), share = part_names(name), long_term_share(fit, _YEARS_AHEAD)
    of_long = [
        f"{long} is the part that matters for a long-lived project: its shocks last, and it sets the level. "
        f"It has {share:.0%} of the variance of a year's price {_YEARS_AHEAD} years ahead."
    ]
    if share < 0.5:
        of_long[0] += f" Most of the risk is in {short}, so keep both."
    if fit.parts.risk_neutral:
        of_long.append("Both parts are risk-neutral: discount at the risk-free rate.")
    elif fit.parts.drift != fit.values["drift"]:
        of_long.append("The history does not settle its drift. Take that from a forecast.")
    assert fit.half_life
    of_short = [f"Shocks to {short} fade, with a half-life of {years(fit.half_life.value)}."]
    if is_fast(fit):
        instant = _yaml(short_term(fit))
        of_short[0] += f" This is its mean over a year. To follow each swing, use instead: {instant}"
    if fit.parts.months or fit.parts.weekdays:
        of_short.append("The yearly or weekly shape is left out, as it averages out over a year.")
    return {long: cautions + of_long, short: of_short}


def _yaml(value: Any, in_full: bool = False) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name}: {_yaml(each)}" for name, each in value.items()) + "}"
    return value if isinstance(value, str) else _number(value, 12 if in_full else 5)


def curve_config(fit: CurveFit) -> str:
    x = identifier(fit.x_column)
    formula = f"kappa * exp(alpha * {x})" if fit.curve == Curve.EXPONENTIAL else f"kappa * {x} ** alpha"
    return (
        f"params:\n  kappa: {_number(fit.kappa.value)}\n  alpha: {_number(fit.alpha.value)}\n"
        f"  {identifier(fit.y_column)}: {formula}"
    )


def _number(value: float, digits: int = 6) -> str:
    return f"{value:.{digits}g}"
