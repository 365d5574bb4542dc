"""Print srcov's speed beside its peers', as Markdown.

    python -m pip install ".[bench]"
    python examples/benchmarks/run.py [SECTION ...]

The R packages independence and SymRC are timed if Rscript can load them. Run it on an idle machine.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse

import comparisons
import limits

SECTIONS = {
    "bivariate": comparisons.bivariate,
    "multivariate": comparisons.multivariate,
    "inference": comparisons.inference,
    "derived": comparisons.derived,
    "ties": limits.ties,
    "reach": limits.reach,
    "threads": limits.threads,
    "startup": limits.startup,
    "planner": limits.planner,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="only see that it runs; the times mean nothing")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    for name in chosen:
        SECTIONS[name]()
