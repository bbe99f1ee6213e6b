"""Running tasks on this machine's cores. No worker outlives the process that started it."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain, islice
from typing import Any

from roval.analysis.parallel.batches import Item, Outcome, in_batches, run_batch
from roval.errors import Fault, InputError, RovalError
from roval.numerics.threads import thread_count
from roval.progress import report

_MOST_WINDOWS_WORKERS = 61  # a larger pool is an error there


class WorkerError(RovalError):
    """The workers were lost, through no fault that roval can find in the input."""


def worker_count(jobs: int | None) -> int:
    if jobs is not None and jobs < 1:
        raise InputError(
            Fault(f"must be 1 or more, not {jobs}. Leave it out to use every core", key="--jobs")
        )
    wanted = jobs or thread_count()
    return min(wanted, _MOST_WINDOWS_WORKERS) if sys.platform == "win32" else wanted


def in_processes(
    work: Callable[[Item], Outcome], items: Iterable[Item], jobs: int | None = None
) -> Generator[Outcome, None, None]:
    """The outcomes in order. The first is worked out here, so forked workers find the kernels loaded."""
    remaining, most = iter(items), worker_count(jobs)
    yield from map(work, islice(remaining, 1))
    first = list(islice(remaining, most))
    if len(first) < 2:
        yield from map(work, chain(first, remaining))
    else:
        yield from _in_pool(work, chain(first, remaining), len(first))


def reported(task: str, outcomes: Iterable[Outcome], total: int, done: int = 0) -> Iterator[Outcome]:
    """Pass the outcomes on, telling whoever listens how far the task has come."""
    for count, outcome in enumerate(outcomes, done + 1):
        report(task, count / total)
        yield outcome


def _in_pool(work: Callable[[Item], Outcome], items: Iterable[Item], workers: int) -> Iterator[Outcome]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    # Elsewhere, system libraries do not survive a fork.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    dismissal, dismiss = context.Pipe(duplex=False)
    with dismissal, dismiss, ProcessPoolExecutor(workers, context, start_worker, (dismissal,)) as pool:
        try:
            yield from in_batches(
                lambda batch: pool.submit(run_batch, work, batch).result, items, lambda: workers
            )
        except BrokenProcessPool:
            raise WorkerError(
                "a worker process was killed, perhaps for lack of memory. Try fewer with --jobs"
            ) from None
        except BaseException:
            dismiss.send(None)  # or the pool would wait for every batch that has begun
            raise


def start_worker(*dismissals: Any) -> None:
    from multiprocessing import connection, parent_process

    parent = parent_process()
    assert parent

    def leave_with_parent() -> None:
        connection.wait([parent.sentinel, *dismissals])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=leave_with_parent, daemon=True).start()
