"""``srcov estimate``."""

from argparse import Namespace
from typing import Any

from ...estimators.estimates import estimate
from ...estimators.study import Study
from ...language.measures.algebra import Measure
from ..declared import measure_name, named_measure, recommend_measure
from ..inputs import Sides, read_sides
from ..options import library_arguments
from ..output import kind_field, print_fields


def run(given: Namespace) -> None:
    measure = named_measure(given)
    sides = read_sides(given)
    study, fields = _with_interval(measure, sides, given) if given.interval else _alone(measure, sides, given)
    recommend_measure(given, sides.dims)
    print_fields(sides.described(study, measure_name(given)), fields, given.json)


def _alone(measure: Measure | str, sides: Sides, given: Namespace) -> tuple[Study, dict[str, Any]]:
    result = estimate(measure, sides.x, sides.y, **sides.design, **library_arguments(given))
    fields = {"value": result.value, "mc_stderr": result.mc_stderr, "n": result.n, "engine": result.engine}
    return result.study, fields | kind_field(result.kind)


def _with_interval(measure: Measure | str, sides: Sides, given: Namespace) -> tuple[Study, dict[str, Any]]:
    from ...inference.intervals.confidence import confidence_interval

    arguments = library_arguments(given, "confidence_level")
    interval = confidence_interval(measure, sides.x, sides.y, **sides.design, **arguments)
    fields = {
        "value": interval.estimate,
        "low": interval.low,
        "high": interval.high,
        "confidence_level": interval.confidence_level,
        "stderr": interval.stderr,
        "n": interval.n,
        "engine": interval.engine,
    }
    return interval.study, fields | kind_field(interval.kind)
