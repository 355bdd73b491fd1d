"""Runs as bytes. What all the runs on a problem share is named rather than copied, as it dwarfs the rest."""

import copyreg
import functools
import io
import pickle
from pathlib import Path
from typing import Any

from detranspfe.model.evaluator import Evaluator
from detranspfe.search.runner.run import Run
from detranspfe.search.runner.sharing import shared_parts
from detranspfe.sources import source_digest


def save_run(run: Run, evaluator: Evaluator) -> bytes:
    parts = shared_parts(evaluator)
    names = {id(part): name for name, part in parts.items()}

    def reduce(value: object) -> Any:
        if id(value) in names:
            return _shared_part, (names[id(value)],)
        return value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)

    file = io.BytesIO()
    file.write(_code_digest())
    pickler = pickle.Pickler(file)
    pickler.dispatch_table = {**copyreg.dispatch_table, **{type(part): reduce for part in parts.values()}}
    pickler.dump(run)
    return file.getvalue()


def restore_run(state: bytes, evaluator: Evaluator) -> Run:
    """The evaluator must be one for the same problem."""
    if not state.startswith(_code_digest()):
        raise pickle.UnpicklingError("this run was saved by other code")
    return _Unpickler(state.removeprefix(_code_digest()), shared_parts(evaluator)).load()


@functools.cache
def _code_digest() -> bytes:
    """A run holds the optimisers' private state, which may change even within a version."""
    return source_digest(Path(__file__).parents[1]).encode()


def _shared_part(name: str) -> object:
    raise pickle.UnpicklingError(f"only restore_run can supply the {name} of this run")


class _Unpickler(pickle.Unpickler):
    def __init__(self, state: bytes, parts: dict[str, object]) -> None:
        super().__init__(io.BytesIO(state))
        self._parts = parts

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return self._parts.__getitem__ if found is _shared_part else found
