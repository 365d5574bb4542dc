"""``srcov test``."""

from argparse import Namespace

from ...inference.independence import independence_test
from ..declared import measure_name, named_measure, recommend_measure
from ..inputs import read_sides
from ..options import library_arguments
from ..output import kind_field, print_fields, shown_pvalue


def run(given: Namespace) -> None:
    measure = named_measure(given)
    sides = read_sides(given)
    result = independence_test(measure, sides.x, sides.y, **sides.design, **library_arguments(given))
    fields = {"statistic": result.statistic, "pvalue": result.pvalue, "n": result.n, "method": result.method}
    if not given.json:
        fields["alternative"] = result.alternative
        pvalues = {"pvalue": result.pvalue} | {f"pvalue_{name}": p for name, p in (result.parts or {}).items()}
        fields |= {name: shown_pvalue(pvalue, result.pvalue_floor) for name, pvalue in pvalues.items()}
    recommend_measure(given, sides.dims)
    print_fields(sides.described(result.study, measure_name(given)), fields | kind_field(result.kind), given.json)
