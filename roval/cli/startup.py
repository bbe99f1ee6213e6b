"""Keeping the command's start short."""

import atexit
import gc
import os

_OBJECTS_BETWEEN_COLLECTIONS = 500_000


def prepare_process() -> None:
    """Settings that must be made before the libraries are imported."""
    # roval has threads of its own, and BLAS takes a while to start ones that it would never use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so the collector need not look at them, now or on exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def collect_as_usual() -> None:
    """Restore garbage collection for a command that runs many valuations, which do leave garbage."""
    gc.set_threshold(2000)
