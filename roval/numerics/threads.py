"""Work spread over the cores. Callers split it into fixed pieces, so the digits never depend on how many."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from roval import cgroups, progress

if TYPE_CHECKING:
    from concurrent.futures import Future

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_worker = threading.local()
_cpu_quota = cache(cgroups.cpu_quota)  # Reading it takes several files, and every parallel call needs it.


def core_count() -> int:
    """Return the number of cores that this process may run on, or fewer if it has a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _cpu_quota()
    return min(cores, math.ceil(quota)) if quota else cores


def thread_count() -> int:
    chosen = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, int(chosen)) if chosen.isdecimal() else core_count()


def stay_on_this_thread() -> None:
    """Keep this thread's valuations from starting threads, as the other cores have work of their own."""
    _worker.alone = True


class _Cores:
    """The threads of one process, and how many more of them could be running."""

    def __init__(self, count: int) -> None:
        from concurrent.futures import ThreadPoolExecutor

        # A thread that waits for others leaves its core to one more.
        self.pool, self.idle, self._lock = ThreadPoolExecutor(2 * count), count - 1, threading.Lock()

    def take(self) -> bool:
        with self._lock:
            self.idle -= (is_free := self.idle > 0)
        return is_free

    def add(self, count: int) -> None:
        with self._lock:
            self.idle += count

    def wait_for(self, helpers: list["Future[None]"]) -> None:
        for helper in helpers:  # which may still add others
            if helper.cancel():
                self.add(1)
                continue
            self.add(1)
            try:
                helper.result()
            finally:
                self.add(-1)


@cache
def _cores(process: int, count: int) -> _Cores:
    """Return this process's threads. A forked child inherits none of its parent's, so it gets its own."""
    return _Cores(count)


class _Job(Generic[Item, Outcome]):
    """A class, as closures that call each other would keep the work's arrays until garbage is collected."""

    def __init__(self, work: Callable[[Item], Outcome], items: list[Item]) -> None:
        self.work, self.waiting = work, deque(enumerate(items))
        self.cores = _cores(os.getpid(), thread_count())
        self.settings = np.geterr()  # NumPy's settings do not follow work to another thread
        self.helpers: list[Future[None]] = []
        self.outcomes: dict[int, Outcome] = {}
        self.failures: dict[int, BaseException] = {}

    def work_through(self) -> None:
        with np.errstate(**self.settings), progress.listening(None):
            while not self.failures:
                try:
                    index, item = self.waiting.popleft()
                except IndexError:
                    return
                try:
                    if self.waiting and self.cores.take():
                        self.helpers.append(self.cores.pool.submit(self._help))
                    self.outcomes[index] = self.work(item)
                except BaseException as error:  # Ctrl-C too: the other threads must stop taking work
                    self.failures[index] = error

    def _help(self) -> None:
        try:
            self.work_through()
        finally:
            self.cores.add(1)


def in_parallel(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Calls may be nested. Each takes on whatever cores are idle, or become so."""
    items = list(items)
    if len(items) < 2 or getattr(_worker, "alone", False) or thread_count() == 1:
        return [work(item) for item in items]
    job = _Job(work, items)
    job.work_through()  # this thread works too, which saves waking it twice
    job.cores.wait_for(job.helpers)
    if job.failures:
        raise job.failures[min(job.failures)]
    return [job.outcomes[index] for index in range(len(items))]
