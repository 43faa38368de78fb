"""The study's picture."""

from typing import TYPE_CHECKING

import pandas as pd

from simvrt.studies import published
from simvrt.studies.celik.design import KEY, Row, system_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {
    "Tables 2 to 4: AV, LHS, CV": "234",
    "Table 5: PS": "5",
    "Tables 6 and 7: with CV": "67",
}


def forest_plot(results: pd.DataFrame) -> "Figure":
    """All the published results against the replicated ones, from the report's table "celik"."""
    from matplotlib import pyplot as plt

    figure, axes = plt.subplots(1, 3, figsize=(13.5, 8.6), sharex=True, layout="constrained")
    for ax, (title, tables) in zip(axes, _PANELS.items(), strict=True):
        part = results[results["table"].isin(list(tables))]
        published.forest(
            [_label(Row(*key)) for key in part[KEY].to_numpy()],
            (part["published_pct"], part["published_se_pct"]),
            (part["improvement_pct"], part["se_pct"]),
            ax,
        )
        ax.set_title(title, fontsize=10)
    figure.supxlabel("cut in half-length (%), ± 2 standard errors", fontsize=10)
    handles, names = axes[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper center", ncols=2, frameon=False)
    return figure


def _label(row: Row) -> str:
    if row.technique == "PS":
        what = f"{row.k_or_strata} {row.scheme} strata"
    else:
        k = f" k={row.k_or_strata}" * row.technique.startswith("LHS")
        inputs = row.controls or row.applied_to
        what = f"{row.technique}{k}, {'both' if '+' in inputs else inputs}"
    return f"{system_name(*row.where)}: {what}"
