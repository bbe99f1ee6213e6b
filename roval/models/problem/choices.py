"""Making a payoff's choices, to maximise it at each point."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import pairwise, product

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.formula.corners import corners
from roval.models.formula.tree import TIE, Node
from roval.models.market.market import Levels
from roval.models.plan.actions import ChoiceTerms
from roval.numerics.arrays import Array, Indices, Values, at_points
from roval.numerics.maximise import maximise, sharpen

ListedChoices = tuple[tuple[str, float], ...]  # the name and value of each listed choice
Outcome = Callable[[Levels], Array]
# For one or two ranged choices: the points that are scanned along each, and the golden-section cuts after
# that.
_EFFORT = {1: (33, 40), 2: (9, 26)}
_MOST_COMBINATIONS = 10_000


def combinations(choices: Mapping[str, ChoiceTerms]) -> list[ListedChoices]:
    """Return every combination of values of the choices that have a list."""
    listed = [[(name, value) for value in choice.values] for name, choice in choices.items() if choice.values]
    if math.prod(map(len, listed)) > _MOST_COMBINATIONS:
        raise RefusedError(
            Fault(f"more combinations than the limit of {_MOST_COMBINATIONS:,}", key="choices")
        )
    return list(product(*listed))


@dataclass(frozen=True)
class Chooser:
    # The levels that it is given include the ranged choices.
    outcome: Callable[[ListedChoices, Values, Levels], Array]
    combinations: Sequence[ListedChoices]
    ranges: Mapping[str, tuple[float, float]]
    formulas: Sequence[Node]  # all that the outcome is made of

    def __post_init__(self) -> None:
        if len(self.ranges) > max(_EFFORT):
            message = (
                f"a payoff may have at most {max(_EFFORT)} choices from a range. List the others' values"
            )
            raise RefusedError(Fault(message, key="choices"))

    @cached_property
    def _scans(self) -> dict[str, Array]:
        """The points at which each range is scanned.

        They are even, with more on both sides of any cap or band, where the best choice often lies.
        """
        scans = {}
        for name, (low, high) in self.ranges.items():
            turns = [turn.value for turn in corners(self.formulas, name) if low <= turn.value <= high]
            points = {*np.linspace(low, high, _EFFORT[len(self.ranges)][0]).tolist()}
            points |= {turn * side for turn in turns for side in (1 - 2 * TIE, 1, 1 + 2 * TIE)}
            points |= {(a + b) / 2 for a, b in pairwise(sorted({low, *turns, high})) if turns}
            scans[name] = np.array(sorted(point for point in points if low <= point <= high))
        return scans

    def best(self, time: Values, levels: Levels) -> Array:
        return reduce(np.maximum, self._by_combination(time, levels))

    def choose(self, time: float, levels: Levels) -> dict[str, float]:
        """Return the best choices at one point."""
        listed = self.combinations[int(np.argmax(list(self._by_combination(time, levels))))]
        chosen, names = dict(listed), list(self.ranges)
        for index, name in enumerate(names):
            along = self._along(partial(self.outcome, listed, time), names[index:], {**levels, **chosen})
            rough = float(maximise(along, self._scans[name], _EFFORT[1][1])[0])
            chosen[name] = sharpen(along, rough, *self.ranges[name])
        return chosen

    def choose_each(
        self, time: float, levels: Levels, count: int
    ) -> Iterator[tuple[Indices, ListedChoices, Levels]]:
        """Make the choices at many points.

        For each combination of listed choices that is best somewhere, yield its points, and the levels there
        with the ranged choices added.
        """
        worths = (
            [np.broadcast_to(x, count) for x in self._by_combination(time, levels)]
            if self.combinations[1:]
            else []
        )
        best = np.argmax(worths, axis=0) if worths else np.zeros(count, dtype=np.int64)
        for index in np.unique(best).tolist():
            points, listed, names = np.flatnonzero(best == index), self.combinations[index], list(self.ranges)
            chosen = at_points(levels, points)
            for position, name in enumerate(names):
                along = self._along(partial(self.outcome, listed, time), names[position:], dict(chosen))
                chosen[name] = maximise(along, self._scans[name], _EFFORT[len(names)][1])[0]
            yield points, listed, chosen

    def _by_combination(self, time: Values, levels: Levels) -> Iterator[Array]:
        for listed in self.combinations:
            yield self._maximised(partial(self.outcome, listed, time), list(self.ranges), levels)

    def _maximised(self, outcome: Outcome, names: Sequence[str], levels: Levels) -> Array:
        if not names:
            return outcome(levels)
        return maximise(
            self._along(outcome, names, levels), self._scans[names[0]], _EFFORT[len(self.ranges)][1]
        )[1]

    def _along(self, outcome: Outcome, names: Sequence[str], levels: Levels) -> Callable[[Values], Array]:
        """Return the outcome as a function of the first named choice, with the others at their best."""
        return lambda x: self._maximised(outcome, names[1:], {**levels, names[0]: x})
