"""A proof is charged for its own work alone. These clocks count processor time, so a busy machine changes nothing."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from srcov.theory.proofs import solver
from srcov.theory.proofs.budget import OutOfTime, seconds_left, time_limit


def keep_busy(*_):
    end = time.thread_time() + 0.2
    while time.thread_time() < end:
        pass


def test_a_busy_thread_of_the_users_is_not_counted():
    with time_limit(0.1), ThreadPoolExecutor() as threads:
        threads.submit(keep_busy).result()
        assert seconds_left() > 0
        keep_busy()
        with pytest.raises(OutOfTime):
            seconds_left()


def test_the_solvers_thread_is_counted(monkeypatch):
    monkeypatch.setattr(solver, "_solve", keep_busy)
    solver.satisfy("")  # So that z3 is imported beforehand.
    with time_limit(0.1):
        solver.satisfy("")
        with pytest.raises(OutOfTime):
            seconds_left()
