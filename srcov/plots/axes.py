"""What every picture starts from."""

from typing import Any

from ..errors import import_extra

# Names come from users' files, so a dollar sign in one must not start a formula.
LITERAL = {"parse_math": False, "usetex": False}


def axes_or_new(ax: Any, size: tuple[float, float] | None = None) -> Any:
    if ax is not None:
        return ax
    return import_extra("matplotlib.pyplot", "plot", "drawing").subplots(figsize=size, layout="constrained")[1]


def add_legend(ax: Any, handles: dict[str, Any], **settings: Any) -> None:
    legend = ax.legend(list(handles.values()), [" "] * len(handles), frameon=False, **settings)
    for text, label in zip(legend.get_texts(), handles):  # Set afterwards, as matplotlib hides labels like _this.
        text.set(text=label, **LITERAL)
