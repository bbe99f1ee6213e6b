"""Limits on a job's size, far above real use. Past one, roval refuses at once."""

from contextlib import suppress

from roval import cgroups
from roval.errors import Fault, RefusedError

CONFIG_BYTES = 2_000_000
YAML_DEPTH = 40
YAML_VALUES = 200_000  # after aliases are expanded
FORMULA_CHARACTERS = 20_000
FORMULA_DEPTH = 50
FORMULA_TERMS = 100_000  # numbers, names and operators, in all of a config's formulas
PARAM_DEPTH = 100
FAULTS = 50  # listed at once
SERIES = 200
FACTORS = 50
ASSETS = 200
LATTICE_FACTORS = 3  # and as many events
STOCKS = 2
YEARS = 1_000
DATES = 100_000
STATES = 20_000
STEPS = 1_000_000
PATHS = 1_000_000_000
OPERATIONS = 1e13  # hours of arithmetic on one core
_ALWAYS_FITS = 5e7  # bytes


def check_size(job: str, *, memory: float, operations: float, key: str, advice: str) -> None:
    """Refuse a job that needs more bytes than this process may have, or that would run for hours."""
    available = 0.8 * _usable_memory() if memory > _ALWAYS_FITS else _ALWAYS_FITS
    if memory > available:
        cause = f"needs about {memory / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB are usable"
    elif operations > OPERATIONS:
        cause = f"needs about {operations:.0e} operations, and the limit is {OPERATIONS:.0e}"
    else:
        return
    raise RefusedError(Fault(f"{job} {cause}. {advice}", key=key))


def _usable_memory() -> float:
    """The least of the machine's memory, a container's limit and the process's own."""
    import psutil

    limits = [psutil.virtual_memory().total, cgroups.memory_limit() or 0]
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
