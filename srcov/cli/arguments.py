"""The commands and their options."""

import re
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any

from .. import __version__
from ..estimators.planning.options import DEFAULT_DRAWS, ENGINES, STATISTICS
from ..inference.framework import methods
from ..inference.many_pairs.adjustments import ADJUSTMENTS
from ..inference.settings import ALTERNATIVES
from ..language.catalogue import NAMES
from ..runtime.budget import MAX_SECONDS
from . import parsing

DEFAULT_MEASURE = "tau_star_p"
_MEASURES = f"{', '.join(NAMES)}, or my_measures.py:variable"
_SIDES = "FILE -x COL[,COL] -y COL[,COL]"
_EXAMPLES = """examples:
  srcov estimate penguins.csv -x bill_length_mm -y bill_depth_mm --interval
  srcov test penguins.csv -x bill_depth_mm -y body_mass_g --strata species
  srcov test penguins.csv -x bill_length_mm,bill_depth_mm -y body_mass_g --measure orthant --json
  srcov test penguins.csv -x island -y body_mass_g --categories island --measure orthant
  srcov test penguins.csv -x bill_length_mm -y bill_depth_mm --given body_mass_g,species --categories species
  srcov explain penguins.csv -x bill_length_mm -y bill_depth_mm --plot bills.png
  srcov pairwise penguins.csv --standardize --plot heat.png
  srcov pairwise genes.csv --top 100 --pvalues
  srcov check my_measures.py:mu --dims 2,1"""

# For each command, the options that would do nothing without another.
_NEEDS = {
    "estimate": {"confidence_level": "interval", "clusters": "interval", "serial": "interval"},
    "pairwise": {"adjust": "pvalues", "alpha": "pvalues", "clusters": "pvalues", "serial": "pvalues"},
}


def read_arguments(arguments: Sequence[str]) -> Namespace:
    """The command and its options. Raises `UsageError` if they are wrong."""
    given = _parser().parse_args(_with_negative_codes_attached(arguments))
    for option, needed in _NEEDS.get(given.command, {}).items():
        if getattr(given, option) and not getattr(given, needed):
            raise parsing.UsageError(f"--{option.replace('_', '-')} needs --{needed}")
    return given


