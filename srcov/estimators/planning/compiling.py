"""Count the wait for machine code as part of a method's cost.

Say the fastest method takes 1 ms but would first compile for 3 s, and another is ready and takes 400 ms. One estimate
should use the second. But we can't know how many will follow, so each time the 399 ms that are lost go on an account.
Once that would pass the wait, the fastest method is compiled. This never takes more than about twice as long as the
better choice would have. All exact methods give the same value, so only the time depends on it.
"""

from collections import defaultdict

from ...native.jit import waiting_seconds
from ..method import Method
from .plans import Plan, Step, cost_of

_PLAIN_SLOWDOWN = 1000  # How much longer a loop takes as plain Python.

_seconds_lost: dict[object, float] = defaultdict(float)  # By the loops that were not compiled.


def _seconds_until_done(method: Method, repeats: int) -> float:
    seconds = method.seconds * repeats
    wait = waiting_seconds(method.loops)
    if all(loop.plain_seconds for loop in method.loops):  # Such loops skip the compiler by themselves.
        wait = min(wait, _PLAIN_SLOWDOWN * seconds)
    return seconds + wait


def _soonest_step(step: Step, repeats: int, will_run: bool) -> Step:
    fastest = step.method
    if not step.runners_up or not fastest.loops:
        return step
    other = min(step.runners_up, key=lambda offer: _seconds_until_done(offer.method, repeats))
    saved = _seconds_until_done(fastest, repeats) - _seconds_until_done(other.method, repeats)
    if saved <= _seconds_lost[fastest.loops]:
        return step
    if will_run:
        _seconds_lost[fastest.loops] += (other.method.seconds - fastest.seconds) * repeats
    return Step(other, (), step.answers | {step.engine: f"{cost_of(fastest)}, but it would first have to be compiled"})


def soonest(plan: Plan, repeats: int, will_run: bool) -> Plan:
    """The plan that would finish first in this process. The one that is given is the fastest once compiled."""
    steps = tuple(_soonest_step(step, repeats, will_run) for step in plan.steps)
    if all(new is old for new, old in zip(steps, plan.steps)):
        return plan
    return Plan(steps, plan.task)
