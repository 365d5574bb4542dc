"""Stored machine code is never stale, and no state of the disk can stop or change a result."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import srcov
from srcov.native import store
from srcov.native.jit import compiled, compiling

LIBRARY = """
from typing import NamedTuple
import numpy as np
from srcov.native.jit import compiled
from srcov.native.lanes import popcount

STEP = 1
TABLE = np.zeros(5000, np.int64)
UNUSED = 7

class Pair(NamedTuple):
    low: int
    high: int

@compiled
def inner(value, extra=0):
    return Pair(value, value + STEP).high + TABLE[2500] + extra + popcount(0)

@compiled
def unrelated():
    return 5

@compiled
def outer(value):
    return inner(value) * 10
"""


def key_of_outer(source, path="library.py"):
    names = {"__name__": "library"}
    exec(compile(source, path, "exec"), names)
    return names["outer"].key


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("value + STEP", "value - STEP"),
        ("STEP = 1", "STEP = 2"),
        ("STEP = 1", "STEP = 1.0"),
        ("UNUSED = 7", "TABLE[2500] = 1"),
        ("low: int\n    high: int", "high: int\n    low: int"),
        ("extra=0", "extra=1"),
        ("import popcount", "import splat as popcount"),
    ],
)
def test_the_key_follows_all_that_a_loop_reaches(old, new):
    assert key_of_outer(LIBRARY.replace(old, new)) != key_of_outer(LIBRARY)


def test_the_key_ignores_the_rest():
    edited = "# A comment.\n" + LIBRARY.replace("return 5", "return 6").replace("UNUSED = 7", "UNUSED = 8")
    assert key_of_outer(edited, "elsewhere/library.py") == key_of_outer(LIBRARY)


def test_a_free_threaded_python_has_another_key(monkeypatch):
    usual = key_of_outer(LIBRARY)
    monkeypatch.setattr(sys, "abiflags", getattr(sys, "abiflags", "") + "t", raising=False)
    assert key_of_outer(LIBRARY) != usual


def start(folder, argument):
    """A new process, which prints `outer` of the argument and the number of its own loops that it compiled."""
    program = f"""
from numba.core import event
from library import outer
with event.install_recorder("numba:compile") as record:
    value = outer({argument})
print(value, sum(entry.is_end and entry.data["dispatcher"].__module__ == "library" for _, entry in record.buffer))
"""
    settings = {
        "NUMBA_CACHE_DIR": str(folder),
        "PYTHONDONTWRITEBYTECODE": "1",
        "PYTHONPATH": str(Path(srcov.__file__).parent.parent),
        "SRCOV_COMPILE": "always",
        "NUMBA_DISABLE_JIT": "0",
    }
    command = [sys.executable, "-c", program]
    return subprocess.Popen(command, cwd=folder, env=os.environ | settings, stdout=subprocess.PIPE, text=True)


def output(process):
    return process.communicate()[0].strip()


def test_processes_share_code_until_a_callee_changes(tmp_path):
    library = tmp_path / "library.py"
    library.write_text(LIBRARY)
    at_once = [start(tmp_path, "1"), start(tmp_path, "1.5")]
    assert list(map(output, at_once)) == ["20 2", "25.0 2"]
    assert output(start(tmp_path, "1) + outer(1.5")) == "45.0 0"

    before = library.stat()  # An upgrade may keep a file's size and date.
    library.write_text(LIBRARY.replace("value + STEP", "value - STEP"))
    os.utime(library, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert output(start(tmp_path, "5")) == "40 2"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "srcov"


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-1], lambda data: data[:-1] + b"?"])
def test_a_damaged_file_is_not_read_and_is_replaced(folder, damage):
    store.write("loop", b"machine code")
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert store.read("loop") is None
    store.write("loop", b"machine code")
    assert store.read("loop") == b"machine code"


def test_a_file_under_another_name_is_not_read(folder):
    store.write("one", b"machine code")
    (folder / "one.code").rename(folder / "other.code")
    assert store.read("other") is None


def test_a_full_disk_leaves_the_result_and_no_draft(folder, monkeypatch):
    def run_out_of_room(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", run_out_of_room)
    with compiling("always"):
        assert compiled(lambda value: value + 101)(1) == 102
    assert list(folder.iterdir()) == []


def test_a_folder_that_cannot_be_made_stores_nothing(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    store.write("loop", b"machine code")
    assert store.read("loop") is None
    assert not store.has_any("lo")


def test_nothing_is_stored_in_the_package_where_pip_would_leave_it(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    assert not store.folder().is_relative_to(Path(srcov.__file__).parent)


def test_the_least_used_files_go_when_the_store_is_full(folder, monkeypatch):
    monkeypatch.setattr(store, "MOST_BYTES", 3500)
    for age, name in enumerate(["a", "b", "c"]):
        store.write(name, bytes(1000))
        os.utime(folder / f"{name}.code", (age, age))
    store.read("a")
    store.write("d", bytes(1000))
    assert sorted(path.stem for path in folder.iterdir()) == ["a", "c", "d"]
