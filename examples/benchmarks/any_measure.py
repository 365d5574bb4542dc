"""How fast the engines are on measures that a user declares, and how well the planner predicts it."""

from functools import partial

from timing import heading, row, rows, seconds, shown, some
from workloads import CHAIN, CIRCULAR, STAR, WEAK, H, estimate_call, few_ties, levelled, normal

import srcov
from srcov.data.sample import read_sample
from srcov.runtime.work import SERIAL

DATA = {"untied": normal, "few ties": few_ties, "1,000 levels": levelled}
COLUMNS = "Work", "Engine", "Time", "Compared with", "Its time", "Ratio", "Goal"


def highest_point(order: int) -> srcov.Measure:
    """The last point is above all the others."""
    w = srcov.points(order)
    return srcov.SRC(w[: order - 1] < w[order - 1], group=[[(0, order - 1)]])


def _timed(measure: srcov.Measure | str, data: tuple, **options: object) -> tuple[str, float]:
    """The engine that runs, and its time. The first call also derives and compiles."""
    call = estimate_call(measure, data, **options)
    return call().engine, seconds(call, warm=False, budget=0.5)


def _against(work: str, timed: tuple[str, float], other: str, its_time: float, goal: str = "") -> None:
    engine, time = timed
    row(work, engine, shown(time), other, shown(its_time), f"{time / its_time:.3g}×", goal)


def _order_four() -> None:
    for label, make in some(DATA.items()):
        data = make(10**5)
        _against(
            f"[w0 < w1 < w2 < w3], n = 10⁵, {label}", _timed(CHAIN, data), "τ*", _timed("tau_star", data)[1], "300×"
        )


def _stars() -> None:
    for order in some([5, 6]):
        for label, make in some([("untied", normal), ("few ties", few_ties)]):
            small = _timed(highest_point(order), make(20_000))[1]
            work = f"One point above the other {order - 1}, n = 2·10⁵, {label}"
            _against(work, _timed(highest_point(order), make(200_000)), "n = 2·10⁴", small, "n log n, which is 12×")


def _lexicographic() -> None:
    w = srcov.points(4)
    measure = srcov.SRC(srcov.lex_less(w[0, 1], w[2, 3]), group=H)
    tau_star = _timed("tau_star", normal(10**6))[1]
    x, y = normal(10**6, (2, 2))
    _against("Lexicographic τ*, dims (2, 2), n = 10⁶, untied", _timed(measure, (x, y)), "τ*", tau_star, "3×")
    for side in (x, y):
        side[:, 0] = side[:, 0].round()
    _against("The same, with the leading columns rounded", _timed(measure, (x, y)), "τ*", tau_star, "3×")


def _sums() -> None:
    catalogue = [srcov.measure(name) for name in ("tau", "rho", "tau_squared", "tau_star", "D", "R")]
    eight = srcov.from_patterns(dict.fromkeys(["1234", "1243", "2134", "2143", "3412", "3421", "4312", "4321"], 1))
    cases = [
        ("τ + ρ + τ² + τ* + D + R, n = 10⁶", catalogue, normal(10**6), ""),
        ("Three declared measures, n = 10⁶, few ties", [CIRCULAR, WEAK, highest_point(4)], few_ties(10**6), "one pass"),
    ]
    for label, terms, data, goal in some(cases):
        one_by_one = sum(_timed(term, data)[1] for term in terms)
        _against(label, _timed(sum(terms), data), "its terms one by one", one_by_one, goal)
    data = normal(10**6)
    _against("τ* as eight patterns, n = 10⁶", _timed(eight, data), "τ*", _timed("tau_star", data)[1], "n log n")


def declared() -> None:
    heading("Measures that a user declares", *COLUMNS)
    _order_four()
    _stars()
    _lexicographic()
    _sums()


def timings() -> None:
    heading("The timing constants", "Entry", "Work", "n", "Time over plan")
    cases = [
        ("CORNER_TREE", "corner_tree", WEAK, (1, 1), (100, 300_000)),
        ("FOUR_CYCLE", "four_cycle", CHAIN, (1, 1), (50, 30_000)),
        ("STAR", "star", highest_point(6), (1, 1), (30, 30_000)),
        ("STAR", "star", STAR, (1, 1), (30, 100_000)),
        ("CONTRACTION", "contraction", STAR, (2, 2), (30, 3000)),
        ("CONTRACTION", "contraction", CHAIN, (2, 1), (30, 800)),
        ("KERNEL, NAIVE", "naive", CHAIN, (2, 1), (15, 150)),
    ]
    for entry, engine, measure, dims, sizes in some(cases):
        for n in some(sizes):
            chosen = srcov.plan(measure, rows(n), dims, engine=engine)
            sample, _ = read_sample(*normal(n, dims))
            taken = seconds(partial(chosen.evaluate, sample, SERIAL))
            row(entry, f"order {measure.order}, dims {dims}", f"{n:,}", f"{taken / chosen.seconds:.2g}×")
