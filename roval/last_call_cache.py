"""A cache of one entry, for a function whose argument cannot be hashed."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Given = TypeVar("Given")
Found = TypeVar("Found")


def cache_last_call(function: Callable[[Given], Found]) -> Callable[[Given], Found]:
    """Keep a function's last result, and return it while the function is given the very same object.

    A cached property would not do for a config, as its changed copies would inherit it.
    """
    last: tuple[Given, Found] | None = None

    @wraps(function)
    def cached(given: Given) -> Found:
        nonlocal last
        known = last  # another thread may replace it
        if known is None or known[0] is not given:
            last = known = given, function(given)
        return known[1]

    return cached
