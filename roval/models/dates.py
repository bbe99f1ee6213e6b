"""Times as indices of decision dates."""

import math

from roval.errors import Fault, RefusedError
from roval.models.config.flexibility import Window


def on_or_after(time: float, period: float) -> int:
    return math.ceil(time / period - 1e-6)


def on_or_before(time: float, period: float) -> int:
    return math.floor(time / period + 1e-6)


def window_dates(window: Window, years: float, period: float) -> tuple[int, int]:
    """The first and last date in a window. A perpetual problem has the one date 0, which stands for all."""
    if math.isinf(years):
        return 0, 0
    first = on_or_after(window.earliest, period)
    last = on_or_before(years if window.latest is None else min(window.latest, years), period)
    if last < first:
        message = (
            f"no step falls at or just after t = {window.earliest:g}, where a window lies. Change steps, "
            "or leave it out"
        )
        raise RefusedError(Fault(message, key="engine.steps"))
    return first, last
