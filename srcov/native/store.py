"""Files of machine code, which many processes may read and write at once.

A file's name is a digest of all that went into it, so there is no index to keep in step, and two processes that
write one name write the same program. A file appears by an atomic rename, and begins with a checksum of its name
and contents. Storing is only a convenience: whatever goes wrong, the loop is compiled again.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

MOST_BYTES = 256 * 2**20  # Several times what all of srcov's loops take.

_SUFFIX = ".code"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def folder() -> Path:
    """Where the files are. Not in the package: pip would leave them there, and Python would import what is left."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "srcov"
    from platformdirs import user_cache_path

    return user_cache_path("srcov", appauthor=False)


def writable_folder() -> Path | None:
    """The folder, if new files can go there."""
    with suppress(OSError):
        folder().mkdir(parents=True, exist_ok=True)
        if os.access(folder(), os.W_OK):
            return folder()
    return None


def has_any(prefix: str) -> bool:
    """Whether some name begins with `prefix`."""
    with suppress(OSError):
        return any(name.startswith(prefix) for name in os.listdir(folder()))
    return False


def read(name: str) -> bytes | None:
    """What was stored under `name`, or None if it is missing or damaged."""
    path = folder() / (name + _SUFFIX)
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    contents = stored[_CHECKSUM_BYTES:]
    if stored[:_CHECKSUM_BYTES] != _checksum(name, contents):
        return None
    with suppress(OSError):
        os.utime(path)  # Files in use are the last to be removed.
    return contents


def write(name: str, contents: bytes) -> None:
    """Store `contents` under `name`, if the folder can be written and has room."""
    target = writable_folder()
    if target is None:
        return
    draft = target / f"draft-{os.urandom(8).hex()}{_SUFFIX}"
    try:
        draft.write_bytes(_checksum(name, contents) + contents)
        draft.replace(target / (name + _SUFFIX))
    except OSError:
        with suppress(OSError):
            draft.unlink()
    else:
        _remove_least_used(target)


def _checksum(name: str, contents: bytes) -> bytes:
    return hashlib.sha256(name.encode() + contents).digest()


def _remove_least_used(folder: Path) -> None:
    """Keep the folder within `MOST_BYTES`. Code of old versions, and drafts that a crash left, go this way."""
    files = []
    with suppress(OSError):
        for path in folder.glob("*" + _SUFFIX):
            with suppress(OSError):  # Another process may have removed it.
                status = path.stat()
                files.append((status.st_mtime, status.st_size, path))
    kept_bytes = 0
    for _, size, path in sorted(files, reverse=True):
        kept_bytes += size
        if kept_bytes > MOST_BYTES:
            with suppress(OSError):
                path.unlink()
