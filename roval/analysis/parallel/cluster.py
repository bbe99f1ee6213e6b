"""Running tasks on a Dask cluster, whose scheduler gives a lost worker's batches to the others."""

import time
from collections.abc import Callable, Generator, Iterable
from functools import partial
from typing import Any

from roval.analysis.parallel.batches import Item, Outcome, Timed, in_batches, run_batch
from roval.analysis.parallel.workers import WorkerError
from roval.code_digest import code_digest
from roval.errors import Fault, InputError
from roval.version import __version__

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 120  # with no worker at all; a cluster that scales from zero needs a while
_POLL_SECONDS = 0.005
_RECOUNT_SECONDS = 1


def on_cluster(
    work: Callable[[Item], Outcome], items: Iterable[Item], address: str
) -> Generator[Outcome, None, None]:
    """The outcomes in order."""
    with _connect(address) as client:
        cluster = _Cluster(client)
        try:
            yield from in_batches(partial(cluster.submit, work), items, cluster.threads)
        except WorkerError:
            raise
        except Exception as error:  # a case's own failure is an outcome, so this is the cluster's
            raise WorkerError(
                f"the cluster at {address} failed: {error!r}. Check that it is still running, "
                f"and that roval {__version__} is installed for its scheduler and every worker"
            ) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        message = "needs Dask's distributed package. Install it with: pip install 'roval[cluster]'"
        raise InputError(Fault(message, key="--scheduler")) from None
    advice = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786"
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError(Fault(f"is empty. {advice}", key="--scheduler"))
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        message = f"cannot reach a scheduler at {address} ({error}). {advice}"
        raise InputError(Fault(message, key="--scheduler")) from None


class _Cluster:
    def __init__(self, client: Any) -> None:
        self.client, self.count = client, 0
        self.counted, self.last_staffed = -float("inf"), time.monotonic()

    def threads(self) -> int:
        """Counted anew now and then, as workers come and go."""
        now = time.monotonic()
        if now - self.counted >= _RECOUNT_SECONDS:
            self.count, self.counted = sum(self.client.nthreads().values()), now
            if self.count:
                self.last_staffed = now
            elif now - self.last_staffed > PATIENCE_SECONDS:
                raise WorkerError(
                    f"the cluster has had no workers for {PATIENCE_SECONDS} s. Start some with `dask worker`"
                )
        return max(self.count, 1)

    def submit(self, work: Callable[[Item], Outcome], batch: list[Item]) -> Callable[[], Timed]:
        # Wrapped, or Dask would search the cases for its own task syntax.
        task = partial(_run_same_release, _release(), work, batch)
        return partial(self._wait, self.client.submit(task, pure=False))

    def _wait(self, future: Any) -> Timed:
        # A timeout on result() would also cut short the download, again and again on a slow link.
        while not future.done():
            time.sleep(_POLL_SECONDS)
            self.threads()
        return future.result()


def _release() -> str:
    return f"{__version__} with code {code_digest()}"


def _run_same_release(release: str, work: Callable[[Item], Outcome], batch: list[Item]) -> Timed:
    """Run a batch on a worker, if it has the same code as the machine that sent the batch.

    A worker finds this function by name. Keep the name and arguments, so that an older one can refuse too.
    """
    if release != _release():
        raise WorkerError(
            f"a worker has roval {_release()}. Install {release} there, as on this machine, and restart it"
        )
    return run_batch(work, batch)
