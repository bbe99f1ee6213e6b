"""Real-options valuation of energy projects.

Names are imported on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from roval.errors import InputError, RefusedError, RovalError
from roval.version import __version__

if TYPE_CHECKING:
    from roval.analysis.check import Check, check
    from roval.analysis.compare import Comparison, compare
    from roval.analysis.sensitivity import Sensitivity, sensitivity
    from roval.analysis.solve import Solved, solve
    from roval.analysis.sweep import sweep
    from roval.analysis.sweep_table import Sweep
    from roval.calibration.api import calibrate
    from roval.engines.result import Result, value

_HOMES = {
    "Check": "roval.analysis.check",
    "check": "roval.analysis.check",
    "Comparison": "roval.analysis.compare",
    "compare": "roval.analysis.compare",
    "Sensitivity": "roval.analysis.sensitivity",
    "sensitivity": "roval.analysis.sensitivity",
    "Solved": "roval.analysis.solve",
    "solve": "roval.analysis.solve",
    "sweep": "roval.analysis.sweep",
    "Sweep": "roval.analysis.sweep_table",
    "calibrate": "roval.calibration.api",
    "Result": "roval.engines.result",
    "value": "roval.engines.result",
}

__all__ = [
    "Check",
    "Comparison",
    "InputError",
    "RefusedError",
    "Result",
    "RovalError",
    "Sensitivity",
    "Solved",
    "Sweep",
    "__version__",
    "calibrate",
    "check",
    "compare",
    "sensitivity",
    "solve",
    "sweep",
    "value",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'roval' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
