"""Results that are worked out only when they are read."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import ClassVar, Protocol, TypeVar

import numpy as np

from roval.models.case import Case


class _OfACase(Protocol):
    @property
    def case(self) -> Case: ...


Owner = TypeVar("Owner", bound=_OfACase)
Part = TypeVar("Part")


def on_first_access(compute: Callable[[Owner], Part]) -> cached_property[Part]:
    """Make a cached property whose errors name the config's file and line."""

    @wraps(compute)
    def located(owner: Owner) -> Part:
        with owner.case.source.locating(), np.errstate(all="ignore"):
            return compute(owner)

    return cached_property(located)


class LazyRecord:
    """A group of results.

    JSON and the dotted names have its FIELDS, and read only those that are asked for.
    """

    FIELDS: ClassVar[tuple[str, ...]]
