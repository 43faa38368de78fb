"""The last sections: whether the runs settle, and how to repeat them."""

from dataclasses import replace

from simvrt.analysis.series import even_edges
from simvrt.display import charts
from simvrt.display.page import Page
from simvrt.display.table import Table
from simvrt.results.recipe import Recipe
from simvrt.results.stability import Stability, worst_first
from simvrt.store.description import versions
from simvrt.store.literals import LEFT_OUT
from simvrt.vrt.runs import Runs
from simvrt.vrt.timeline import Timeline

_MOST_STEPS = 64  # over a whole run


def add_stability(page: Page, runs: Runs) -> None:
    stability, timeline = Stability("", runs.screening), runs.screening.timeline
    if not stability:
        return
    page.heading("Stability")
    table = stability.table()
    with page.folded("Whether each output settles"):
        page.table(replace(table, notes=table.notes[:1]))  # the estimates carry its warnings
        page.remark(f"The mean of the runs against {timeline.unit}, with the warm-up.")
        drawn = [
            charts.curves(f"{name}: {stability[name].verdict}", [_whole_run(timeline, name)])
            for name in worst_first(stability)
        ]
        page.charts(drawn, len(drawn))


def _whole_run(timeline: Timeline, output: str) -> charts.Curve:
    slices = timeline.batches(output).pooled()
    steps = min(slices.size, _MOST_STEPS)
    edges = timeline.edges[even_edges(slices.size, steps)]
    return charts.Curve(output, edges, slices.merged(steps).means, charts.COLOURS[0])


def add_recipe(page: Page, recipe: Recipe, script: str) -> None:
    """The `script` that repeats the study, the versions that it ran on, and the model."""
    page.heading("To repeat this study")
    page.code(script)
    if LEFT_OUT in script:
        page.paragraph(f"Put your own object or data in place of each “{LEFT_OUT}”.")
    if left_out := recipe.left_out():
        page.table(Table("", ["parameter", "was"], [list(row) for row in left_out], "<<"))
    then = recipe.description["versions"]
    rows = [[name, then[name], now] for name, now in versions().items()]
    with page.folded("Versions"):
        page.table(Table("", ["", "for the runs", "for this page"], rows, "<<<"))
    with page.folded("The model"):
        page.paragraph("Its source without comments, and what it refers to. Imports are not shown.")
        page.code("\n\n".join(reversed(recipe.description["source"].values())))
