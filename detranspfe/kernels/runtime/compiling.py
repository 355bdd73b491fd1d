"""How kernels are compiled."""

import functools
import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from detranspfe.kernels.runtime.code_cache import CachedCode
from detranspfe.kernels.runtime.linking import ForLinking

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)
_first_call = threading.RLock()
# Division by zero gives inf rather than an exception. No fastmath: results must be the same on every CPU.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_CALLEE = {"no_cpython_wrapper": True, "pipeline_class": ForLinking, **_OPTIONS}


def kernel(function: Function) -> Function:
    """A function that only other kernels call. It cannot allocate, so it counts no references."""
    # Left unsaid, `forceinline` would be inherited from its first caller.
    return cast(Function, numba.njit(_nrt=False, forceinline=False, **_CALLEE)(function))


def inline(function: Function) -> Function:
    """A small `kernel` that is always inlined."""
    return cast(Function, numba.njit(_nrt=False, forceinline=True, **_CALLEE)(function))


def part(function: Function) -> Function:
    """A piece of one caller, into which it is inlined. It may allocate if that caller may."""
    return cast(Function, numba.njit(forceinline=True, **_CALLEE)(function))


def entry(function: Function) -> Function:
    """A function that Python calls, always with the same argument types. It releases the GIL."""
    compiled: Any = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with _first_call:
                compiled = compiled or _load(function, tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return cast(Function, call)


def _load(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    cached = CachedCode(function, signature)
    if cached.load(dispatcher):
        return dispatcher
    with cached.turn_to_compile():
        if not cached.load(dispatcher):  # another process may have compiled it meanwhile
            _say_once("Compiling the kernels that this needs, in up to 30 s.")
            dispatcher.compile(signature)
            if cause := cached.store(dispatcher):
                _say_once(f"warning: the kernels cannot be kept for next time: {cause}")
    return dispatcher


@functools.cache
def _say_once(message: str) -> None:
    _log.warning(message)
