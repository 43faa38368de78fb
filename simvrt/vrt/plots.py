"""Plots of results. Each returns its matplotlib axes."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from simvrt.analysis.estimate import Estimate, format_ratio
from simvrt.display.axes import BLUE, GREEN, GREY, ORANGE, legend_above, literal, new_axes
from simvrt.errors import UsageError
from simvrt.vrt.methods import Method
from simvrt.vrt.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {"plain": GREY, "cv": ORANGE, "ps": GREEN, "martingale": BLUE}


def intervals(
    estimates: Mapping[str, Estimate],
    *,
    exact: float | None = None,
    label: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """Intervals one above another, by name, with their variance ratios and the `exact` answer."""
    if not estimates:
        raise UsageError("There are no estimates to plot. Give a mapping of names to estimates.")
    ax = new_axes(ax, 1.1 + 0.34 * len(estimates))
    for row, each in enumerate(estimates.values()):
        colour = _COLOURS.get(each.method, "black")
        ax.errorbar(each.mean, row, xerr=each.half_width, fmt="o", ms=3.5, capsize=4, color=colour)
    if exact is not None:
        ax.axvline(exact, color="black", linestyle=":", linewidth=1, zorder=0)
        ax.annotate(
            "exact", (exact, 1), xycoords=("data", "axes fraction"), ha="center", va="bottom"
        )
    rows = range(len(estimates))
    ax.set_yticks(rows, [literal(name) for name in estimates])
    ax.set_ylim(len(estimates) - 0.5, -0.5)
    ax.set_xlabel(literal(label))
    ax.ticklabel_format(axis="x", useOffset=False)
    ratios = ax.secondary_yaxis("right")
    ratios.set_ticks(rows, [format_ratio(each.variance_ratio) for each in estimates.values()])
    ratios.set_ylabel("variance ratio")
    ratios.spines["right"].set_visible(False)
    ratios.tick_params(length=0)
    return ax


def half_widths(
    results: Results,
    output: str,
    methods: Iterable[Method] = ("plain", "cv", "martingale"),
    *,
    confidence: float = 0.95,
    ax: "Axes | None" = None,
) -> "Axes":
    """The half-width that each method had reached after the first so many runs."""
    from matplotlib.ticker import NullFormatter

    k = results.sampling.group_size
    groups = results.replications // k
    sizes = np.unique(np.geomspace(min(5, groups), groups, 8).round().astype(int)) * k
    parts = [results.first(int(size)) for size in sizes[:-1]] + [results]
    ax = new_axes(ax, 3.6)
    for method in methods:
        results.estimate(output, method, confidence)  # a mistake should raise, not leave a gap
        widths = [_half_width(part, output, method, confidence) for part in parts]
        ax.loglog(sizes, widths, "o-", markersize=4, color=_COLOURS.get(method), label=method)
    ax.set_xticks(sizes, [str(size) for size in sizes])
    ax.tick_params(axis="x", which="minor", bottom=False)
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel="runs", ylabel=f"{100 * confidence:g}% half-width of {literal(output)}")
    ax.grid(axis="y", alpha=0.3)
    legend_above(ax)
    return ax


def _half_width(results: Results, output: str, method: Method, confidence: float) -> float:
    try:
        return results.estimate(output, method, confidence).half_width or np.nan
    except UsageError:  # too few runs for this method so far
        return np.nan
