"""What a calibration returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roval.calibration.advice.comparison import Comparison
from roval.calibration.factors import part_names, short_term_of_a_year
from roval.calibration.fit import Estimate, FactorBlock
from roval.calibration.futures_panels.futures_fit import Futures
from roval.calibration.histories.clock import Clock
from roval.calibration.histories.history import History
from roval.calibration.histories.sample import Sample
from roval.calibration.histories.windows import Windows
from roval.calibration.pairs.correlations import Correlation
from roval.calibration.seasonal import Seasonal


@dataclass(frozen=True)
class FittedSeries:
    """One history with its fit: `seasonal` if that was asked for, `comparison` otherwise.

    It has `windows` if its values were taken as means over their periods.
    """

    name: str
    history: History
    clock: Clock
    comparison: Comparison | None
    seasonal: Seasonal | None
    warnings: tuple[str, ...]
    futures: Futures | None = None
    windows: Windows | None = None

    def sample(self) -> Sample:
        """Return the values that the chosen process was fitted to."""
        sample = Sample(self.history, self.clock, windows=self.windows)
        return sample.coarse if self.comparison and self.comparison.chosen.parts else sample

    @property
    def averaged(self) -> bool:
        """Whether the estimates are corrected for averaging."""
        return self.sample().windows is not None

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
    def factor(self) -> FactorBlock | None:
        return self.comparison.chosen.factor if self.comparison else None


@dataclass(frozen=True)
class Calibration:
    series: tuple[FittedSeries, ...]
    correlations: tuple[Correlation, ...]

    @property
    def factors(self) -> dict[str, FactorBlock]:
        """A config's `factors` block, with one for each series: of two, the long-term one."""
        return {each.name: each.factor for each in self.series if each.factor}

    @property
    def factor_correlations(self) -> list[tuple[str, str, Estimate]]:
        """The correlations across series, under the names that their factors have in `config`."""
        names = {
            each.name: part_names(each.name) if each.comparison.chosen.parts else (each.name, each.name)
            for each in self.series
            if each.comparison
        }
        return [
            (first, second, rho)
            for each in self.correlations
            for first, second, rho in zip(
                names[each.first], names[each.second], (each.rho, each.short_rho), strict=True
            )
            if rho
        ]

    @property
    def config(self) -> dict[str, Any]:
        """The block to paste: those of `factors`, `correlations` and `params` that have anything."""
        factors: dict[str, FactorBlock] = {}
        params: dict[str, float | str] = {}
        correlations = []
        for series in self.series:
            name, fit = series.name, series.comparison.chosen if series.comparison else None
            if fit and fit.parts:
                long, short = part_names(name)
                factors |= {long: fit.factor, short: short_term_of_a_year(fit)}
                correlations.append([long, short, fit.values.get("correlation", 0.0)])
                params[name] = f"{long} {'*' if fit.in_logs else '+'} {short}"
            elif fit:
                factors[name] = fit.factor
            elif year := series.seasonal:
                params |= {f"{name}_mean": year.mean.value, f"{name}_sd": year.sd.value}
        correlations += [[first, second, rho.value] for first, second, rho in self.factor_correlations]
        sections = {"factors": factors, "correlations": correlations, "params": params}
        return {key: section for key, section in sections.items() if section}

    @property
    def warnings(self) -> tuple[str, ...]:
        several = len(self.series) > 1
        return tuple(f"{each.name}: " * several + text for each in self.series for text in each.warnings)
