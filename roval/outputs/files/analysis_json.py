"""What `--json` prints for solve, sensitivity, compare and check."""

from dataclasses import fields
from typing import Any

from roval.analysis.check.check import Check, Tally
from roval.analysis.compare import Comparison
from roval.analysis.sensitivity import Sensitivity
from roval.analysis.solve.solve import Solved
from roval.valuation.result_names import as_plain


def analysis_data(analysis: Solved | Sensitivity | Comparison) -> dict[str, Any]:
    """The same names as in Python."""
    return {
        part.name: as_plain(getattr(analysis, part.name)) for part in fields(analysis) if part.name != "case"
    }


def check_data(check: Check) -> dict[str, Any]:
    return {
        "passed": check.passed,
        **as_plain(check.tally),
        "studies": [
            {
                "name": study.name,
                **as_plain(Tally.of(study.figures)),
                "groups": {name: as_plain(Tally.of(figures)) for name, figures in study.groups.items()},
                "figures": as_plain(study.figures),
            }
            for study in check.studies
        ],
        "totals": as_plain(check.totals),
        "unchecked": list(check.unchecked),
    }
