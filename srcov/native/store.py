"""Files of machine code, which many processes may read and write at once.

A file's name is a digest of all that went into it, so there is no index to keep in step, and two processes that
write one name write the same program. A file appears by an atomic rename, and begins with a checksum of its name
and contents. Storing is only a convenience: whatever goes wrong, the loop is compiled again.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MOST_BYTES = 256 * 2**20  # Several times what all of srcov's loops take.

_SUFFIX = ".code"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def folders() -> Iterator[Path]:
    """Where files are looked for. New ones go to the first folder that takes them."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "srcov"
        return
    yield Path(__file__).parent / "__pycache__"

    from platformdirs import user_cache_path

    yield user_cache_path("srcov", appauthor=False)


def writable_folder() -> Path | None:
    """The folder that new files go to, if there is one."""
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def has_any(prefix: str) -> bool:
    """Whether some name begins with `prefix`."""
    for folder in folders():
        with suppress(OSError):
            if any(name.startswith(prefix) for name in os.listdir(folder)):
                return True
    return False


def read(name: str) -> bytes | None:
    """What was stored under `name`, or None if it is missing or damaged."""
    for folder in folders():
        path = folder / (name + _SUFFIX)
        try:
            stored = path.read_bytes()
        except OSError:
            continue
        contents = stored[_CHECKSUM_BYTES:]
        if stored[:_CHECKSUM_BYTES] == _checksum(name, contents):
            with suppress(OSError):
                os.utime(path)  # Files in use are the last to be removed.
            return contents
    return None


def write(name: str, contents: bytes) -> None:
    """Store `contents` under `name`, if some folder can be written and has room."""
    for folder in folders():
        draft = folder / f"draft-{os.urandom(8).hex()}{_SUFFIX}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(name, contents) + contents)
            draft.replace(folder / (name + _SUFFIX))
        except OSError:
            with suppress(OSError):
                draft.unlink()
        else:
            _remove_least_used(folder)
            return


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
