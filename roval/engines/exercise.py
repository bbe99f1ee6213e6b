"""Exercise rules: the levels of one factor at which an action is best, and what finds them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from roval.engines.figures import Direction, Region, Regions
from roval.models.problem.problem import Move


@dataclass(frozen=True)
class Trigger:
    level: float
    direction: Direction
    move: Move | None = None  # the move that becomes best there


@dataclass(frozen=True)
class ExerciseRule:
    triggers: tuple[Trigger, ...]  # in rising order, so their directions alternate
    nearest: Trigger | None  # the trigger that is closest to today's level
    always: bool  # If there is no trigger, this says whether acting is best at every level or at none.

    @classmethod
    def of(cls, triggers: Iterable[Trigger], today: float, always: bool) -> "ExerciseRule":
        ordered = tuple(sorted(triggers, key=lambda trigger: trigger.level))
        return cls(
            ordered, min(ordered, key=lambda trigger: abs(trigger.level - today), default=None), always
        )

    @property
    def regions(self) -> Regions:
        edges = [None, *(trigger.level for trigger in self.triggers), None]
        acts_at_lowest = self.triggers[0].direction == "below" if self.triggers else self.always
        return tuple(Region(*edges[i : i + 2]) for i in range(not acts_at_lowest, len(edges) - 1, 2))

    def acts_at(self, level: float) -> bool:
        return any(region.holds(level) for region in self.regions)


@dataclass(frozen=True)
class Query:
    """Asks at which levels of a factor an action is best at some time.

    An action of None is any from the start.
    """

    factor: str
    time: float
    action: str | None = None
    hint: float | None = None  # a level that a trigger may lie near


class Miss(NamedTuple):
    """A trigger that a second estimate puts further off than its stated accuracy."""

    level: float
    second: float  # the second estimate, or NaN if it finds no trigger nearby
    source: str  # how the second estimate was found, in words


class TriggerSearch(ABC):
    @abstractmethod
    def find(self, query: Query) -> ExerciseRule | None:
        """Return the rule that answers a query, or None if the formulas are undefined where it looks."""

    @abstractmethod
    def times(self, action: str | None) -> list[float]:
        """Return the times at which a rule for `action` can be asked for, from the first when it is open."""

    @abstractmethod
    def accuracy(self, factor: str, level: float) -> float:
        """Return how far off the manual allows a trigger at `level` to be, in the factor's unit."""

    @abstractmethod
    def misses(self, query: Query) -> list[Miss]:
        """Check the triggers of an action's first date by a second estimate, and return those that fail."""


class NoTriggers(TriggerSearch):
    """Finds no triggers.

    It serves where nothing is decided, or the best action depends on the path so far.
    """

    def find(self, query: Query) -> None:
        return None

    def times(self, action: str | None) -> list[float]:
        return []

    def accuracy(self, factor: str, level: float) -> float:
        return 0.0

    def misses(self, query: Query) -> list[Miss]:
        return []
