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
    move: Move | None = None  # the one that becomes best there


@dataclass(frozen=True)
class ExerciseRule:
    triggers: tuple[Trigger, ...]  # in rising order, so their directions alternate
    nearest: Trigger | None  # to today's level
    always: bool  # with no trigger: whether acting is best at every level, or at none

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
    """Along which factor, and when, `action` is best; with None, any action from the start."""

    factor: str
    time: float
    action: str | None = None
    hint: float | None = None  # a level that a trigger may lie near


class Miss(NamedTuple):
    """A trigger that a second estimate puts further off than its stated accuracy."""

    level: float
    second: float  # NaN where it finds no trigger nearby
    source: str  # of the second estimate, in words


class TriggerSearch(ABC):
    @abstractmethod
    def find(self, query: Query) -> ExerciseRule | None:
        """None where the formulas are undefined at the levels searched."""

    @abstractmethod
    def times(self, action: str | None) -> list[float]:
        """When a rule for `action` can be asked for, starting with the first date on which it is open."""

    @abstractmethod
    def accuracy(self, factor: str, level: float) -> float:
        """How far off the manual allows a trigger at `level` to be, in the factor's unit."""

    @abstractmethod
    def misses(self, query: Query) -> list[Miss]:
        """Checks the triggers of an action's first date."""


class NoTriggers(TriggerSearch):
    """Where nothing is decided, or the best action depends on the path so far, no level decides it."""

    def find(self, query: Query) -> None:
        return None

    def times(self, action: str | None) -> list[float]:
        return []

    def accuracy(self, factor: str, level: float) -> float:
        return 0.0

    def misses(self, query: Query) -> list[Miss]:
        return []
