"""Where compiled kernels are kept.

numba's own cache goes stale when a callee in another file changes, mixes CPU types, and runs damaged code.
Here the folder is named after the sources and the CPU, and each file is written whole, with a checksum.
"""

import contextlib
import functools
import getpass
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

from detranspfe.sources import source_digest

_KERNELS = Path(__file__).parents[1]
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CachedCode:
    """The machine code of one function for one signature."""

    def __init__(self, function: Callable[..., Any], signature: tuple[Any, ...]) -> None:
        source = Path(function.__code__.co_filename)
        # All that the function may call lies in this folder or in the kernels'.
        layer = next((folder for folder in source.parents if folder.parent == _KERNELS.parent), source.parent)
        types = hashlib.sha256(f"{function.__module__} {signature}".encode()).hexdigest()[:12]
        folder = _cache_folder(layer)
        self._file = folder and folder / f"{source.stem}.{function.__name__}-{types}.nbc"

    def load(self, dispatcher: Any) -> bool:
        """Gives the dispatcher the stored code, if there is any and it is whole."""
        try:
            stored = self._file.read_bytes() if self._file else b""
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() != checksum:
                return False
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            # This saves the 0.4 s in which numba would first import all that it can compile.
            rtsys.initialize(dispatcher.targetctx)
            dispatcher.add_overload(CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(code)))
        except (OSError, ImportError, AttributeError, TypeError):  # numba's internals may change
            return False
        return True

    def store(self, dispatcher: Any) -> str | None:
        """Returns the cause if the code could not be kept, which costs a compilation but never the run."""
        if self._file is None:
            return "no cache folder is writable; name one in DETRANSPFE_CACHE_DIR"
        draft = self._file.with_suffix(f".{uuid.uuid4().hex}.tmp")
        try:
            from numba.core.serialize import dumps

            [result] = dispatcher.overloads.values()
            code = dumps(result._reduce())
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(self._file)
        except OSError as error:
            return f"{self._file.parent}: {error.strerror}"
        except (ImportError, AttributeError):
            return f"numba {numba.__version__} stores its code in a way that this version does not know"
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
        return None

    @contextlib.contextmanager
    def turn_to_compile(self) -> Iterator[None]:
        """Lets one process compile while others wait. Where there are no locks, each compiles for itself."""
        with contextlib.ExitStack() as held:
            if self._file is not None:
                with contextlib.suppress(ImportError, OSError):
                    import fcntl

                    lock = held.enter_context(open(self._file.with_suffix(".lock"), "a"))
                    fcntl.flock(lock, fcntl.LOCK_EX)
            yield


@functools.cache
def _cache_folder(sources: Path) -> Path | None:
    """The first writable place for code compiled from `sources` and the kernels, on this CPU."""
    features = numba.config.CPU_FEATURES or llvmlite.binding.get_host_cpu_features().flatten()
    tools = f"{numba.__version__} {sys.version} {numba.config.CPU_NAME} {features}"
    digest = hashlib.sha256(f"{source_digest(sources)} {source_digest(_KERNELS)} {tools}".encode())
    for root in _cache_roots():
        with contextlib.suppress(OSError):
            folder = root / digest.hexdigest()[:20] / sources.name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cache_roots() -> Iterator[Path]:
    for variable in ("DETRANSPFE_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "detranspfe"
    with contextlib.suppress(RuntimeError):
        yield Path.home() / ".cache" / "detranspfe"
    with contextlib.suppress(OSError):
        # The cache holds code, so in a shared folder it must be ours alone.
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        private = Path(tempfile.gettempdir()) / f"detranspfe-{user}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if not hasattr(os, "getuid") or (status.st_uid == user and not status.st_mode & 0o022):
            yield private
