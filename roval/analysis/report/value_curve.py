"""The factor that matters most, and the value if it stood elsewhere today."""

from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np

from roval.analysis.report.assets import owners_in
from roval.analysis.report.outcomes import Outcome, outcomes
from roval.analysis.variant import Variant
from roval.models.market.processes import Binomial, Diffusion
from roval.valuation.result import Result

POINTS = 13
_LEAST_REACH = 0.25  # of today's level, on each side
_FARTHEST = 10.0  # reaches; to show a threshold further off would squeeze the part that matters


def moving_factors(result: Result) -> dict[str, Diffusion | Binomial]:
    """Return the factors that have a level, which are all but the events."""
    factors = result.market.factors.items()
    return {name: process for name, process in factors if isinstance(process, Diffusion | Binomial)}


def main_factor(variant: Variant, result: Result) -> str | None:
    """The one whose usual move in a year changes the value most. One with a trigger comes first."""
    factors = moving_factors(result)
    names = list(dict.fromkeys(p.factor for p in result.boundary if p.trigger is not None)) or list(factors)
    if len(names) < 2:
        return names[0] if names else None

    def swing(name: str) -> tuple[float, float]:
        process = factors[name]
        moved = process.latent(process.initial) + np.array([-1, 1]) * process.latent_moments(1.0)[1] ** 0.5
        down, up = _at_levels(variant, name, np.asarray(process.level(moved)).tolist())
        return _gap(down.option_value, up.option_value), _gap(down.npv, up.npv)

    return max(names, key=swing)


def _gap(one: float | None, other: float | None) -> float:
    return 0.0 if one is None or other is None else abs(one - other)


def value_curve(
    variant: Variant, result: Result, factor: str, points: int = POINTS
) -> Mapping[float, Outcome]:
    """Value the project at rising levels that take in today's, the triggers and the break-even."""
    process = moving_factors(result)[factor]
    today = float(process.latent(process.initial))
    least = _LEAST_REACH * (1.0 if process.logarithmic else abs(today))
    reach = (
        max(min(1.5 * process.latent_moments(2.0)[1] ** 0.5, 1.0 if process.logarithmic else np.inf), least)
        or 1.0
    )
    thresholds = [found for each in owners_in(result) if (found := (each.thresholds or {}).get(factor))]
    marks = [mark for x in thresholds for mark in (x.break_even, *chain.from_iterable(x.regions or ()))]
    latents = [float(process.latent(mark)) for mark in marks if mark is not None]
    near = [latent for latent in latents if abs(latent - today) < _FARTHEST * reach]
    margin = min(reach / 2, 0.25) if process.logarithmic else reach / 2
    low = process.level(min([today - reach, *(latent - margin for latent in near)]))
    high = process.level(max([today + reach, *(latent + margin for latent in near)]))
    levels = np.linspace(low, high, points)
    levels[np.abs(levels - process.initial).argmin()] = process.initial
    return dict(zip(levels.tolist(), _at_levels(variant, factor, levels.tolist()), strict=True))


def _at_levels(variant: Variant, factor: str, levels: Iterable[float]) -> list[Outcome]:
    key = "today" if factor in variant.load().binding.quotes else "initial"
    cases = [variant.changed({f"factors.{factor}.{key}": level}) for level in levels]
    return outcomes(f"Moving {factor}", cases)
