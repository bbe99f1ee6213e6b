"""The modes in which an asset can run, and how its operating actions lead from one to another."""

import math
from itertools import compress, product
from typing import NamedTuple

from roval.models.formula.tree import Node
from roval.models.plan.actions import Action, Effect
from roval.models.plan.assets import Asset
from roval.models.plan.lines import KINDS, kind_of


class Addition(NamedTuple):
    """What an expansion cost and when it began to run, from which its depreciation follows."""

    capex: Node
    paid_on: int  # the number of a decision date
    runs_from: float  # the beginning of the first payment period that has the larger size
    size_before: float | None  # the plant's size then, if the capex reads it


class Mode(NamedTuple):
    resizes: tuple[Action, ...] = ()  # those that have been paid for, in the asset's order
    is_paused: bool = False
    is_closed: bool = False
    wait: int | None = None  # the periods until a resize is built. It is 0 on the date when that happens.
    addition: Addition | None = None

    @property
    def name(self) -> str:
        words = [f"{action.name}ed" for action in self.resizes] + ["mothballed"] * self.is_paused
        name = "abandoned" if self.is_closed else "_".join(words) or "operating"
        return f"{name} once built" if self.wait else name

    @property
    def following(self) -> "Mode":
        """The mode one period later, if no action is taken."""
        return self._replace(wait=self.wait - 1 if self.wait else None)

    @property
    def built(self) -> tuple[Action, ...]:
        """The resizes that have taken effect."""
        return tuple(action for action in self.resizes if not (self.wait and action.duration))

    @property
    def size(self) -> float:
        """The size of the plant against its plan, whether it runs or not."""
        return math.prod((action.scale for action in self.built), start=1.0)

    @property
    def running_size(self) -> float:
        return 0.0 if self.is_paused or self.is_closed else self.size

    @property
    def on_arrival(self) -> "Mode":
        """The mode during the period that ends on this date, before any resize that is finished on it."""
        return self._replace(wait=1) if self.wait == 0 else self

    def scale_of(self, line: str, asset: Asset) -> float:
        """Return what one of the asset's yearly lines is multiplied by in this mode."""
        if self.is_closed or (self.is_paused and line not in asset.continues):
            return 0.0
        is_on_first_capex = KINDS[kind_of(line)].is_on_first_capex
        return math.prod((x.scale for x in self.built if not (x.is_capex and is_on_first_capex)), start=1.0)

    def is_proportional(self, asset: Asset) -> bool:
        """Whether its cash flow is just the planned one times `running_size`."""
        if self.is_paused:
            return not asset.continues
        return not any(action.is_capex for action in self.built)

    def after(self, action: Action, asset: Asset, wait: int) -> "Mode | None":
        """Return the mode that an action leads to, or None if it is not open. `wait` is its duration."""
        if action.effect is Effect.CLOSE:
            return CLOSED
        if self.is_paused != (action.effect is Effect.RESUME) or action in self.resizes:
            return None
        if action.effect is not Effect.RESIZE:
            return self._replace(is_paused=not self.is_paused)
        resizes = tuple(each for each in asset.actions if each is action or each in self.resizes)
        return self._replace(resizes=resizes, wait=wait or self.wait)


AS_PLANNED, CLOSED = Mode(), Mode(is_closed=True)


def modes_of(asset: Asset, longest_wait: int) -> list[Mode]:
    """List every mode that the asset's actions can reach, starting with running as planned."""
    resizes = asset.actions_that(Effect.RESIZE)
    pauses = (False, True) if asset.actions_that(Effect.PAUSE) else (False,)
    built = [
        Mode(tuple(compress(resizes, taken)), is_paused)
        for taken in product((False, True), repeat=len(resizes))
        for is_paused in pauses
    ]
    waits = range(longest_wait, -1, -1) if longest_wait else ()
    building = [x._replace(wait=wait) for wait in waits for x in built if any(y.duration for y in x.resizes)]
    return built + building + [CLOSED] * bool(asset.actions_that(Effect.CLOSE))
