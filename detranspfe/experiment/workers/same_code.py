"""Calls a function on a remote worker, but only if that worker has the very same code as this process."""

import functools
import inspect
import pickle
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from detranspfe.errors import InputError
from detranspfe.search.optimizers.plug_ins import (
    adopt_script_classes,
    code_digests,
    find_class,
    script_classes,
)
from detranspfe.sources import source_digest
from detranspfe.version import __version__

_PACKAGE = Path(__file__).parents[2]


class SameCode:
    """`optimizers` are the names of those that the work will use."""

    def __init__(self, optimizers: Iterable[str] = ()) -> None:
        names = {name for name in optimizers if ":" in name}
        imported = {name: code_digests(name) for name in names if not name.startswith("__main__:")}
        code = pickle.dumps((source_digest(_PACKAGE), imported, script_classes(names)))
        self._expected = ["{}.{}".format(*sys.version_info), __version__, code]

    def call(self, function: Callable[..., bytes] | None = None, *arguments: Any) -> tuple[Any, ...]:
        """A callable and its arguments. It returns the worker's fault as text, or else the function's bytes.

        The check travels as source, since bytecode crashes a worker on another version of Python.
        """
        name = f"{function.__module__}:{function.__name__}" if function else ""
        scope = {"source": _checking_source(), "arguments": [*self._expected, name, *arguments]}
        return eval, f"exec(source, globals()) or {_checked_call.__name__}(*arguments)", scope


@functools.cache
def _checking_source() -> str:
    return inspect.getsource(_checked_call)


def _checked_call(python: str, version: str, code: bytes, function: str, *arguments: object) -> object:
    """Runs on the worker, where this package may be missing, so it imports all that it uses."""
    import importlib
    import sys

    if (own := "{}.{}".format(*sys.version_info)) != python:
        return f"runs Python {own}; every worker needs Python {python}, as here"
    try:
        from detranspfe.version import __version__ as installed

        if installed != version:
            return f"has detranspfe version {installed}; every worker needs detranspfe {version}, as here"
        from detranspfe.experiment.workers.same_code import code_fault
    except ImportError as error:
        return f"cannot import detranspfe ({error}); every worker needs detranspfe {version}, as here"
    if (fault := code_fault(code)) or not function:
        return fault
    module, _, name = function.partition(":")
    return getattr(importlib.import_module(module), name)(*arguments)


def code_fault(expected: bytes) -> str:
    """How this process's code differs from the sender's. Empty if it does not."""
    ours, theirs, classes = pickle.loads(expected)
    remedy = "give it the same files as here, and restart it"
    if source_digest(_PACKAGE) != ours:
        return f"has other code of detranspfe {__version__} in {_PACKAGE}; {remedy}"
    for optimizer, digests in theirs.items():
        try:
            find_class(optimizer)
        except InputError as error:
            return f"cannot use the optimiser: {error}"
        own = code_digests(optimizer)
        # A helper that is installed on one side only is taken to be a library.
        if stale := [module for module in digests if own.get(module, digests[module]) != digests[module]]:
            return f"has other code in {', '.join(stale)}, which {optimizer} uses; {remedy}"
    adopt_script_classes(classes)
    return ""