def _with_negative_codes_attached(arguments: Sequence[str]) -> list[str]:
    """Write ``--na -1e30`` as ``--na=-1e30``. argparse would take any but the plainest number for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined[-1:] == ["--na"] and re.match(r"-([\d.]|inf)", argument, re.IGNORECASE):
            joined[-1] += "=" + argument
        else:
            joined.append(argument)
    return joined


def _parser() -> ArgumentParser:
    top = parsing.Parser(
        prog="srcov",
        description="Rank measures of dependence: estimate them, test independence, and prove their properties.",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"srcov {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, usage: str, summary: str) -> ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        usage = f"srcov {name} {usage} [options]"
        return commands.add_parser(name, help=summary, description=description, usage=usage, prog=f"srcov {name}")

    _estimate(command("estimate", _SIDES, "estimate a measure of dependence between columns"))
    _test(command("test", _SIDES, "test whether two sets of columns are independent"))
    _explain(command("explain", _SIDES, "say how strong a dependence is, where it lies, and in which columns"))
    _pairwise(command("pairwise", "FILE", "estimate a measure for every pair of columns"))
    _check(command("check", "NAME", "prove a measure's symmetries, degeneracy and consistency, and say if it is known"))
    _compile(command("compile", "[NAME ...]", "compile and store machine code now, so that no later call waits for it"))
    return top


def _estimate(command: ArgumentParser) -> None:
    add = command.add_argument
    _add_sides(command)
    _add_measure(command)
    _add_standardize(command)
    add("--interval", action="store_true", help="give a confidence interval too")
    add("--confidence-level", type=parsing.level, metavar="P", help="of the interval (default: 0.95)")
    _add_design(command)
    _add_json(command)
    _add_computing(command)
    _add_file(command)


def _test(command: ArgumentParser) -> None:
    _add_sides(command)
    _add_measure(command)
    _add_testing(command)
    _add_design(command, with_covariates=True)
    _add_json(command)
    _add_computing(command)
    _add_file(command)


def _explain(command: ArgumentParser) -> None:
    add = command.add_argument
    _add_sides(command)
    default = "tau_star, or orthant for several columns or categories"
    add("--measure", metavar="NAME", help=f"{_MEASURES} (default: {default})")
    add("--alpha", type=parsing.level, metavar="P", help="the level (default: 0.05)")
    add("--confidence-level", type=parsing.level, metavar="P", help="of the interval (default: 1 - alpha)")
    add("--n-resamples", type=parsing.positive, metavar="N", help="resamples (default: 9999)")
    add("--seed", type=parsing.natural, metavar="N", help="fixes the random draws")
    add("--jobs", type=parsing.jobs, metavar="N", help="threads; -1 for all")
    add("--plot", metavar="PNG", help="draw the data and the map; PDF and SVG work too")
    _add_design(command)
    _add_json(command)
    _add_file(command)


def _pairwise(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--columns", action="append", metavar="COL,COL", help="by default all that can be ranked")
    add("--against", action="append", default=[], metavar="COL[,COL]", help="pair each column only with these")
    add("--transpose", action="store_true", help="the variables are the file's rows, named in its first column")
    _add_measure(command)
    _add_standardize(command)
    add("--pvalues", action="store_true", help="test each pair, and list the pairs one to a row")
    add("--adjust", choices=ADJUSTMENTS, help="how p-values are adjusted for the number of tests (default: bh)")
    add("--alpha", type=parsing.level, metavar="P", help="a pair may stop once it is significant here (default: 0.05)")
    _add_testing(command)
    _add_design(command, with_covariates=True)
    add("--output", metavar="CSV", help="write the table to this file, and not to the screen")
    either = command.add_mutually_exclusive_group().add_argument
    either("--top", type=parsing.positive, metavar="K", help="list only the strongest pairs, and hold no matrix")
    either("--plot", metavar="PNG", help="draw a heat map; PDF and SVG work too")
    _add_json(command)
    _add_computing(command)
    _add_file(command)


def _check(command: ArgumentParser) -> None:
    command.add_argument("measure", nargs="?", metavar="NAME", help=_MEASURES)
    command.add_argument("--dims", type=parsing.dims, metavar="R,S", help="the dimensions of X and Y (default: 1,1)")
    formats = command.add_mutually_exclusive_group()
    formats.add_argument("--latex", action="store_true", help="print LaTeX, with points numbered from 1")
    _add_json(formats)


def _compile(command: ArgumentParser) -> None:
    description = "only for these catalogue measures (default: all, and the engines for declared measures)"
    command.add_argument("measures", nargs="*", metavar="NAME", help=description)


def _add_sides(command: ArgumentParser) -> None:
    for side in "xy":
        description = f"the columns of {side.upper()}, by name or as '#3'"
        command.add_argument(f"-{side}", required=True, action="append", metavar="COL[,COL]", help=description)


def _add_measure(command: ArgumentParser) -> None:
    add = command.add_argument
    default = f"{DEFAULT_MEASURE}, which is tau_star for single columns"
    add("--measure", metavar="NAME", help=f"{_MEASURES} (default: {default})")
    add("--statistic", choices=STATISTICS, help="by default u, which is unbiased; but hybrid for orthant")


def _add_standardize(command: ArgumentParser) -> None:
    command.add_argument("--standardize", action="store_true", help="scale so that a variable with itself gives 1")


def _add_json(options: Any) -> None:
    options.add_argument("--json", action="store_true", help="print one JSON object")


def _add_design(command: ArgumentParser, with_covariates: bool = False) -> None:
    add = command.add_argument_group("design").add_argument
    add("--strata", action="append", metavar="COL[,COL]", help="compare only rows with the same labels in these")
    description = "rows with the same labels in these columns may depend on each other"
    add("--clusters", action="append", metavar="COL[,COL]", help=description)
    add("--serial", action="store_true", help="the rows are a stationary series in time order, or one in each stratum")
    if with_covariates:
        add("--given", action="append", metavar="COL[,COL]", help="covariates to adjust for")


def _add_testing(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--method", choices=methods(), default="auto", help="auto takes the cheapest that holds its level")
    add("--n-resamples", type=parsing.positive, metavar="N", help="resamples (default: 9999)")
    add("--alternative", choices=ALTERNATIVES, help="by default greater if the measure has no sign, else two-sided")


def _add_computing(command: ArgumentParser) -> None:
    add = command.add_argument_group("computing").add_argument
    add("--engine", choices=ENGINES, help="auto takes the cheapest exact one; only subsample approximates")
    add("--n-samples", type=parsing.positive, metavar="N", help=f"tuples to subsample (default: {DEFAULT_DRAWS})")
    add("--max-seconds", type=float, metavar="S", help=f"refuse longer work (default: {MAX_SECONDS}; inf for no limit)")
    add("--seed", type=parsing.natural, metavar="N", help="fixes the random draws")
    add("--jobs", type=parsing.jobs, metavar="N", help="threads; -1 for all. The result is the same")


def _add_file(command: ArgumentParser) -> None:
    formats = "text such as CSV, Excel, ods, Parquet, Feather, Stata, SPSS, SAS or R"
    command.add_argument("file", metavar="FILE", help=f"{formats}, compressed or not; - for standard input")
    unordered = "columns of words or codes that have no order"
    command.add_argument("--categories", action="append", default=[], metavar="COL[,COL]", help=unordered)
    add = command.add_argument_group("reading the file", "Needed only where a message asks for them.").add_argument
    add("--encoding", metavar="NAME", help="such as utf-16 or cp1250")
    add("--delimiter", type=parsing.delimiter, metavar="CHAR", help="one character, or tab")
    add("--sheet", metavar="NAME", help="the worksheet, or table of an RData file; by default the first")
    add("--header", type=parsing.natural, metavar="ROW", help="the row of names, counted from 1; 0 for V1, V2, ...")
    add("--rows", type=parsing.rows, metavar="FIRST-LAST", help="the rows that hold data, such as 3-120 or 3-")
    add("--row-names", action="store_true", help="the first column holds row names")
    add("--fill", action="store_true", help="rows that end early have missing values")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y, or %%M:%%S for durations")
    add("--na", action="append", default=[], metavar="TEXT", help="one more code for a missing value; may be repeated")
    levels = "words in increasing order, for the columns that hold only these; may be repeated"
    add("--levels", action="append", default=[], type=parsing.words, metavar="A,B,C", help=levels)
