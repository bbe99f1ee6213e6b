"""Making a payoff's choices, to maximise it at each point."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import product

import numpy as np

from roval.errors import Fault, RefusedError
from roval.models.config.flexibility import ChoiceConfig
from roval.models.market import Levels
from roval.numerics.arrays import Array, Values
from roval.numerics.maximise import maximise, sharpen

Settled = tuple[tuple[str, float], ...]  # values of listed choices
Outcome = Callable[[Levels], Array]
# By number of ranged choices: points scanned and golden-section cuts, for each.
_EFFORT = {1: (33, 40), 2: (9, 26)}
_MOST_COMBINATIONS = 10_000


def combinations(choices: Mapping[str, ChoiceConfig]) -> list[Settled]:
    """Every way to settle those of `choices` that are listed."""
    listed = [
        [(name, value) for value in dict.fromkeys(choice.values)]
        for name, choice in choices.items()
        if choice.values
    ]
    if math.prod(map(len, listed)) > _MOST_COMBINATIONS:
        raise RefusedError(
            Fault(f"more combinations than the limit of {_MOST_COMBINATIONS:,}", key="choices")
        )
    return list(product(*listed))


@dataclass(frozen=True)
class Chooser:
    outcome: Callable[[Settled, Values, Levels], Array]  # ranged choices stand among the levels
    combinations: Sequence[Settled]
    ranges: Mapping[str, tuple[float, float]]

    def __post_init__(self) -> None:
        if len(self.ranges) > max(_EFFORT):
            message = (
                f"a payoff may have at most {max(_EFFORT)} choices from a range. List the others' values"
            )
            raise RefusedError(Fault(message, key="choices"))

    def best(self, time: Values, levels: Levels) -> Array:
        return reduce(np.maximum, self._by_combination(time, levels))

    def choose(self, time: float, levels: Levels) -> dict[str, float]:
        """The best choices at one point."""
        settled = self.combinations[int(np.argmax(list(self._by_combination(time, levels))))]
        chosen, names = dict(settled), list(self.ranges)
        for index, name in enumerate(names):
            along = self._along(partial(self.outcome, settled, time), names[index:], {**levels, **chosen})
            rough = float(maximise(along, *self.ranges[name], *_EFFORT[1])[0])
            chosen[name] = sharpen(along, rough, *self.ranges[name])
        return chosen

    def _by_combination(self, time: Values, levels: Levels) -> Iterator[Array]:
        for settled in self.combinations:
            yield self._maximised(partial(self.outcome, settled, time), list(self.ranges), levels)

    def _maximised(self, outcome: Outcome, names: Sequence[str], levels: Levels) -> Array:
        if not names:
            return outcome(levels)
        return maximise(
            self._along(outcome, names, levels), *self.ranges[names[0]], *_EFFORT[len(self.ranges)]
        )[1]

    def _along(self, outcome: Outcome, names: Sequence[str], levels: Levels) -> Callable[[Values], Array]:
        """The outcome as a function of the first choice, with the others at their best."""
        return lambda x: self._maximised(outcome, names[1:], {**levels, names[0]: x})
