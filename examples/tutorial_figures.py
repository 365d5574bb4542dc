"""Draw the tutorials' pictures by running the tutorials' own code, so that the two cannot disagree."""

import argparse
import contextlib
import doctest
import re
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).parent.parent
PAGES = ["tutorial-data.md", "tutorial.md", "power.md"]


def draw(page: Path, folder: Path) -> None:
    """Each figure that the page's code makes is saved under the name of the page's next picture."""
    text = page.read_text("utf-8")
    code = "".join(re.findall(r"^```pycon\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    with contextlib.chdir(ROOT):
        exec(doctest.script_from_examples(code), {})
    for number, name in zip(plt.get_fignums(), re.findall(r"\]\(figures/(.+?)\)", text), strict=True):
        plt.figure(number).savefig(folder / name, dpi=100)
        print("Wrote", name)
    plt.close("all")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(), metavar="FOLDER", help="docs/figures, for the manual")
    parser.add_argument("--quick", action="store_true", help="only the tutorial for data, as the tests run it")
    options = parser.parse_args()
    for name in PAGES[:1] if options.quick else PAGES:
        draw(ROOT / "docs" / name, options.out)
