"""Finding where a costly function of one number changes side, when it may have no value at some points.

A point's gap is its distance from the target: negative, 0 or positive, and None where there is no value.
Looking for a change of side, not for a zero, finds crossings, the edges of flat stretches and jumps alike.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

Bracket = tuple[float, float]  # the end on the starting side, then the other

_SHARES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 1, 2, 4, 10, 30, 100, 1000)
_HALVINGS_TOWARD_REFUSAL = 16
_WHOLE_NEIGHBOURS = 6


def outward(start: float, reach: float) -> Iterator[list[float]]:
    """Rounds of points ever further from `start`, up to `reach` times its size. Zero has no size to go by."""
    steps = [share * abs(start) for share in _SHARES if share <= reach]
    yield [start]
    for step in steps if start else [10.0**power for power in range(-3, 13 if reach > 100 else 3)]:
        yield [float(f"{start + sign * step:.12g}") for sign in (1, -1)]


def inward(start: float, low: float, high: float) -> Iterator[list[float]]:
    """Rounds of points ever closer together between two ends."""
    yield [low, high, *([start] if low < start < high else [])]
    for parts in (2, 4, 8, 16):
        yield [low + (high - low) * index / parts for index in range(1, parts, 2)]


class Search:
    def __init__(self, gap_at: Callable[[float], float | None], start: float, whole: bool) -> None:
        self._gap_at, self.start, self.whole = gap_at, start, whole
        self.gaps: dict[float, float] = {}
        self.refused: set[float] = set()
        self._approached: set[float] = set()

    def side(self, point: float) -> int:
        return (self.gaps[point] > 0) - (self.gaps[point] < 0)

    def has_value(self, point: float) -> bool:
        if point not in self.gaps and point not in self.refused:
            gap = None if self.whole and point != round(point) else self._gap_at(point)
            if gap is None:
                self.refused.add(point)
            else:
                self.gaps[point] = gap
        return point in self.gaps

    def brackets(self, rounds: Iterable[list[float]], within: Bracket) -> list[Bracket]:
        """Return the brackets of the first round of points that finds any."""
        for points in rounds:
            for point in points:
                if not self.has_value(point) and within[0] <= round(point) <= within[1]:
                    self.has_value(round(point))  # a horizon, say, may take only whole years
            if not self._changes():
                self._approach_refusals()
            if changes := self._changes():
                return changes
        return []

    def _changes(self) -> list[Bracket]:
        """The nearest change of side in each direction from the start."""
        points = sorted(self.gaps)
        if not points:
            return []
        home = points.index(min(points, key=lambda point: abs(point - self.start)))
        found = (
            next((pair for pair in pairwise(way) if self.side(pair[0]) != self.side(pair[1])), None)
            for way in (points[home:], points[home::-1])
        )
        return [pair for pair in found if pair]

    def _approach_refusals(self) -> None:
        """A value often runs away just before it is refused, so the target may lie close to that edge."""
        for pair in pairwise(sorted({*self.gaps, *self.refused})):
            valued, refused = pair if pair[0] in self.gaps else pair[::-1]
            if valued not in self.gaps or refused in self.gaps or refused in self._approached:
                continue
            for _ in range(_HALVINGS_TOWARD_REFUSAL):
                self._approached.add(refused)
                middle = (valued + refused) / 2
                middle = round(middle) if self.whole else middle
                if not self.has_value(middle):
                    refused = middle
                elif self.side(middle) != self.side(valued):
                    return
                else:
                    valued = middle
            self._approached.add(refused)

    def narrow(self, bracket: Bracket, tolerance: float) -> list[Bracket]:
        """Ever narrower brackets, down to a relative `tolerance` or to one with no value inside."""
        history, least = [bracket], 1e-3 * abs(bracket[1] - bracket[0])
        while True:
            near, far = history[-1]
            margin = tolerance * max(abs(near), abs(far), least) / 2
            if abs(far - near) <= 2 * margin:
                return history
            share, shortest = 0.5, margin / abs(far - near)
            is_stalling = len(history) > 2 and abs(far - near) > abs(history[-3][1] - history[-3][0]) / 2
            is_flat = sum(gap == 0 for gap in self.gaps.values()) > 1
            if not is_stalling and not is_flat:
                share = min(max(self.gaps[near] / (self.gaps[near] - self.gaps[far]), shortest), 1 - shortest)
            point = self._valued_between(near, far, share)
            if point is None:
                return history
            history.append((point, far) if self.side(point) == self.side(near) else (near, point))

    def _valued_between(self, near: float, far: float, share: float) -> float | None:
        wanted = near + share * (far - near)
        wholes = range(round(wanted) - _WHOLE_NEIGHBOURS, round(wanted) + _WHOLE_NEIGHBOURS + 1)
        others = [near + part * (far - near) for part in (0.5, 0.25, 0.75, 0.1, 0.9, 0.01, 0.99)]
        points = [wanted, *sorted(wholes, key=lambda whole: abs(whole - wanted)), *others]
        return next((x for x in points if min(near, far) < x < max(near, far) and self.has_value(x)), None)
