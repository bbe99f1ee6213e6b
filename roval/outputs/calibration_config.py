"""The lines of YAML that a calibration offers for pasting into a config."""

from roval.calibration.curves import CurveFit
from roval.calibration.naming import identifier
from roval.calibration.options import Curve
from roval.calibration.results import Calibration


def calibration_config(calibration: Calibration) -> str:
    lines = ["factors:"] if calibration.factors else []
    for name, factor in calibration.factors.items():
        lines.append(f"  {name}:")
        for key, value in factor.items():
            digits = 12 if key == "initial" else 5
            lines.append(f"    {key}: {value if isinstance(value, str) else _number(value, digits)}")
    if calibration.correlations:
        lines.append("correlations:")
        lines += [
            f"  - [{each.first}, {each.second}, {each.rho.value:.4f}]" for each in calibration.correlations
        ]
    years = {each.name: each.seasonal for each in calibration.series if each.seasonal}
    lines += ["params:"] if years else []
    for name, year in years.items():
        lines += [f"  {name}_mean: {_number(year.mean.value)}", f"  {name}_sd: {_number(year.sd.value)}"]
    return "\n".join(lines)


def curve_config(fit: CurveFit) -> str:
    x = identifier(fit.x_column)
    formula = f"kappa * exp(alpha * {x})" if fit.curve == Curve.EXPONENTIAL else f"kappa * {x} ** alpha"
    return (
        f"params:\n  kappa: {_number(fit.kappa.value)}\n  alpha: {_number(fit.alpha.value)}\n"
        f"  {identifier(fit.y_column)}: {formula}"
    )


def _number(value: float, digits: int = 6) -> str:
    return f"{value:.{digits}g}"
