"""How kernels are compiled, and where their machine code is kept.

numba's own cache goes stale when a callee in another file changes, mixes CPU types, fails without a
writable folder and is unsafe when processes compile at once. So the cache folder is named after the
kernel sources and the CPU, and compiling happens under a lock.
"""

import contextlib
import functools
import getpass
import hashlib
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core import event

from detranspfe.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)
_first_call = threading.RLock()
# Division by zero gives inf rather than an exception. No fastmath: results must be the same on every CPU.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that only other kernels call. It cannot allocate, so it counts no references."""
    return cast(Function, numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """A small `kernel` that is always inlined."""
    jit = numba.njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(Function, jit(function))


def part(function: Function) -> Function:
    """A `kernel` with one caller, into which numba pastes it.

    LLVM compiles a kernel again for every level of calls above it, so fewer levels mean a shorter wait.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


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
    folder = _cache_folder(_layer_folder(function))
    if folder is not None:
        # A full disk or a damaged file costs a compilation, never the run.
        try:
            with _locked(folder):
                return _compile(function, signature, folder)
        except numba.core.errors.NumbaError:
            raise
        except Exception:
            for file in folder.glob(f"*/*.{function.__name__}-*"):
                with contextlib.suppress(OSError):
                    file.unlink()
    return _compile(function, signature, None)


def _layer_folder(function: Callable[..., Any]) -> Path:
    """The folder of all that the function may call, besides the kernels."""
    file, package = Path(function.__code__.co_filename), Path(__file__).parents[2]
    return next((folder for folder in file.parents if folder.parent == package), file.parent)


def _compile(function: Callable[..., Any], signature: tuple[Any, ...], folder: Path | None) -> Any:
    # numba reads this setting when it wraps a function, so the user's own functions are unaffected.
    configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        dispatcher = numba.njit(cache=folder is not None, nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = configured
    if folder is None or not _load_quickly(dispatcher, signature):
        with event.install_listener("numba:compile", _Announcer()):
            dispatcher.compile(signature)
    return dispatcher


def _load_quickly(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    """Loads cached code without the 0.4 s in which numba would first import all that it can compile."""
    try:
        from numba.core.runtime import rtsys

        rtsys.initialize(dispatcher.targetctx)
        cached = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
    except (ImportError, AttributeError, TypeError):  # these are numba's internals, and may change
        return False
    if cached is not None:
        dispatcher.add_overload(cached)
    return cached is not None


class _Announcer(event.Listener):
    announced = False

    def on_start(self, started: event.Event) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            _log.warning("Compiling the kernels that this needs, in up to 30 s. They are kept for next time.")

    def on_end(self, ended: event.Event) -> None:
        pass


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """A lock that the system drops when its holder dies."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with open(folder / "lock", "a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@functools.cache
def _cache_folder(sources: Path) -> Path | None:
    """The first writable place for code compiled from `sources` and this package, on this CPU."""
    digest = hashlib.sha256()
    digest.update(source_digest(sources, Path(__file__).parents[1]).encode())
    features = numba.config.CPU_FEATURES or llvmlite.binding.get_host_cpu_features().flatten()
    digest.update(f"{numba.__version__} {sys.version} {numba.config.CPU_NAME} {features}".encode())
    for root in _cache_roots():
        with contextlib.suppress(OSError):
            folder = root / digest.hexdigest()[:20]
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
