"""What a calibration returns."""

from dataclasses import dataclass

import numpy as np

from roval.calibration.clock import Clock
from roval.calibration.correlations import Correlation
from roval.calibration.history import History
from roval.calibration.processes import Comparison
from roval.calibration.seasonal import Seasonal


@dataclass(frozen=True)
class FittedSeries:
    """One history with its fit: `seasonal` if that was asked for, `comparison` otherwise."""

    name: str
    history: History
    clock: Clock
    comparison: Comparison | None
    seasonal: Seasonal | None
    warnings: tuple[str, ...]

    @property
    def observations(self) -> int:
        return len(self.history.values)

    @property
    def first(self) -> str:
        return self.history.label(0)

    @property
    def last(self) -> str:
        return self.history.label(-1)

    @property
    def last_value(self) -> float:
        return float(self.history.values[-1])

    @property
    def log_return_sd(self) -> float | None:
        """Between consecutive observations, not annualised. None unless every value is positive."""
        values = self.history.values
        return float(np.diff(np.log(values)).std(ddof=1)) if np.all(values > 0) else None

    @property
    def factor(self) -> dict[str, str | float] | None:
        return self.comparison.chosen.factor if self.comparison else None


@dataclass(frozen=True)
class Calibration:
    series: tuple[FittedSeries, ...]
    correlations: tuple[Correlation, ...]

    @property
    def factors(self) -> dict[str, dict[str, str | float]]:
        """A config's `factors` block."""
        return {each.name: each.factor for each in self.series if each.factor}

    @property
    def warnings(self) -> tuple[str, ...]:
        several = len(self.series) > 1
        return tuple(f"{each.name}: " * several + text for each in self.series for text in each.warnings)
