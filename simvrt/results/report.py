"""The sections of an HTML report. Each kind of results puts its own page together from them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from simvrt import cautions
from simvrt.analysis.estimate import warnings_of
from simvrt.display.axes import new_axes
from simvrt.display.page import Page
from simvrt.display.table import Table
from simvrt.errors import UsageError
from simvrt.kernel.classes import family_of
from simvrt.results.breakdowns import Breakdowns
from simvrt.results.interval_plot import intervals
from simvrt.results.over_time import OverTime
from simvrt.results.recipe import Recipe
from simvrt.results.stability import Stability
from simvrt.results.summary import Summary
from simvrt.store.description import versions
from simvrt.store.literals import LEFT_OUT
from simvrt.vrt.methods import Method
from simvrt.vrt.repeating import has_details
from simvrt.vrt.runs import Runs

MOST_PLOTS = 8  # outputs that get one; more would make the page long and slow to write
_MOST_CURVES = 5  # in one plot, which has no more colours
_QUANTILES = 0.5, 0.9, 0.95
_POOLED = "These are percentiles of all runs' observations together, or of all their time."

Found = TypeVar("Found")


def add_estimates(page: Page, summary: Summary, plain: Summary) -> None:
    """The `plain` intervals are plotted beside the summary's."""
    page.heading("Estimates")
    page.table(replace(summary.table(), title=""))
    page.paragraph("A variance ratio says how many times more runs a plain mean would need.")
    for name in [name for name in summary if summary[name].std_error][:MOST_PLOTS]:
        both = {"plain": plain[name], summary[name].method: summary[name]}
        page.plot(partial(intervals, both, label=name), f"The intervals of {name}")


def add_breakdowns(
    page: Page,
    results: Breakdowns,
    outputs: Sequence[str],
    runs: Runs,
    method: Method,
    confidence: float,
) -> None:
    """By period, and the distributions, as far as that needs no run to be made again."""
    if not has_details(runs):
        return
    options: dict[str, Any] = {"method": method if method == "plain" else "auto"}
    options["confidence"] = confidence
    courses = _first_few(partial(results.over_time, **options), outputs)
    _add_periods(page, [{"": each} for each in courses])
    histograms = _first_few(partial(results.histogram, **options), outputs)
    if histograms:
        page.heading("Distributions")
        page.table(_percentiles(results, [each.name for each in histograms], options))
    for each in histograms:
        page.plot(each.plot, f"The histogram of {each.name}")


def add_scenarios_by_period(
    page: Page, scenarios: Mapping[str, Breakdowns], outputs: Sequence[str], confidence: float
) -> None:
    def courses(output: str) -> dict[str, OverTime]:
        shown = list(scenarios)[:_MOST_CURVES]
        return {name: scenarios[name].over_time(output, confidence=confidence) for name in shown}

    _add_periods(page, _first_few(courses, outputs))


def _add_periods(page: Page, plots: Sequence[Mapping[str, OverTime]]) -> None:
    if plots:
        page.heading("By period")
        page.paragraph("A band holds each period's own interval.")
    for curves in plots:
        page.plot(partial(_together, curves), f"{next(iter(curves.values())).output}, by period")
        notes = (note for each in curves.values() for note in each.table().notes)
        page.warnings(dict.fromkeys(note for note in notes if note.startswith("Warning (")))


def _together(curves: Mapping[str, OverTime]) -> Any:
    # Scenarios may differ in their schedules, so those are drawn for a lone curve only.
    ax = new_axes(None, 3.2) if len(curves) > 1 else None
    for name, each in curves.items():
        ax = each.plot(ax=ax, label=name or None)
    return ax


def _first_few(find: Callable[[str], Found], names: Iterable[str]) -> list[Found]:
    """Of those that can be found, with classes last."""
    found: list[Found] = []
    for name in sorted(names, key=lambda name: family_of(name) is not None):
        if len(found) < MOST_PLOTS:
            with suppress(UsageError):
                found.append(find(name))
    return found


def _percentiles(results: Breakdowns, names: list[str], options: dict[str, Any]) -> Table:
    rows, warnings = [], []
    for name in names:
        found = [results.quantile(name, q, **options) for q in _QUANTILES]
        rows.append([name, *(" ± ".join(each.rounded()) for each in found)])
        own = (text for each in found for text in warnings_of(each) if text not in results.warnings)
        warnings += [(text, name) for text in own]
    notes = [*cautions.lines("Warning", warnings, len(names)), _POOLED]
    return Table("", ["", *(f"{q:.0%}" for q in _QUANTILES)], rows, "<>>>", notes)


def add_stability(page: Page, stability: Stability) -> None:
    if not stability:
        return
    page.heading("Over time")
    table = stability.table()
    page.table(replace(table, title="", notes=table.notes[:1]))  # the warnings stand above
    page.plot(stability.plot, "The outputs over time: the mean of the runs, and the first few")


def add_recipe(page: Page, recipe: Recipe, script: str) -> None:
    """The `script` that repeats the study, the versions that it ran on, and the model."""
    page.heading("To repeat this study")
    page.code(script)
    if LEFT_OUT in script:
        page.paragraph(f"Put your own object or data in place of each “{LEFT_OUT}”.")
    if left_out := recipe.left_out():
        page.table(Table("", ["parameter", "was"], [list(row) for row in left_out], "<<"))
    page.heading("Versions")
    then = recipe.description["versions"]
    rows = [[name, then[name], now] for name, now in versions().items()]
    page.table(Table("", ["", "for the runs", "for this page"], rows, "<<<"))
    page.heading("The model")
    page.paragraph("Its source without comments, and what it refers to. Imports are not shown.")
    page.code("\n\n".join(reversed(recipe.description["source"].values())))
