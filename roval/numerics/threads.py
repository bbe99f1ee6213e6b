"""Work spread over the cores. Callers split it into fixed pieces, so the digits never depend on how many."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, TypeVar

import numpy as np

from roval import progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_worker = threading.local()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    chosen = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, int(chosen)) if chosen.isdecimal() else core_count()


def stay_on_this_thread() -> None:
    """Keep this thread's valuations from starting threads, as the other cores have work of their own."""
    _worker.alone = True


def in_parallel(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    items = list(items)
    if len(items) < 2 or getattr(_worker, "alone", False) or thread_count() == 1:
        return [work(item) for item in items]
    settings = np.geterr()  # NumPy's settings do not follow work to another thread
    waiting = deque(enumerate(items))
    outcomes: dict[int, Outcome] = {}
    failures: dict[int, BaseException] = {}

    def work_through() -> None:
        with np.errstate(**settings), progress.listening(None):
            while not failures:
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    return
                try:
                    outcomes[index] = work(item)
                except BaseException as error:  # Ctrl-C too: the other threads must stop taking work
                    failures[index] = error

    pool = _pool(os.getpid(), thread_count() - 1)
    others = [pool.submit(work_through) for _ in range(min(thread_count(), len(items)) - 1)]
    _worker.alone = True  # this thread works too, which saves waking it twice
    try:
        work_through()
    finally:
        _worker.alone = False
    for other in others:
        if not other.cancel():
            other.result()
    if failures:
        raise failures[min(failures)]
    return [outcomes[index] for index in range(len(items))]


@cache
def _pool(process: int, threads: int) -> Any:
    """One pool to a process: a forked child inherits none of its parent's threads."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads, initializer=stay_on_this_thread)
