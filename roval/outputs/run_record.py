"""What it takes to repeat a run: the content of run.json."""

import sys
from importlib.metadata import version
from typing import Any

import numpy as np

from roval.engines.result import Result
from roval.models.config.traversal import resolved
from roval.version import __version__

FORMAT = 1


def run_record(result: Result) -> dict[str, Any]:
    case = result.case
    return {
        "format": FORMAT,
        "config": str(case.source.path) if case.source.path else None,
        "scenarios": list(case.scenarios),
        "overrides": dict(case.overrides),
        "seed": case.config.engine.seed,
        "versions": versions(),
        "inputs": resolved(case.config),
        "result": result.to_dict(),
    }


def versions() -> dict[str, str | None]:
    return {
        "roval": __version__,
        "python": sys.version.split()[0],
        "numpy": np.__version__,
        "numba": version("numba"),
    }
