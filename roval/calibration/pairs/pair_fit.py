"""The correlations between the shocks of two fitted series."""

from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from roval.calibration.fit import Estimate
from roval.calibration.histories.history import Floats
from roval.calibration.likelihood import estimates_at_peak, peak
from roval.calibration.one_factor.processes import shocks
from roval.calibration.pairs.pair_model import LONG, SHORT, Link, Observed, PairModel

_GAIN_FOR_UNLIKE_PARTS = 3.0  # Chance adds this much log-likelihood once in seventy times.
_REACH = 5.0  # The search runs this far either way, and a lone correlation is the tanh of its coordinate.


def fit_pair(first: Observed, second: Observed, steps: Floats) -> dict[Link, Estimate]:
    """Return the correlation of each link between the two series' parts.

    Two series of two parts each are linked long to long and short to short. Their data cannot tell all four
    correlations apart, just as one series cannot show the correlation of its own parts.
    """
    links = [(one, other) for one in first.parts for other in second.parts]
    if len(links) == 1 and not any(each.fit.jumps or each.count > 1 for each in (first, second)):
        return {links[0]: _of_visible_shocks(first, second, steps)}
    model, alike = PairModel((first, second), steps), [link for link in links if link[0] == link[1]]
    if len(links) == 4:
        links = [(LONG, LONG), (SHORT, SHORT)]
    point, height = _search(model, links)
    found = _estimates(model, links, point)
    if len(links) > len(alike) > 0:
        # A lasting shock is hard to tell from a fading one, so a link between the two must earn its place.
        fewer, fewer_height = _search(model, alike)
        if height < fewer_height + _GAIN_FOR_UNLIKE_PARTS:
            found = {link: Estimate(0.0, each.error) for link, each in found.items()}
            found |= _estimates(model, alike, fewer)
    return found


def _of_visible_shocks(first: Observed, second: Observed, steps: Floats) -> Estimate:
    """Return the sample correlation of the steps' shocks, raised to that of the shocks at an instant.

    Within a step, shocks that fade at different speeds count differently in its two moves.
    """
    rho = float(np.corrcoef([shocks(each.fit, each.levels, steps) for each in (first, second)]).flat[1])
    one, other = (each.fit.values.get("speed", 0.0) * steps for each in (first, second))
    kept = float(np.mean(exprel(-one - other) / np.sqrt(exprel(-2 * one) * exprel(-2 * other))))
    return Estimate(min(max(rho / kept, -1.0), 1.0), (1 - rho**2) / (len(steps) - 1) ** 0.5 / kept)


def _search(model: PairModel, links: Sequence[Link]) -> tuple[Floats, float]:
    """Return the correlations and then the adjustments at the likelihood's peak, and its height."""
    count = len(links)
    # The squares of one factor's correlations with two independent parts add up to 1 at most.
    rivals = np.array([[one[0] == other[0] or one[1] == other[1] for one in links] for other in links])

    def correlations(point: Floats) -> Floats:
        odds = np.sinh(point[:count])
        return odds / np.sqrt(1 + rivals @ odds**2)

    def height(point: Floats) -> float:
        rhos = correlations(point)
        densities = model.densities(dict(zip(links, rhos, strict=True)), point[count:])
        # This slight penalty keeps a correlation that the data say nothing about at 0, and not at ±1.
        return float(densities.sum() + np.log1p(-(rhos**2)).sum() / 2)

    bounds = [(-_REACH, _REACH)] * count + [
        (-3.0, 3.0 - 2 * (name == "speed")) for name, _ in model.adjustments
    ]
    axes = np.eye(len(bounds))[:count]
    point, top = peak(height, [np.zeros(len(bounds)), *axes, *-axes], bounds)
    return np.append(correlations(point), point[count:]), top


def _estimates(model: PairModel, links: Sequence[Link], point: Floats) -> dict[Link, Estimate]:
    count = len(links)

    def densities(at: Floats) -> Floats:
        return model.densities(dict(zip(links, at[:count], strict=True)), at[count:])

    # Each correlation is nudged towards 0, so that the matrix stays valid.
    signs = np.append(np.where(point[:count] > 0, -1.0, 1.0), np.ones(len(point) - count))
    found = estimates_at_peak(
        lambda at: {str(index): signs[index] * at[index] for index in range(count)},
        lambda at: densities(signs * at),
        signs * point,
        np.ones(len(point)),
    )
    return {
        link: Estimate(each.value, min(each.error, 1.0))
        for link, each in zip(links, found.values(), strict=True)
    }
