"""The one stretch of a history that is least like the rest: a collapse, a crisis, a splice.

Leaving out the most telling stretch of any history would change a close call. So a stretch counts only if it
is far beyond chance, in the size of its moves or in how far it strays and comes back.
"""

from dataclasses import dataclass

import numpy as np

from roval.calibration.histories.history import Floats
from roval.calibration.histories.sample import Sample

_FEWEST_OBSERVATIONS = 24
_LONGEST = 0.25  # An episode lasts at most this share of the history.
_GAIN = 15.0  # A variance of its own must add this much log-likelihood.
_WILDER = 3.0  # An episode's variance is at least this times that of the rest.
_STRAYS = 6.0  # An episode strays this many standard deviations from the rest.


@dataclass(frozen=True)
class Episode:
    """The observations from `first` to `last`. If `last` comes first, the move between them."""

    first: int
    last: int


def find_episodes(sample: Sample) -> list[Episode]:
    if len(sample.levels) < _FEWEST_OBSERVATIONS:
        return []
    found = (_turmoil(np.diff(sample.levels), sample.clock.steps), _excursion(sample.levels))
    return [each for each in dict.fromkeys(found) if each and _is_an_episode(each, sample.levels)]


def _is_an_episode(episode: Episode, levels: Floats) -> bool:
    """Whether a stretch is an episode. One move must last to count, or cutting it out would leave a step."""
    if episode.first <= episode.last:
        return True
    at, reach = episode.first, len(levels) // 10
    lasting = np.median(levels[at : at + reach]) - np.median(levels[max(at - reach, 0) : at])
    return bool(lasting / (levels[at] - levels[at - 1]) > 0.5)


def _turmoil(moves: Floats, steps: Floats) -> Episode | None:
    squares = (moves - np.median(moves / steps) * steps) ** 2 / steps
    sums, count = np.append(0.0, np.cumsum(squares)), len(squares)
    best, found = _GAIN, None
    for length in np.unique(np.geomspace(1, _LONGEST * count, 120).round().astype(int)):
        within = sums[length:] - sums[:-length]
        start = int(within.argmax())
        inside, outside = within[start] / length, (sums[-1] - within[start]) / (count - length)
        if not inside > _WILDER * outside > 0:
            continue
        gain = (count * np.log(sums[-1] / count / outside) - length * np.log(inside / outside)) / 2
        if gain > best:
            # The first or last value of the history has a move on one side only.
            first, last = start + (start > 0), start + length - (start + length < count)
            best, found = gain, Episode(int(first), int(last))
    return found


def _excursion(levels: Floats) -> Episode | None:
    away = levels - np.median(levels)
    top = int(np.abs(away).argmax())
    usual = np.flatnonzero(away * np.sign(away[top]) <= np.median(np.abs(away)) * 1.5)
    before, after = usual[usual < top], usual[usual > top]
    if not (len(before) and len(after)) or after[0] - before[-1] > _LONGEST * len(levels):
        return None
    rest = np.append(levels[: before[-1] + 1], levels[after[0] :])
    if not abs(levels[top] - rest.mean()) > _STRAYS * rest.std() > 0:
        return None
    return Episode(int(before[-1]) + 1, int(after[0]) - 1)
