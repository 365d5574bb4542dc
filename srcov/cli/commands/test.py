"""``srcov test``."""

from argparse import Namespace

from ...inference.independence import independence_test
from ..declared import measure_name, named_measure, recommend_measure
from ..inputs import read_sides
from ..options import library_arguments
from ..output import kind_field, print_fields


def run(given: Namespace) -> None:
    measure = named_measure(given)
    sides = read_sides(given)
    result = independence_test(measure, sides.x, sides.y, **sides.labels, **library_arguments(given))
    fields = {"statistic": result.statistic, "pvalue": result.pvalue, "n": result.n, "method": result.method}
    if not given.json:
        fields["alternative"] = result.alternative
        fields |= {f"pvalue_{name}": pvalue for name, pvalue in (result.parts or {}).items()}
    recommend_measure(given, sides.dims)
    print_fields(measure_name(given), fields | kind_field(result.kind), given.json)
