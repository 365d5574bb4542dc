"""How much more memory this process may take.

The machine's free memory is only one bound. A container or a batch scheduler sets another through a control group,
and kills the process that passes it. ``ulimit`` sets a third.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class _GroupFiles(NamedTuple):
    """What one version of Linux's control groups calls its limit, its usage, and the cache that it can drop."""

    limit: str
    usage: str
    droppable: tuple[str, ...]


_VERSION_1 = _GroupFiles("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file"))
_VERSION_2 = _GroupFiles("memory.max", "memory.current", ("inactive_file", "active_file"))


def available_memory() -> int:
    """The bytes that can still be allocated: the least that the machine, the control groups and ulimit leave.

    It reads several files, which takes about a millisecond, so small jobs should not ask.
    """
    import psutil

    bounds = [psutil.virtual_memory().available, *left_by_control_groups(), *_left_by_ulimit()]
    return max(0, min(bounds))


def _left_by_ulimit() -> Iterator[int]:
    if sys.platform != "linux":  # Windows has no such limits, and macOS does not enforce them.
        return
    import resource

    import psutil

    used = psutil.Process().memory_info()
    for kind, used_bytes in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield limit - used_bytes


def left_by_control_groups(process: Path = Path("/proc/self")) -> Iterator[int]:
    """The bytes left in each group that limits a process: its own, and every one above it."""
    for folder, files in _group_folders(process):
        with suppress(OSError, ValueError):  # A group without a limit has no such file, or "max" in it.
            limit = int((folder / files.limit).read_text())
            usage = int((folder / files.usage).read_text())
            yield limit - usage + _droppable_bytes(folder, files)


def _droppable_bytes(folder: Path, files: _GroupFiles) -> int:
    """Files that were read count as usage, but the kernel gives their memory back before it kills anything.

    A file that was read twice is "active", and goes later, but it goes. Shared memory is on neither list.
    """
    with suppress(OSError, ValueError):
        statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return sum(int(statistics.get(kind, 0)) for kind in files.droppable)
    return 0


def _group_folders(process: Path) -> Iterator[tuple[Path, _GroupFiles]]:
    try:
        memberships = os.fsdecode((process / "cgroup").read_bytes()).splitlines()
        mounts = os.fsdecode((process / "mountinfo").read_bytes()).splitlines()
    except OSError:
        return
    groups = {}
    for line in memberships:  # "4:memory:/job/step" in version 1, and "0::/job/step" in version 2.
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups[_VERSION_2] = PurePosixPath(group)
        elif "memory" in controllers.split(","):
            groups[_VERSION_1] = PurePosixPath(group)
    for line in mounts:  # "36 25 0:31 /job /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"
        fields = line.split()
        file_system = fields[fields.index("-") + 1]
        if file_system == "cgroup2":
            files = _VERSION_2
        elif file_system == "cgroup" and "memory" in fields[-1].split(","):
            files = _VERSION_1
        else:
            continue
        if files not in groups:
            continue
        # A container sees only part of the hierarchy, with the group `top` at the mount point.
        top = fields[3]
        mount_point = Path(fields[4])
        inside = groups[files].relative_to(top) if groups[files].is_relative_to(top) else PurePosixPath()
        for level in (inside, *inside.parents):
            yield mount_point / level, files
