"""What fitting a process gives."""

from collections.abc import Mapping
from dataclasses import dataclass

from roval.calibration.options import Process


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float


@dataclass(frozen=True)
class Reversion:
    """`statistic` is Dickey and Fuller's: below `critical`, a random walk is rejected at the 5% level."""

    half_life: Estimate
    statistic: float
    critical: float

    @property
    def significant(self) -> bool:
        return self.statistic < self.critical


@dataclass(frozen=True)
class Fit:
    """`parameters` have their config names. `log_likelihood` is of the values, never of their logarithms."""

    process: Process
    initial: float
    parameters: Mapping[str, Estimate]
    log_likelihood: float
    reversion: Reversion | None = None
    warnings: tuple[str, ...] = ()

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def factor(self) -> dict[str, str | float]:
        """The process as a config writes it."""
        values = {name: estimate.value for name, estimate in self.parameters.items()}
        return {"process": self.process.value, "initial": self.initial, **values}
