"""Counters that threads share. Whoever reads one also sees all that was written before it changed."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def read_counter(_: Any, counter: Any) -> Any:
    return types.int32(counter), lambda context, builder, _, values: builder.load_atomic(
        values[0], "acquire", 4
    )


@intrinsic
def set_counter(_: Any, counter: Any, value: Any) -> Any:
    return _change("xchg", counter)


@intrinsic
def take_from_counter(_: Any, counter: Any, amount: Any) -> Any:
    """Returns what the counter was."""
    return _change("sub", counter)


def _change(operation: str, counter: Any) -> Any:
    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        return builder.atomic_rmw(operation, *values, "acq_rel")

    return types.int32(counter, types.int32), lower


@intrinsic
def pause(_: Any) -> Any:
    """Idles for some tens of nanoseconds, leaving the core to its other hardware thread."""

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        if builder.module.triple.startswith("x86"):
            prototype = ir.FunctionType(ir.VoidType(), [])
            builder.call(cgutils.get_or_insert_function(builder.module, prototype, "llvm.x86.sse2.pause"), [])
        return context.get_dummy_value()

    return types.none(), lower
