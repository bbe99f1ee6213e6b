"""numba kernels that start without importing numba.

Importing numba and waking its own cache takes longer than most valuations. So numba compiles the kernels of a
module once, the machine code is kept on disk, and later runs load it with llvmlite alone. A kernel takes
arrays and numbers, allocates nothing, raises nothing, and releases the GIL.
"""

import ctypes
import json
import os
import struct
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Annotated, Any, ParamSpec, TypeVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

from roval.errors import InputError
from roval.files import replacing

F1 = Annotated[NDArray[np.float64], "float64", 1]
F2 = Annotated[NDArray[np.float64], "float64", 2]
F3 = Annotated[NDArray[np.float64], "float64", 3]
I1 = Annotated[NDArray[np.int64], "int64", 1]
I2 = Annotated[NDArray[np.int64], "int64", 2]
I4 = Annotated[NDArray[np.int64], "int64", 4]
U1 = Annotated[NDArray[np.uint16], "uint16", 1]
U2 = Annotated[NDArray[np.uint16], "uint16", 2]

Layout = list[tuple[str, int]]  # each argument's element type and number of dimensions
P = ParamSpec("P")
Part = TypeVar("Part", bound=Callable[..., Any])

_kernels: dict[str, dict[str, tuple[Callable[..., None], Layout]]] = {}
_parts: list[Callable[..., Any]] = []
_lock = threading.Lock()
_UNUSED = ctypes.create_string_buffer(16)


def part(function: Part) -> Part:
    """Mark a function that kernels call."""
    _parts.append(function)
    return function


def kernel(function: Callable[P, None]) -> Callable[P, None]:
    """Mark a function that Python calls. Its annotations give its one signature."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return function
    layout: Layout = [
        ("int64", 0) if kind is int else ("float64", 0) if kind is float else get_args(kind)[1:]
        for name, kind in function.__annotations__.items()
        if name != "return"
    ]
    _kernels.setdefault(function.__module__, {})[function.__name__] = (function, layout)
    block = struct.Struct("".join("d" if kind == ("float64", 0) else "q" * (1 + kind[1]) for kind in layout))
    expected = [(np.dtype(element), dimensions) for element, dimensions in layout]

    @wraps(function)
    def call(*args: Any) -> None:
        words = []
        for arg, (element, dimensions) in zip(args, expected, strict=True):
            if not dimensions:
                words.append(arg)
            elif arg.dtype == element and arg.ndim == dimensions and arg.flags.c_contiguous:
                words += (_address(arg), *arg.shape)
            else:
                raise TypeError(f"{function.__name__} takes a contiguous {dimensions}-d array of {element}")
        with _lock:
            entry = _load(function.__module__)[0][function.__name__]
        if entry(_UNUSED, _UNUSED, block.pack(*words)):
            raise RuntimeError(f"the kernel {function.__name__} failed")

    return cast(Callable[P, None], call)


def _address(array: Any) -> int:
    if array.size and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # several times quicker than the other way
    return array.ctypes.data


@cache
def _load(module: str) -> tuple[dict[str, Any], Any]:
    """A module's entry points, and the engine that keeps their code alive."""
    import llvmlite
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(cpu, features, opt=3, codemodel="jitdefault", jit=True)
    identity = f"{llvmlite.__version__} {target.triple} {cpu} {features}".encode() + _sources(module)
    name = f"{module}.{zlib.crc32(identity):08x}{zlib.adler32(identity):08x}.kernels"
    stored = next(_read(name), None) or _compile(module, machine, name)
    symbols, _, code = stored.partition(b"\n")
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    # numba's calling convention: a status is returned, and two slots take the result and any exception.
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
    return {
        name: prototype(engine.get_function_address(at)) for name, at in json.loads(symbols).items()
    }, engine


def _sources(module: str) -> bytes:
    """The text of every file that the module's machine code depends on."""
    modules = [module, __name__]
    for name in modules:
        borrowed = {
            value.__module__
            for value in vars(sys.modules[name]).values()
            if callable(value) and value in _parts
        }
        modules += sorted(borrowed.difference(modules))
    files = [Path(str(sys.modules[name].__file__)) for name in modules]
    return b"".join(file.read_bytes() for file in [*files, Path(__file__).with_name("compiler.py")])


def _folders() -> Iterator[Path]:
    """Where machine code may be kept, best first. The user's own cache serves a read-only install."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "roval"
        return
    yield Path(__file__).parent / "__pycache__"
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "roval"


def _read(name: str) -> Iterator[bytes]:
    for folder in _folders():
        with suppress(OSError):
            data = (folder / name).read_bytes()
            if data[:4] == zlib.crc32(data[4:]).to_bytes(4):
                yield data[4:]


def _compile(module: str, machine: Any, name: str) -> bytes:
    print(
        "Compiling numerical kernels, which may take 20 seconds. Later runs skip this.",
        file=sys.stderr,
        flush=True,
    )
    from roval.numerics.compiler import compile_kernels

    symbols, code = compile_kernels(_kernels[module], _parts, machine)
    data = json.dumps(symbols).encode() + b"\n" + code
    for folder in _folders():
        with suppress(InputError):
            with replacing(folder / name) as scratch:
                scratch.write_bytes(zlib.crc32(data).to_bytes(4) + data)
            break
    return data
