"""Print srcov's speed beside its peers', as Markdown.

    python -m pip install ".[bench]"
    python examples/benchmarks/run.py [SECTION ...]

The R packages independence and SymRC are timed if Rscript can load them. Run it on an idle machine.
"""

import argparse
import os
from importlib import import_module

# Each section is the function of that name in one of the files beside this one.
FILE_OF_SECTION = {
    "guide": "guide",
    "bivariate": "comparisons",
    "multivariate": "comparisons",
    "inference": "comparisons",
    "derived": "comparisons",
    "declared": "any_measure",
    "timings": "any_measure",
    "reading": "reading",
    "verdicts": "verdicts",
    "many_columns": "many_columns",
    "screens": "screens",
    "certificates": "certificates",
    "intervals": "intervals",
    "large_samples": "intervals",
    "ties": "limits",
    "reach": "limits",
    "threads": "limits",
    "startup": "limits",
    "planner": "limits",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    names = ", ".join(FILE_OF_SECTION)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {names}; all by default")
    parser.add_argument("--quick", action="store_true", help="only see that it runs; the times mean nothing")
    chosen = parser.parse_args().sections or list(FILE_OF_SECTION)
    if unknown := set(chosen) - set(FILE_OF_SECTION):
        parser.error(f"no such section: {', '.join(unknown)}")

    # Every library gets one thread. They read these settings when they are imported, so no import may come sooner.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    from srcov.native.jit import compiling

    with compiling("always"):  # The times are those of warm calls, so small samples too must use machine code.
        for section in chosen:
            getattr(import_module(FILE_OF_SECTION[section]), section)()


if __name__ == "__main__":
    main()
