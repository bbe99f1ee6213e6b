"""One task beside the main work, in a forked process that inherits everything it needs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from roval import progress
from roval.analysis.parallel.batches import Outcome
from roval.analysis.parallel.workers import start_worker
from roval.numerics.threads import stay_on_this_thread, thread_count


@contextmanager
def in_background(work: Callable[[], Outcome]) -> Iterator[Callable[[], Outcome]]:
    """Gives a function that waits for the outcome, which is all that comes back.

    Where there is no fork, or the other process fails, that function does the work itself.
    """
    if sys.platform != "linux" or thread_count() == 1:
        yield work
        return
    import multiprocessing

    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(work, sender))

    def outcome() -> Any:
        with suppress(EOFError, OSError):
            return receiver.recv()
        return work()

    with receiver:
        with sender:
            process.start()
        try:
            yield outcome
        finally:
            process.kill()
            process.join()


def _run(work: Callable[[], object], sender: Any) -> None:
    start_worker()
    stay_on_this_thread()
    with suppress(Exception), progress.listening(None):  # a failure shows when the work is done again
        sender.send(work())
