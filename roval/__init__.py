"""Real-options valuation of energy projects.

Names are imported on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from roval.errors import InputError, RefusedError, RovalError
from roval.version import __version__

if TYPE_CHECKING:
    from roval.analysis.check.check import Check, check
    from roval.analysis.compare import Comparison, compare
    from roval.analysis.risk import risk
    from roval.analysis.sensitivity import Sensitivity, sensitivity
    from roval.analysis.solve.solve import Solved, solve
    from roval.analysis.sweep.sweep import sweep
    from roval.analysis.sweep.table import Sweep
    from roval.calibration.api import calibrate
    from roval.valuation.result import Result, value
    from roval.valuation.risk import Risk

_EXPORTS = {
    "analysis.check.check": ("Check", "check"),
    "analysis.compare": ("Comparison", "compare"),
    "analysis.risk": ("risk",),
    "analysis.sensitivity": ("Sensitivity", "sensitivity"),
    "analysis.solve.solve": ("Solved", "solve"),
    "analysis.sweep.sweep": ("sweep",),
    "analysis.sweep.table": ("Sweep",),
    "calibration.api": ("calibrate",),
    "valuation.result": ("Result", "value"),
    "valuation.risk": ("Risk",),
}
_HOMES = {name: f"roval.{module}" for module, names in _EXPORTS.items() for name in names}

__all__ = ["InputError", "RefusedError", "RovalError", "__version__"]
__all__ += ["Check", "Comparison", "Result", "Risk", "Sensitivity", "Solved", "Sweep"]
__all__ += ["calibrate", "check", "compare", "risk", "sensitivity", "solve", "sweep", "value"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'roval' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
