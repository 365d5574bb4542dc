"""Other people's settings: joblib's backends, BLAS, limits on memory, and code pages."""

import io
import os
import subprocess
import sys
import threading
from contextlib import redirect_stdout
from xml.etree import ElementTree

import joblib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import srcov
from srcov.runtime.memory import left_by_control_groups
from srcov.runtime.work import Work
from srcov.tables import Table, printable


@pytest.mark.parametrize(
    ("settings", "in_this_process"),
    [
        ({}, True),
        ({"backend": "threading"}, True),
        ({"backend": "sequential"}, True),
        ({"prefer": "processes"}, True),
        ({"prefer": "threads"}, True),
        ({"require": "sharedmem"}, True),
        ({"backend": "loky"}, False),
        ({"backend": "multiprocessing"}, False),
    ],
)
def test_every_backend_gives_the_serial_results(settings, in_this_process):
    data = np.arange(300_000)  # Large enough for joblib to hand it over as a file.
    work = Work(progress=False)
    with joblib.parallel_config(n_jobs=2, **settings):
        spread = list(work.spread(lambda i: (int(data[i::5].sum()), os.getpid()), range(5), 1))
        shared = list(work.map(lambda i: data, range(5), 1))
    assert [total for total, _ in spread] == [data[i::5].sum() for i in range(5)]
    assert all((process == os.getpid()) == in_this_process for _, process in spread)
    assert all(array is data for array in shared)


@pytest.mark.skipif(joblib.cpu_count() < 2, reason="joblib starts no process for one core")
@pytest.mark.parametrize(("settings", "in_this_process"), [({}, False), ({"n_jobs": 1}, True)])
def test_a_named_backend_needs_no_number_of_jobs(settings, in_this_process):
    with joblib.parallel_config(backend="loky", **settings):
        processes = set(Work(progress=False).spread(lambda _: os.getpid(), range(4), 1))
    assert (os.getpid() in processes) == in_this_process


def test_a_lost_local_worker_is_survived(tmp_path):
    def fatal_once(i):
        if i == 3 and not (tmp_path / "lost").exists():
            (tmp_path / "lost").touch()
            os._exit(1)
        return i * i

    with joblib.parallel_config("loky", n_jobs=2):
        assert list(Work(progress=False).spread(fatal_once, range(6), 1)) == [0, 1, 4, 9, 16, 25]
    assert (tmp_path / "lost").exists()


def test_the_configured_number_of_threads_really_runs():
    both_running = threading.Barrier(2, timeout=30)
    with joblib.parallel_config(n_jobs=2):
        assert sorted(Work(progress=False).spread(lambda _: both_running.wait(), range(2), 1)) == [0, 1]
        assert sorted(Work().each(lambda _: both_running.wait(), 2)) == [0, 1]


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(Work(2, False).map(lambda i: 1 / (i - 7), range(1000), 1))


def blas_threads(_=None):
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_blas_follows_n_jobs_and_is_put_back():
    with threadpool_limits(3, "blas"):
        if blas_threads() != {3}:
            pytest.skip("this BLAS has no threads to limit")
        assert list(Work(2, False).map(blas_threads, range(2), 1)) == [{1}, {1}]
        assert list(Work(2, False).map(blas_threads, range(1), 1)) == [{2}]
        with Work(8).blas():
            assert blas_threads() == {3}
        first = Work(1).blas()
        second = Work(2).blas()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)  # Calls on different threads may end in any order.
        assert blas_threads() == {2}
        second.__exit__(None, None, None)
        assert blas_threads() == {3}


def write_all(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_a_version_2_limit_on_a_parent_group(tmp_path):
    files = {
        "cgroup": "0::/job/step\n",
        "mountinfo": f"30 20 0:26 / {tmp_path}/fs rw shared:4 - cgroup2 cgroup2 rw\n",
        "fs/job/step/memory.max": "max\n",
        "fs/job/step/memory.current": "100\n",
        "fs/job/memory.max": "1000\n",
        "fs/job/memory.current": "700\n",
        "fs/job/memory.stat": "anon 500\nfile 200\nshmem 50\nactive_file 100\ninactive_file 50\n",
    }
    write_all(tmp_path, files)
    assert list(left_by_control_groups(tmp_path)) == [450]


def test_a_version_1_limit_inside_a_container(tmp_path):
    files = {
        "cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n0::/\n",
        "mountinfo": f"35 25 0:30 / {tmp_path}/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
        f"36 25 0:31 /docker/abc {tmp_path}/fs rw - cgroup cgroup rw,memory\n",
        "fs/memory.limit_in_bytes": "2000\n",
        "fs/memory.usage_in_bytes": "500\n",
    }
    write_all(tmp_path, files)
    assert list(left_by_control_groups(tmp_path)) == [1500]
    assert list(left_by_control_groups(tmp_path / "no such process")) == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_work_beyond_ulimit_is_refused_beforehand():
    program = """
import resource, psutil, srcov
from srcov.runtime.memory import available_memory
x = [[i, -i] for i in range(40_000)]
srcov.estimate("tau", range(40_000), range(40_000))  # Libraries take address space too, so they are loaded first.
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**28, resource.RLIM_INFINITY))
assert 2**27 < available_memory() <= 2**28
try:
    srcov.estimate("tau_star_p", x, range(40_000), engine="specialized", max_seconds=None)
except srcov.TooCostlyError:
    print("refused")
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True, timeout=120).strip() == "refused"


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("Σ κ₂ ≤ n⁴ − n³", "cp1252", "Sum kappa2 <= n^4 - n³"),
        ("Σ κ₂ ≤ n⁴ − n³", "utf-8", "Σ κ₂ ≤ n⁴ − n³"),
        ("Erdős…", "ascii", "Erdos..."),
        ("a ≮ 重", "ascii", r"a \u226e \u91cd"),
    ],
)
def test_what_a_code_page_lacks_is_spelled_out(text, encoding, expected):
    assert printable(text, encoding) == expected


def test_results_print_in_a_legacy_code_page():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    results = [
        srcov.check("tau_star"),
        srcov.plan("R", 100, (2, 2)),
        srcov.estimate("tau", x, y),
        srcov.independence_test("tau", x, y),
        srcov.confidence_interval("tau", x, y),
        srcov.null_distribution("tau_star"),
        srcov.pairwise("tau", pd.DataFrame({"Δ": x, "y": y})),
        srcov.measure("D"),
    ]
    with io.TextIOWrapper(io.BytesIO(), "cp1252") as stream, redirect_stdout(stream):
        for result in results:
            print(result, repr(result), flush=True)
        printed = stream.buffer.getvalue().decode("cp1252")
    assert "Delta" in printed
    assert "\\u" not in printed


def test_tables_show_control_characters_and_stay_aligned():
    table = Table(["name", "n"], [["a\x1b\x00<", 1], ["重さ", 2]])
    cells = [cell.text for cell in ElementTree.fromstring(table.html()).iter("td")]
    assert cells == [r"a\x1b\x00<", "1", "重さ", "2"]
    assert table.text().splitlines() == ["name        n", r"a\x1b\x00<  1", "重さ        2"]
