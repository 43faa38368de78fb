"""The study's pictures. Each takes one of the report's tables."""

from typing import TYPE_CHECKING

import pandas as pd

from simvrt.display.axes import BLUE, GREY, RED, legend_above, new_axes
from simvrt.studies import published

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def steady_state_plot(table: pd.DataFrame) -> "Axes":
    """The waits of the table "mejia", as gaps from the published values."""
    # With 8 barmaids the wait is printed to one digit, and its error would fill the picture.
    waits = table[(table["measure"] == "wait") & (table["published"] > 0.1)]
    percent = 100 / waits["published"]
    ax = published.forest(
        [
            f"{row.model}, {row.config}: {row.queue}".replace(", base", "")
            for row in waits.itertuples()
        ],
        (0 * percent, waits["published_se"] * percent),
        (waits["gap_pct"], waits["se"] * percent),
    )
    ax.set_xlabel("gap from the published wait (%), ± 2 standard errors")
    legend_above(ax)
    return ax


def warmup_plot(table: pd.DataFrame) -> "Axes":
    """The table "mejia_warmup": each published point within the range of ours."""
    table = table.sort_values(["rule", "model"])
    ax, rows = new_axes(None, 1 + 0.22 * len(table)), range(len(table))
    ax.hlines(
        rows, table["low"], table["high"], color=BLUE, lw=5, alpha=0.3, label="ours, 5 to 95%"
    )
    ax.plot(table["median"], rows, "|", color=BLUE, label="our median")
    ax.plot(table["published"], rows, "o", ms=4, color=RED, label="published")
    ax.set_yticks(rows, [f"{r.rule}: {r.model} {r.queue}" for r in table.itertuples()], fontsize=8)
    ax.set(xscale="log", xlabel="warm-up (minutes)", ylim=(len(table) - 0.5, -0.5))
    legend_above(ax)
    return ax


def rules_plot(table: pd.DataFrame) -> "Figure":
    """The table "mejia_rules": bias, error and coverage, with a row of panels per model."""
    from matplotlib import pyplot as plt

    titles = {
        "bias_pct": "bias (%)",
        "rmse_pct": "root mean squared error (%)",
        "coverage_pct": "coverage (%)",
    }
    models = table.groupby(["model", "queue"])
    figure, grid = plt.subplots(len(models), 3, figsize=(9, 8), sharey="row", layout="constrained")
    for axes, ((model, queue), part) in zip(grid, models, strict=True):
        axes[0].set_ylabel(f"{model} {queue}")
        axes[0].invert_yaxis()
        axes[2].axvline(95, color=GREY, linestyle=":")
        for ax, column in zip(axes, titles, strict=True):
            colours = [GREY if rule == "none" else BLUE for rule in part["rule"]]
            new_axes(ax, 0).barh(part["rule"], part[column], color=colours)
            ax.tick_params(labelsize=8)
    for ax, title in zip(grid[0], titles.values(), strict=True):
        ax.set_title(title, fontsize=10)
    return figure
