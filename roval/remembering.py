"""Remembering what was worked out from an object that cannot be hashed."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Given = TypeVar("Given")
Found = TypeVar("Found")


def remembers_the_last(function: Callable[[Given], Found]) -> Callable[[Given], Found]:
    """For a function of one frozen object, which is asked about many times in a row.

    A cached property would not do for a config, as its changed copies would inherit it.
    """
    last: tuple[Given, Found] | None = None

    @wraps(function)
    def remembering(given: Given) -> Found:
        nonlocal last
        known = last  # another thread may replace it
        if known is None or known[0] is not given:
            last = known = given, function(given)
        return known[1]

    return remembering
