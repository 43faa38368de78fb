"""The differences in several outputs, as one figure with a panel for each."""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from simvrt.display.axes import BLUE, GREY, literal, new_axes, new_grid
from simvrt.errors import UsageError
from simvrt.results.comparison_summary import ComparisonSummary
from simvrt.results.findings import Finding

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 6  # unless the outputs are named
_COLUMNS = 3
_MARGINS, _ROW = 0.8, 0.25  # inches of a panel's height: for its labels, and for each interval
_TITLE_WIDTH, _CAPTION_WIDTH = 24, 80  # characters


def differences(summary: ComparisonSummary, ax: "Axes | None") -> "Axes":
    """Gives the first panel. On a given `ax` there is room for the first output alone."""
    # With nothing that differs, the plot can still show how much could hide.
    names = max(summary.leading, (summary.differing or tuple(summary))[:_MOST_PANELS], key=len)
    if not names:
        raise UsageError("There is no output to plot.")
    caption = (
        f"Each scenario less {summary.baseline}. The intervals hold together with "
        f"{100 * summary.confidence:g}% confidence, and the blue ones leave out 0."
    )
    if ax is not None:
        _draw(summary[names[0]], new_axes(ax, 0))
        ax.set_xlabel(literal(f"less that of {summary.baseline}"))
        return ax
    return _panels([summary[name] for name in names], caption)


def _panels(found: Sequence[Finding], caption: str) -> "Axes":
    rows = math.ceil(len(found) / _COLUMNS)
    height = _MARGINS + _ROW * len(found[0].differences)
    label = max(map(len, found[0].differences))
    figure, axes = new_grid(len(found), math.ceil(len(found) / rows), height, label)
    for each, ax in zip(found, axes, strict=True):
        _draw(each, ax)
    figure.supxlabel(textwrap.fill(literal(caption), _CAPTION_WIDTH), fontsize="small")
    return axes[0]


def _draw(finding: Finding, ax: "Axes") -> None:
    names = list(finding.differences)
    for row, each in enumerate(finding.differences.values()):
        colour = GREY if each.covers(0) else BLUE
        ax.errorbar(each.mean, row, xerr=each.half_width, fmt="o", ms=3.5, capsize=3, color=colour)
    ax.axvline(0, color=GREY, lw=0.8, zorder=0)
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_title(textwrap.fill(literal(finding.output), _TITLE_WIDTH), fontsize="medium")
    ax.locator_params(axis="x", nbins=3)
    ax.ticklabel_format(axis="x", useOffset=False)
