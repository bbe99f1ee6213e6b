"""Prints the tables of docs/calibration.md: how often intervals cover the truth, and what is recommended.

Run it as `python -m scripts.calibration_study [samples]`.
"""

import sys

import numpy as np

from tests.calibration import simulated
from tests.calibration.simulated import DAY, GAS, MONTH, POWER, WEEK, gbm, log_ou, two_factor

WALK = {"drift": 0.03, "volatility": 0.3}
HISTORIES = {
    "gbm, 5 years of days": (gbm, DAY, 5, WALK),
    "gbm, 20 years of months": (gbm, MONTH, 20, WALK),
    "log_ou at speed 20, 5 years of days": (log_ou, DAY, 5, {"mean": 50, "speed": 20, "volatility": 1.5}),
    "log_ou at speed 1.5, 20 years of months": (
        log_ou,
        MONTH,
        20,
        {"mean": 50, "speed": 1.5, "volatility": 0.4},
    ),
    "two_factor, 6 years of days": (two_factor, DAY, 6, POWER),
    "two_factor, 20 years of weeks": (two_factor, WEEK, 20, GAS),
}


def print_coverage(samples: int) -> None:
    print("| Estimator | Coverage, % |\n|---|---|")
    for name in simulated.ESTIMATORS:
        shares = simulated.coverage(name, samples)
        print(f"| {name} | {', '.join(f'{key} {100 * x:.0f}' for key, x in shares.items())} |", flush=True)


def print_advice(samples: int) -> None:
    print("| Truth | gbm | ou or log_ou | two_factor | With a caution |\n|---|---|---|---|---|")
    for name, (draw, step, years, law) in HISTORIES.items():
        rng = np.random.default_rng(0)
        found = [simulated.compared(draw(rng, step, years, law), step) for _ in range(samples)]
        outcomes = [
            (x.chosen.process == "gbm", x.chosen.process.reverts, bool(x.chosen.parts), bool(x.doubts))
            for x in found
        ]
        print(f"| {name} | {' | '.join(f'{x:.1%}' for x in np.mean(outcomes, axis=0))} |", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    print_coverage(count)
    print()
    print_advice(count)
