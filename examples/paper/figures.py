"""The options that the experiments share, and where their figures go."""

import argparse
from pathlib import Path


def options(description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="few replications, for a rough figure in seconds")
    parser.add_argument("--jobs", type=int, default=1, help="the number of threads")
    parser.add_argument("--out", type=Path, default=Path(), help="the folder for the figure")
    return parser.parse_args()


def save(figure, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=100)
    print(f"Wrote {folder / name}")
