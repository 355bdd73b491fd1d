"""Signs checkpoints with a secret of this user's, since loading a stranger's pickle would run their code.

The secret is in the home folder, which a cluster's nodes share, and never in a result folder.
"""

import contextlib
import functools
import hmac
import logging
import os
import secrets
from pathlib import Path

from detranspfe.formats.text.files import write_once

VARIABLE = "DETRANSPFE_KEY_FILE"

_KEY_BYTES = 32

_log = logging.getLogger(__name__)


def signature(subject: str, content: bytes) -> bytes:
    key = _key(os.environ.get(VARIABLE) or os.path.expanduser("~/.local/state/detranspfe/checkpoint-key"))
    return hmac.digest(key, f"{subject}\0".encode() + content, "sha256")


@functools.cache
def _key(name: str) -> bytes:
    file = Path(name)
    with contextlib.suppress(OSError):
        if not file.exists() and not name.startswith("~"):
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_once(file, secrets.token_hex(_KEY_BYTES), private=True)
        status, key = file.stat(), file.read_bytes()
        is_private = not hasattr(os, "getuid") or (
            status.st_uid == os.getuid() and not status.st_mode & 0o077
        )
        if is_private and len(key) >= _KEY_BYTES:
            return key
    _log.warning(
        f"warning: {file} cannot be kept as a secret of yours, so runs that are stopped midway will start "
        f"afresh; name a file that only you can read in {VARIABLE}"
    )
    return secrets.token_bytes(_KEY_BYTES)
