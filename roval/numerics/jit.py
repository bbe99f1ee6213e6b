"""Kernels: loops on plain arrays, which numba compiles on first use and keeps in its cache.

numba is imported by the first call, as it takes longer to load than most valuations take to run.
"""

import hashlib
import inspect
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Annotated, Any, ParamSpec, TypeVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

F1 = Annotated[NDArray[np.float64], "float64[::1]"]
F2 = Annotated[NDArray[np.float64], "float64[:, ::1]"]
F3 = Annotated[NDArray[np.float64], "float64[:, :, ::1]"]
I1 = Annotated[NDArray[np.int64], "int64[::1]"]
I2 = Annotated[NDArray[np.int64], "int64[:, ::1]"]
I4 = Annotated[NDArray[np.int64], "int64[:, :, :, ::1]"]
U1 = Annotated[NDArray[np.uint16], "uint16[::1]"]
U2 = Annotated[NDArray[np.uint16], "uint16[:, ::1]"]

P = ParamSpec("P")
Subroutine = TypeVar("Subroutine", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_NUMBERS = {int: "int64", float: "float64"}
_NOTICE = "Compiling numerical kernels, which may take half a minute. Later runs skip this."
_kernels: list[Callable[..., None]] = []
_subroutines: list[Callable[..., Any]] = []
_lock = threading.Lock()


def subroutine(function: Subroutine) -> Subroutine:
    """Mark a function that kernels call."""
    _subroutines.append(function)
    return function


def kernel(function: Callable[P, None]) -> Callable[P, None]:
    """Mark a function that Python calls. Its annotations give its one signature."""
    _kernels.append(function)

    @wraps(function)
    def call(*args: Any) -> None:
        with _lock:
            compiled = _compiled(function)
        # To numba a read-only array is another type. It can only be an input, so a copy serves.
        compiled(*[x.copy() if isinstance(x, np.ndarray) and not x.flags.writeable else x for x in args])

    return cast(Callable[P, None], call)


@cache
def _compiled(function: Callable[..., None]) -> Callable[..., None]:
    import numba

    _listen_for_compiles()
    for each in _subroutines:
        _register(each)
    kinds = (each.annotation for each in inspect.signature(function).parameters.values())
    signature = f"void({', '.join(_NUMBERS.get(kind) or get_args(kind)[1] for kind in kinds)})"
    # numba's cache watches only the kernel's own file, but it keeps the code under this name.
    function.__qualname__ += f"_{_digest(function.__module__)}"
    jit = partial(numba.njit, nogil=True, **_OPTIONS)
    with suppress(RuntimeError, OSError):  # there is no folder to keep it in, or no room
        with suppress(EOFError, pickle.UnpicklingError):
            return jit(signature, cache=True)(function)
        jit(cache=True)(function).recompile()  # This replaces a damaged cache file.
        return jit(signature, cache=True)(function)
    return jit(signature)(function)


@cache
def _register(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    # Once a subroutine is inlined, most of the reference counting on its arrays cancels out.
    register_jitable(forceinline=True, **_OPTIONS)(function)


def _digest(module: str) -> str:
    """Hash this file, the module, and all that it imports subroutines or kernels' constants from."""
    modules = [__name__, module]
    for name in modules:
        imported = vars(sys.modules[name]).values()
        used = {each.__module__ for each in imported if callable(each) and each in _subroutines}
        used |= {
            each.__name__ for each in imported if inspect.ismodule(each) and each.__name__.endswith("kernels")
        }
        modules += sorted(used.difference(modules))
    sources = b"".join(Path(str(sys.modules[name].__file__)).read_bytes() for name in modules)
    return hashlib.sha256(sources).hexdigest()[:10]


@cache
def _listen_for_compiles() -> None:
    """Explain the first wait. A worker process leaves that to the one that started it."""
    from multiprocessing import parent_process

    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        is_due = True

        def on_start(self, started: Any) -> None:
            if self.is_due and started.data["dispatcher"].py_func in _kernels and not parent_process():
                self.is_due = False
                print(_NOTICE, file=sys.stderr, flush=True)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Notice())
