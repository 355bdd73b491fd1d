"""Leaves a kernel as LLVM's IR, for the entry that calls it to optimise and turn into machine code.

numba does both for every function together with its callees, and so again for each level of calls above.
"""

from collections.abc import Callable
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unfinished(JITCodeLibrary):
    """Should numba rename these steps, it will take them, which costs only time."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class ForLinking(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _Unfinished(state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)
        # Callers look it up by its entry point, for which any built-in function that is its own will do.
        name = object().__sizeof__
        state.targetctx.insert_user_function(name, result.fndesc, [result.library])
        return result._replace(entry_point=name)
