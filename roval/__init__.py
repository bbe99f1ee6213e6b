"""Real-options valuation of energy projects.

Names are imported on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from roval.errors import InputError, RefusedError, RovalError
from roval.version import __version__

if TYPE_CHECKING:
    from roval.engines.result import Result, value

_HOMES = {
    "Result": "roval.engines.result",
    "value": "roval.engines.result",
}

__all__ = ["InputError", "RefusedError", "Result", "RovalError", "__version__", "value"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'roval' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
