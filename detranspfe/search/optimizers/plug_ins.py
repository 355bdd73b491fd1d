"""A user's own optimiser: finding its class, telling one state of its code from another, and sending it."""

import ast
import contextlib
import hashlib
import importlib
import importlib.util
import inspect
import pickle
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

from detranspfe.errors import InputError

_SCRIPT = "__main__"


class _Source(NamedTuple):
    spec: ModuleSpec
    digest: str
    imports: tuple[str, ...]


# As each was when first seen loaded. A worker that lives on still runs that after the file has changed.
_loaded: dict[str, _Source] = {}


def find_class(name: str, folder: Path | None = None) -> type:
    module_name, _, class_name = name.partition(":")
    if not all(part.isidentifier() for part in (*module_name.split("."), class_name)):
        raise InputError(f"{name!r} is not of the form package.module:Class")
    if module_name not in sys.modules:
        _make_importable(module_name.partition(".")[0], [folder or Path(), Path()])
    try:
        found = getattr(importlib.import_module(module_name), class_name, None)
    except Exception as error:
        raise InputError(f"cannot import {module_name}: {type(error).__name__}: {error}") from error
    if not inspect.isclass(found):
        raise InputError(f"{module_name} has no class {class_name}")
    if not all(callable(getattr(found, method, None)) for method in ("ask", "tell")):
        raise InputError(f"{name} is not an optimiser: it needs the methods ask and tell")
    return found


def _make_importable(package: str, folders: Iterable[Path]) -> None:
    """The folder stays on the path, behind what is installed, for workers and checkpoints to use."""
    for folder in folders:
        if (folder / f"{package}.py").is_file() or (folder / package).is_dir():
            if str(folder.resolve()) not in sys.path:
                sys.path.append(str(folder.resolve()))
            importlib.invalidate_caches()


def code_digests(optimizer: str) -> dict[str, str]:
    """By module: that of an optimiser which has been found, and all of the user's own that it imports.

    Comments do not count. Of a script or a notebook, only the class does. A built-in optimiser has none.
    """
    module_name, _, class_name = optimizer.partition(":")
    if not class_name:
        return {}
    if module_name == _SCRIPT:
        return {_SCRIPT: _class_digest(find_class(optimizer))}
    digests: dict[str, str] = {}
    waiting, seen = [module_name], {module_name}
    while waiting:
        name = waiting.pop()
        if source := _source(name, package=module_name.partition(".")[0]):
            digests[name] = source.digest
            waiting += set(source.imports) - seen
            seen.update(source.imports)
    return dict(sorted(digests.items()))


def script_classes(optimizers: Iterable[str]) -> bytes:
    """Those that a script or a notebook defines, by value, since no other process can import them."""
    names = {name for name in optimizers if name.startswith(f"{_SCRIPT}:")}
    if not names:
        return b""
    import cloudpickle

    try:
        return cloudpickle.dumps({name.partition(":")[2]: find_class(name) for name in names})
    except Exception as error:
        raise InputError(f"{min(names)} cannot be sent to a worker ({error}); put it in a module") from error


def adopt_script_classes(pickled: bytes) -> None:
    if pickled:
        vars(sys.modules[_SCRIPT]).update(pickle.loads(pickled))


def _source(name: str, package: str) -> _Source | None:
    """None for what is no module, and for libraries other than the optimiser's own package."""
    loaded = getattr(sys.modules.get(name), "__spec__", None)
    if loaded and name in _loaded and _loaded[name].spec is loaded:
        return _loaded[name]
    spec, top = loaded or _spec(name), name.partition(".")[0]
    if not spec or not spec.has_location or not spec.origin:
        return None
    if top != package and (top == "detranspfe" or _is_installed(Path(spec.origin))):
        return None
    try:
        content = Path(spec.origin).read_bytes()
    except OSError:
        return None
    try:
        tree = ast.parse(content)
        source = _Source(spec, _digest(ast.unparse(tree).encode()), tuple(_imports(tree, spec.parent)))
    except (SyntaxError, ValueError):  # a compiled extension
        source = _Source(spec, _digest(content), ())
    if loaded:
        _loaded[name] = source
    return source


def _spec(name: str) -> ModuleSpec | None:
    """Unlike importlib's own search, this imports no parent."""
    parent = name.rpartition(".")[0]
    if not parent:
        return PathFinder.find_spec(name)
    above = getattr(sys.modules.get(parent), "__spec__", None) or _spec(parent)
    with contextlib.suppress(KeyError):  # a namespace package whose parent is not loaded
        if above and above.submodule_search_locations:
            return PathFinder.find_spec(name, list(above.submodule_search_locations))
    return None


def _is_installed(file: Path) -> bool:
    libraries = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    return any(map(file.is_relative_to, libraries))


def _imports(tree: ast.AST, package: str | None) -> Iterator[str]:
    """Names that may be modules."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _class_digest(optimizer: type) -> str:
    try:
        return _digest(ast.unparse(ast.parse(inspect.getsource(optimizer))).encode())
    except (OSError, TypeError, SyntaxError):  # a notebook keeps no source of a class
        members = {name: getattr(member, "__code__", member) for name, member in vars(optimizer).items()}
        return _digest(
            repr([_plain(item) for item in members.items() if item[0] != "__firstlineno__"]).encode()
        )


def _plain(value: object) -> object:
    """Code and constants, without the line numbers and addresses that differ between equal classes."""
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, _plain(value.co_consts)
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return value if isinstance(value, str | int | float) else None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
