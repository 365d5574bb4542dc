"""The commands and their options."""

import argparse
import re
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any, NoReturn

from .. import __version__
from ..engines.options import ENGINES, MAX_SECONDS
from ..inference.independence import ALTERNATIVES, TEST_METHODS
from ..measures.catalogue import NAMES

_MEASURE = f"{', '.join(NAMES)}, or my_measures.py:variable"
_EXAMPLES = """examples:
  srcov estimate penguins.csv -x bill_length_mm -y bill_depth_mm
  srcov test penguins.csv -x bill_length_mm,bill_depth_mm -y body_mass_g --measure D --json
  srcov pairwise penguins.csv --standardize --plot heat.png
  srcov check my_measures.py:mu --dims 2,1"""


class UsageError(ValueError):
    """The command itself is wrong, whatever the file holds."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See `{self.prog} --help`")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        namespace, unknown = super().parse_known_args(args, namespace)
        if unknown:
            nearest = get_close_matches(unknown[0].partition("=")[0], self._option_string_actions, n=1)
            self.error(f"unexpected argument {unknown[0]}" + (f"; did you mean {nearest[0]}" if nearest else ""))
        return namespace, unknown


def _matching(pattern: str, form: str, build: Callable[..., Any]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        if not (match := re.fullmatch(pattern, text)):
            raise argparse.ArgumentTypeError(f"expected {form}, not {text!r}")
        return build(*match.groups())

    return convert


_NATURAL = _matching(r"(\d+)", "a whole number", int)
_POSITIVE = _matching(r"(0*[1-9]\d*)", "a whole number above 0", int)
_JOBS = _matching(r"(-?[1-9]\d*)", "a number of threads, or -1 for all", int)
_DIMS = _matching(r"([1-9]\d*), ?([1-9]\d*)", "two dimensions, such as 2,1", lambda r, s: (int(r), int(s)))
_DELIMITER = _matching(r'(tab|\\t|[^"\r\n])', "one character, or tab", lambda own: own if len(own) == 1 else "\t")


def _rows(text: str) -> range:
    rows = _matching(
        r"(\d*)-(\d*)", "FIRST-LAST, such as 3-120 or 3-", lambda a, b: range(int(a or 1), int(b or 2**62) + 1)
    )(text)
    if not rows:
        raise argparse.ArgumentTypeError(f"{text} ends before it starts")
    return rows


def _add_file(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="CSV, TSV, xlsx or Parquet; - for standard input")
    add = command.add_argument_group("reading the file", "Needed only where a message asks for them.").add_argument
    add("--encoding", metavar="NAME", help="such as utf-16 or cp1250")
    add("--delimiter", type=_DELIMITER, metavar="CHAR", help="one character, or tab")
    add("--sheet", metavar="NAME", help="the worksheet; by default the first that holds anything")
    add(
        "--header", type=_NATURAL, metavar="ROW", help="the row of names, counted from 1; 0 names the columns V1, V2, …"
    )
    add("--rows", type=_rows, metavar="FIRST-LAST", help="the rows that hold data, such as 3-120 or 3-")
    add("--row-names", action="store_true", help="the first column holds row names")
    add("--fill", action="store_true", help="rows that end early have missing values")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y")
    add("--na", action="append", default=[], metavar="TEXT", help="one more mark for a missing value; may be repeated")
    add(
        "--levels",
        action="append",
        default=[],
        type=lambda text: text.split(","),
        metavar="A,B,C",
        help="words in increasing order, for the columns that hold only these; may be repeated",
    )


def _add_computing(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--measure",
        default="tau_star_p",
        metavar="NAME",
        help=f"{_MEASURE} (default: tau_star_p, which is tau_star for single columns)",
    )
    add(
        "--engine",
        choices=ENGINES,
        default="auto",
        help="auto takes the cheapest exact one; only subsample approximates",
    )
    add("--n-samples", type=_POSITIVE, metavar="N", help="the tuples that subsample draws (default: 100000)")
    add(
        "--max-seconds",
        type=float,
        default=MAX_SECONDS,
        metavar="S",
        help=f"refuse longer work (default: {MAX_SECONDS}; inf for no limit)",
    )
    add("--seed", type=_NATURAL, metavar="N", help="fixes the random draws")
    add("--jobs", type=_JOBS, metavar="N", help="threads; -1 for all. The result is the same")


def _add_testing(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--method",
        choices=TEST_METHODS,
        default="auto",
        help="auto takes the cheapest that holds its level",
    )
    add("--n-resamples", type=_POSITIVE, default=9999, metavar="N", help="permutations (default: 9999)")
    add(
        "--alternative",
        choices=ALTERNATIVES,
        help="by default greater if the measure has no sign, else two-sided",
    )


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="srcov",
        description="Rank measures of dependence: estimate them, test independence, and prove their properties.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"srcov {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    estimate, test, pairwise, check = (
        commands.add_parser(
            name,
            help=text,
            description=f"{text[0].upper()}{text[1:]}.",
            usage=f"srcov {name} {usage} [options]",
            prog=f"srcov {name}",
        )
        for name, usage, text in [
            ("estimate", "FILE -x COL[,COL] -y COL[,COL]", "estimate a measure of dependence between columns"),
            ("test", "FILE -x COL[,COL] -y COL[,COL]", "test whether two sets of columns are independent"),
            ("pairwise", "FILE", "estimate a measure for every pair of columns"),
            ("check", "NAME", "prove a measure's symmetries and degeneracy, and say if it is known"),
        ]
    )
    for command in (estimate, test):
        for side in "xy":
            command.add_argument(
                f"-{side}",
                required=True,
                action="append",
                metavar="COL[,COL]",
                help=f"the columns of {side.upper()}, by name or as '#3'",
            )
    for command in (estimate, test, pairwise):
        _add_computing(command)
        _add_file(command)
    for command in (estimate, pairwise):
        command.add_argument("--standardize", action="store_true", help="scale so that a variable with itself gives 1")
    for command in (test, pairwise):
        _add_testing(command)
    estimate.add_argument(
        "--statistic", choices=("u", "v"), default="u", help="the unbiased U-statistic, or the V-statistic"
    )
    pairwise.add_argument("--columns", action="append", metavar="COL,COL", help="by default all that hold values")
    pairwise.add_argument("--pvalues", action="store_true", help="test each pair, and list the pairs one to a row")
    pairwise.add_argument("--output", metavar="CSV", help="write the table to this file, and not to the screen")
    pairwise.add_argument("--plot", metavar="PNG", help="draw a heat map; PDF and SVG work too")
    check.add_argument("measure", nargs="?", default="tau_star_p", metavar="NAME", help=_MEASURE)
    check.add_argument("--dims", type=_DIMS, metavar="R,S", help="the dimensions of X and Y (default: 1,1)")
    formats = check.add_mutually_exclusive_group()
    formats.add_argument("--latex", action="store_true", help="print LaTeX, with points numbered from 1")
    for own in (estimate, test, pairwise, formats):
        own.add_argument("--json", action="store_true", help="print one JSON object")
    return top
