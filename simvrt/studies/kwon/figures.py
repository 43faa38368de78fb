"""The study's pictures. Each takes one of the report's tables."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from simvrt.display.axes import BLUE, GREY, RED, legend_above, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS = ["closed"], ["mixed"], ["open"], ["hospital", "port"]
_SHORT = {
    "control_variates": "CV",
    "antithetic": "AV",
    "antithetic_noncontrol": "AV",
    "combined_1": "I",
    "combined_2": "II",
    "combined_3": "III",
}


def reductions_plot(table: pd.DataFrame) -> "Figure":
    """The table "kwon": each published cut in variance, in the band that ours leaves for it."""
    from matplotlib import pyplot as plt

    figure, axes = plt.subplots(1, 4, figsize=(14, 8), sharex=True, layout="constrained")
    for ax, models in zip(axes, _PANELS, strict=True):
        part = table[table["model"].isin(models) & (table["method"] != "direct")]
        rows = range(len(part))
        new_axes(ax, 0).hlines(
            rows,
            part["low_pct"],
            part["high_pct"],
            color=BLUE,
            lw=5,
            alpha=0.3,
            label="noise of both",
        )
        ax.plot(part["reduction_pct"], rows, "|", color=BLUE, label="replicated")
        ax.plot(part["published_pct"], rows, "o", ms=3.5, color=RED, label="published")
        ax.axvline(0, color=GREY, lw=0.8)
        ax.set_yticks(
            rows,
            [f"{_label(row)}, {_SHORT[row.method]}" for row in part.itertuples()],
            fontsize=7.5,
        )
        ax.set(title=" and ".join(models), ylim=(len(part) - 0.5, -0.5))
    figure.supxlabel("cut in variance (%)", fontsize=10)
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    return figure


def martingale_plot(table: pd.DataFrame) -> "Axes":
    """The table "kwon_martingales"."""
    ax, rows = new_axes(None, 1 + 0.2 * len(table)), range(len(table))
    ax.hlines(rows, table["best_ratio"], table["martingale_ratio"], color=GREY, lw=0.6)
    ax.plot(table["best_ratio"], rows, "o", ms=4, color=RED, label="Kwon's best method")
    ax.plot(table["martingale_ratio"], rows, "o", ms=4, color=BLUE, label="martingale controls")
    ax.set_yticks(rows, [f"{row.model} {_label(row)}" for row in table.itertuples()], fontsize=8)
    ax.set(xscale="log", xlabel="variance ratio", xlim=(1, None), ylim=(len(table) - 0.5, -0.5))
    legend_above(ax)
    return ax


def _label(row: Any) -> str:
    variant = row.experiment[-1] if row.model in ("closed", "mixed", "open") else ""
    return f"{variant} {row.response.replace('_', ' ')}".strip()
