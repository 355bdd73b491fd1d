"""Counters that threads share. Whoever reads one also sees all that was written before it changed."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from detranspfe.kernels.runtime.simd import INT32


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
def give_way(_: Any) -> Any:
    """Lets another thread have this core, if one is waiting for it."""

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, ir.FunctionType(INT32, []), name), []
        )

    return types.int32(), lower
