"""Feeding many small tasks to workers, and getting their outcomes back in order."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from roval.numerics.threads import stay_on_this_thread

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Timed = tuple[list[Any], float]

BATCH_SECONDS = 0.1  # long enough to hide the cost of sending it, short enough to lose little to a kill
LARGEST_BATCH = 200
BATCHES_AHEAD = 4  # for each worker


def run_batch(work: Callable[[Item], Outcome], batch: list[Item]) -> Timed:
    """Run one batch in a worker, and time it."""
    stay_on_this_thread()
    started = time.perf_counter()
    return [work(item) for item in batch], time.perf_counter() - started


def in_batches(
    submit: Callable[[list[Item]], Callable[[], Timed]], items: Iterable[Item], workers: Callable[[], int]
) -> Iterator[Any]:
    """Yield the outcomes in order. `submit` starts a batch, and returns a function that waits for it."""
    remaining, size = iter(items), 1
    pending: deque[Callable[[], Timed]] = deque()
    while True:
        room = BATCHES_AHEAD * workers() - len(pending)
        while room > 0 and (batch := list(islice(remaining, size))):
            pending.append(submit(batch))
            room -= 1
        if not pending:
            return
        outcomes, seconds = pending.popleft()()
        fitting = int(BATCH_SECONDS * len(outcomes) / max(seconds, 1e-6))
        size = max(1, min(fitting, 4 * len(outcomes), LARGEST_BATCH))
        yield from outcomes
