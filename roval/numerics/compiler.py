"""Compiles kernels with numba to an object file that needs nothing of numba to run."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}, "_nrt": False}


def compile_kernels(
    kernels: Mapping[str, tuple[Callable[..., None], list[tuple[str, int]]]],
    parts: Iterable[Callable[..., Any]],
    machine: Any,
) -> tuple[dict[str, str], bytes]:
    """Each kernel's symbol, and the object code that holds them all."""
    for function in parts:
        _register(function)
    symbols = {}
    linked = None
    for name, (function, layout) in kernels.items():
        entry = _entry_point(_register(function), _unpacker(layout))
        module = llvm.parse_assembly(entry.inspect_llvm())
        # The C wrapper reports exceptions through numba's runtime, so it is dropped for the function inside
        # it.
        module.get_function(entry.native_name).linkage = "available_externally"
        symbols[name] = entry.native_name.removeprefix("cfunc.")
        if linked is None:
            linked = module
        else:
            linked.link_in(module)
    return symbols, machine.emit_object(linked)


@cache
def _register(function: Callable[..., Any]) -> Any:
    return register_jitable(**_OPTIONS)(function)


def _entry_point(function: Any, unpack: Any) -> Any:
    def entry(block: Any) -> None:
        function(*unpack(block))

    return numba.cfunc(types.void(types.CPointer(types.int64)), **_OPTIONS)(entry)


def _unpacker(layout: list[tuple[str, int]]) -> Any:
    """Reads a kernel's arguments from a block of words: a number, or an array's address and shape."""
    kinds = [
        types.Array(getattr(types, element), dimensions, "C") if dimensions else getattr(types, element)
        for element, dimensions in layout
    ]
    arguments = types.Tuple(kinds)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = (builder.load(builder.gep(args[0], [ir.IntType(64)(index)])) for index in range(1000))
        values = []
        for kind in kinds:
            if not isinstance(kind, types.Array):
                values.append(builder.bitcast(next(words), context.get_value_type(kind)))
                continue
            array = context.make_array(kind)(context, builder)
            data = builder.inttoptr(next(words), array.data.type)
            shape = [next(words) for _ in range(kind.ndim)]
            strides = [ir.IntType(64)(kind.dtype.bitwidth // 8)]
            for length in reversed(shape[1:]):
                strides.insert(0, builder.mul(strides[0], length))
            context.populate_array(
                array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
            )
            values.append(array._getvalue())
        return context.make_tuple(builder, arguments, values)

    return intrinsic(lambda typing_context, block: (arguments(block), generate))
