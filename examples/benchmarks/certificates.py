"""The time to decide an identity, to find a certificate, and to check one."""

import time

from timing import heading, row, shown, some

import srcov
from srcov.theory.certificates.known_squares import tau_star_text


def certificates() -> None:
    """Each call is timed once, in this order, so the first of each kind includes building its tables."""
    heading("Certificates", "Call", "Time")
    w = srcov.points(5)
    split = w[0, 1] < w[2, 3]
    upper = srcov.SRC(split, split & ~(w[4] < w[0, 1]), group=[[(0, 3)], [(1, 2)]])
    calls = {
        "`express`, τ* by D and R, continuous margins": lambda: srcov.express("tau_star", ["D", "R"], continuous=True),
        "`express`, the same with ties": lambda: srcov.express("tau_star", ["D", "R"]),
        "`verify`, τ* ≥ 16 R̄ for all laws": lambda: srcov.verify(tau_star_text()),
        "`consistent`, a new measure of order 5, continuous margins": lambda: srcov.consistent(upper, continuous=True),
    }
    for name, call in some(calls.items()):
        start = time.perf_counter()
        call()
        row(name, shown(time.perf_counter() - start))
