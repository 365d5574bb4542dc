"""Ask the engines how they would compute one term, and choose among their offers."""

from collections.abc import Callable, Collection
from math import inf
from typing import NamedTuple

from ..engines import ENGINE_NAMED, Engine
from ..method import Declined, Method
from .plans import Offer, Step


class Request(NamedTuple):
    """The engine that the caller named, how many statistics the plan is for, and the bytes and seconds allowed."""

    engine: str = "auto"
    repeats: int = 1
    memory: float = inf
    seconds: float = inf

    def allows(self, engine: Engine) -> bool:
        return engine.exact if self.engine == "auto" else engine.name == self.engine

    def cost(self, offer: Offer) -> tuple[float, float]:
        """The fastest method within the memory limit comes first; failing that, the smallest."""
        return max(offer.method.memory, self.memory), offer.method.seconds_each(self.repeats)


def _why_not_ask(engine: Engine, best: Method | None, request: Request) -> str | None:
    """The reason to skip an engine, given the best method so far. Deriving a formula can take a second."""
    if not request.allows(engine):
        return "it approximates, so it runs only when asked for" if request.engine == "auto" else "not asked for"
    if best is None or best.memory > request.memory:
        return None
    growth = best.complexity
    # At the same power of n, a method that serves 64 rows in one instruction is still far ahead.
    is_out_of_reach = growth.power <= engine.least_power if growth.in_words else growth.power < engine.least_power
    if growth.is_near_linear or is_out_of_reach:
        return f"not tried: it cannot beat {best.complexity}"
    if best.seconds_each(request.repeats) * request.repeats < engine.asking_seconds:
        return "not tried: that would take longer than the method in hand"
    return None


def choose_step(
    ask: Callable[[Engine], list[Method]], request: Request, among: Collection[Engine] = ENGINE_NAMED.values()
) -> Step:
    """The best of the methods that `ask` gets from the engines. If there is none, `Declined` gives their reasons."""
    offers: list[Offer] = []
    reasons: dict[str, str] = {}
    for engine in among:
        reason = _why_not_ask(engine, offers[0].method if offers else None, request)
        if reason is not None:
            reasons[engine.name] = reason
            continue
        try:
            offers += [Offer(engine.name, method) for method in ask(engine)]
        except Declined as refusal:
            reasons[engine.name] = str(refusal)
        offers.sort(key=request.cost)
    if offers:
        return Step(offers[0], _passed_over(offers, reasons))
    if request.engine in reasons:
        raise Declined(reasons[request.engine])
    raise Declined("".join(f"\n  {name}: {reason}" for name, reason in reasons.items() if ENGINE_NAMED[name].exact))


def _passed_over(offers: list[Offer], reasons: dict[str, str]) -> dict[str, str | Method]:
    """For each engine, its best method or the reason why it has none."""
    answers: dict[str, str | Method] = {offer.engine: offer.method for offer in reversed(offers)}
    answers.update(reasons)
    return {name: answers[name] for name in ENGINE_NAMED if name in answers}
