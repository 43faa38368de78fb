"""The look that all plots share. matplotlib is slow to import, so that waits for the first plot."""

import math
from typing import TYPE_CHECKING

from simvrt.display.table import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
GREY, ORANGE, GREEN, BLUE, RED = "#777777", "#E69F00", "#009E73", "#0072B2", "#D55E00"
_WIDTH = 6.8  # inches, which fits a notebook or a printed page
_PANELS, _LETTER, _CAPTION = 5.4, 0.085, 0.4  # inches: across a grid, per letter, and below it


def new_axes(ax: "Axes | None", height: float) -> "Axes":
    if ax is None:
        return new_panels([height])[1][0]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def new_panels(heights: list[float]) -> tuple["Figure", list["Axes"]]:
    """Axes one above another, which share their x axis."""
    from matplotlib import pyplot as plt

    figure, grid = plt.subplots(
        len(heights),
        sharex=True,
        squeeze=False,
        height_ratios=heights,
        figsize=(_WIDTH, sum(heights)),
        layout="constrained",
    )
    return figure, [new_axes(ax, 0) for ax in grid[:, 0]]


def new_grid(count: int, columns: int, height: float, label: int) -> tuple["Figure", list["Axes"]]:
    """So many axes in rows of this height, which share a y axis with labels of this length."""
    from matplotlib import pyplot as plt

    rows = math.ceil(count / columns)
    size = max(_WIDTH, _PANELS + _LETTER * label), height * rows + _CAPTION
    figure, grid = plt.subplots(
        rows, columns, sharey=True, squeeze=False, figsize=size, layout="constrained"
    )
    for ax in grid.flat[count:]:
        ax.remove()
    return figure, [new_axes(ax, 0) for ax in grid.flat[:count]]


def next_colour(ax: "Axes") -> str:
    """For a curve with a band around it, among those that the axes already have."""
    colours = BLUE, ORANGE, GREEN, RED, GREY
    return colours[len(ax.collections) % len(colours)]


def legend_above(ax: "Axes") -> None:
    ax.legend(frameon=False, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))


def literal(name: str) -> str:
    return printable(name).replace("$", r"\$")  # else matplotlib reads it as mathematics
