"""What fitting a process gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import log
from typing import Any

from roval.calibration.histories.history import Dates, Floats
from roval.calibration.options import Process
from roval.calibration.two_factors.kalman import Dynamics

FactorBlock = dict[str, Any]
Z95 = 1.96
_JUMP = "jump_"


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float

    @property
    def highest(self) -> float:
        """The upper end of its 95% interval."""
        return self.value + Z95 * self.error


@dataclass(frozen=True)
class Reversion:
    """`statistic` is Dickey and Fuller's: below `critical`, a random walk is rejected at the 5% level."""

    half_life: Estimate
    statistic: float
    critical: float

    @property
    def significant(self) -> bool:
        return self.statistic < self.critical


@dataclass(frozen=True, eq=False)
class Parts:
    """What a two-factor fit has beyond its parameters.

    `long_term` is, on each of `dates`, the level that the price is expected to average once the short-term
    part has faded. `short_term` is the last price over it, without its shape and noise; `months` and
    `weekdays` are the shape. All are differences, not ratios, unless `in_logs`. `drift` is the one to paste.
    `without_shape` is a spot history's levels, or their logarithms, less the shape.
    """

    in_logs: bool
    dates: Dates
    long_term: Floats
    short_term: float
    drift: float
    shocks: Floats
    months: tuple[float, ...] = ()
    weekdays: Mapping[int, float] = field(default_factory=dict)
    shape_terms: int = 0
    means_of: str | None = None
    risk_neutral: bool = False
    without_shape: Floats | None = None


@dataclass(frozen=True)
class Fit:
    """`parameters` have their config names. `log_likelihood` is of the values, never of their logarithms.

    Under `two_factor`, `drift` and `volatility` are the long-term part's.
    """

    process: Process
    initial: float
    parameters: Mapping[str, Estimate]
    log_likelihood: float
    reversion: Reversion | None = None
    warnings: tuple[str, ...] = ()
    parts: Parts | None = None

    @property
    def aic(self) -> float:
        return 2 * (
            len(self.parameters) + (self.parts.shape_terms if self.parts else 0) - self.log_likelihood
        )

    @property
    def is_comparable(self) -> bool:
        """Whether the likelihood is of the same observations as the other processes'."""
        return not (self.parts and self.parts.means_of)

    @property
    def in_logs(self) -> bool:
        return self.parts.in_logs if self.parts else self.process.in_logs

    @property
    def values(self) -> dict[str, float]:
        return {name: estimate.value for name, estimate in self.parameters.items()}

    @property
    def half_life(self) -> Estimate | None:
        if not (speed := self.parameters.get("speed")):
            return None
        return Estimate(log(2) / speed.value, log(2) * speed.error / speed.value**2)

    @property
    def jumps(self) -> dict[str, float]:
        """As a config writes them; empty if there are none."""
        return {name.removeprefix(_JUMP): value for name, value in self.values.items() if _JUMP in name}

    @property
    def dynamics(self) -> Dynamics:
        """Of the level or its logarithm, with the variance of any jumps."""
        values, jumps = self.values, self.jumps
        of_jumps = jumps["rate"] * (jumps["mean"] ** 2 + jumps["sd"] ** 2) if jumps else 0.0
        if self.parts:
            short, long = values["short_volatility"], values["volatility"]
            covariance = values.get("correlation", 0.0) * short * long
            return Dynamics(values["speed"], short**2 + of_jumps, long**2, covariance)
        variance = values["volatility"] ** 2 + of_jumps
        return Dynamics(values["speed"], variance, 0.0) if "speed" in values else Dynamics(1.0, 0.0, variance)

    @property
    def factor(self) -> FactorBlock:
        """The process as a config writes it. Of two factors, the long-term one, which can stand alone."""
        if self.parts:
            walk = Process.GBM if self.in_logs else Process.BROWNIAN
            rates = {"drift": self.parts.drift, "volatility": self.values["volatility"]}
            return {"process": walk.value, "initial": self.initial, **rates}
        values = {name: value for name, value in self.values.items() if _JUMP not in name}
        jumps = {"jumps": self.jumps} if self.jumps else {}
        return {"process": self.process.value, "initial": self.initial, **values, **jumps}
