"""The modes in which an asset can run, and how its operating actions lead from one to another."""

import math
from itertools import compress, product
from typing import NamedTuple

from roval.models.plan.actions import Action, Effect
from roval.models.plan.assets import Asset


class Mode(NamedTuple):
    resizes: tuple[Action, ...] = ()  # those that have been paid for, in the asset's order
    is_paused: bool = False
    is_closed: bool = False
    wait: int | None = None  # the periods until a resize is built. It is 0 on the date when that happens.

    @property
    def name(self) -> str:
        words = [f"{action.name}ed" for action in self.resizes] + ["mothballed"] * self.is_paused
        name = "abandoned" if self.is_closed else "_".join(words) or "operating"
        return f"{name} once built" if self.wait else name

    @property
    def following(self) -> "Mode":
        """The mode one period later, if no action is taken."""
        return self._replace(wait=self.wait - 1 if self.wait else None)

    def size(self, on_arrival: bool = False) -> float:
        """Return the size against the plan in the period that a date opens, or else in the one it closes."""
        if self.is_paused or self.is_closed:
            return 0.0
        is_built = self.wait is None or (self.wait == 0 and not on_arrival)
        return math.prod((each.scale for each in self.resizes if is_built or not each.duration), start=1.0)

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


CLOSED = Mode(is_closed=True)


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


def modes_by_name(asset: Asset | None) -> dict[str, Mode]:
    """Return the mode that each operating state's name stands for. Modes of one name have the same size."""
    return {mode.name: mode for mode in modes_of(asset, 1)} if asset and asset.actions else {}
