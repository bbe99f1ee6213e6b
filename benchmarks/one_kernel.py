"""The least that a valuation could cost: importing the dependencies, and calling one cached kernel."""

from importlib import import_module

import numba
import numpy as np

for name in ("pydantic", "typer", "rich", "yaml"):
    import_module(name)


@numba.njit(cache=True)
def total(values):  # type: ignore[no-untyped-def]
    return values.sum()


total(np.ones(3))
