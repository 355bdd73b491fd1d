"""Reading a file within a limit, and writing one so that it is either whole or absent."""

import contextlib
import functools
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.limits import MEGABYTE
from detranspfe.formats.text.source import Node
from detranspfe.spelling import did_you_mean, utf8


def path_named_by(node: Node) -> Path:
    """Relative to the file that names it, or to the working folder. Backslashes may part the folders."""
    folder = node.source.path.parent if node.source.path else Path()
    if "\0" in node.text:
        raise InputError(node.finding("a file name cannot hold a null character"))
    name = _system_name(node.text)
    as_typed = folder / os.path.expanduser(name)
    from_windows = folder / os.path.expanduser(name.replace("\\", "/"))
    return from_windows if os.path.exists(from_windows) and not os.path.exists(as_typed) else as_typed


def _system_name(text: str) -> str:
    """A locale that cannot spell the name is most likely on a system whose names are UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(utf8(text).encode())
    return text


def read_bytes(path: Path, limit: int) -> bytes:
    """Raises InputError if the file cannot be read or holds more than `limit` bytes."""
    try:
        if path.stat().st_size <= limit:
            data = bytearray()
            with path.open("rb") as stream:
                # A pipe has no size to ask for.
                while len(data) <= limit and (chunk := stream.read(MEGABYTE)):
                    data += chunk
            if len(data) <= limit:
                return bytes(data)
        cause = f"the file is larger than the limit of {limit // MEGABYTE} MB"
    except FileNotFoundError:
        cause = f"no such file{_similar_file(path)}"
    except (OSError, ValueError) as error:
        cause = f"cannot be read: {getattr(error, 'strerror', error)}"
    raise InputError(Finding(cause, str(path)))


def _similar_file(path: Path) -> str:
    try:
        return did_you_mean(path.name, os.listdir(path.parent))
    except OSError:
        return ""


def write_atomically(path: Path | str, data: bytes | str, private: bool = False) -> None:
    """Text is written as UTF-8. Safe when several nodes of a network file system write one path."""
    path = Path(path)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        opener = functools.partial(os.open, mode=0o600 if private else 0o666)
        with naming(path), open(temporary, "xb", opener=opener) as stream:
            stream.write(utf8(data).encode() if isinstance(data, str) else data)
            stream.flush()
            os.fsync(stream.fileno())
        with naming(path):
            temporary.replace(path)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_once(path: Path, text: str, private: bool = False) -> bool:
    """Writes the whole file unless it exists, and says if it did. Of racing processes, one succeeds."""
    draft = path.with_name(f".{path.name}-{uuid.uuid4().hex}")
    write_atomically(draft, text, private)
    try:
        os.link(draft, path)
    except OSError:
        if path.exists():
            return False
        draft.replace(path)  # this file system has no hard links
    finally:
        draft.unlink(missing_ok=True)
    return True


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Makes an error from the system name this file. That of a full disk would name none."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
