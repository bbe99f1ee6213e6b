"""What variance reduction buys: the standard error of as many plain paths, over the one reached."""

from collections.abc import Iterator

import roval
from benchmarks.measure import Finding
from tests.problems import gbm, option, reverting

PATHS = 131_072
PROBLEMS = {
    "Call": option("s - 110", {"s": gbm(100, 0.03, 0.3)}, 0.05, 2, european=True),
    "Call on a 60-date average": option(
        "average(x) - 50", {"x": reverting("ou", 50, 50, 1.5, 14)}, 0.05, 5, 12, european=True
    ),
}


def run() -> Iterator[Finding]:
    for name, config in PROBLEMS.items():
        for sampling in ("antithetic", "sobol"):
            result = roval.value(
                config | {"engine": {"method": "monte_carlo", "paths": PATHS, "sampling": sampling}}
            )
            plain = result.distribution.sd / PATHS**0.5
            yield Finding(
                f"{name}: plain error / `{sampling}`",
                f"{plain:.2g} / {result.error:.2g}",
                plain / result.error,
            )
