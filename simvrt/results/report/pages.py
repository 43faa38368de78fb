"""Puts the sections together, for one experiment and for a comparison."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from simvrt import cautions
from simvrt.analysis.estimate import warnings_of
from simvrt.display.page import Page
from simvrt.results import comparison_tables
from simvrt.results.comparison_summary import ComparisonSummary
from simvrt.results.findings import remoteness
from simvrt.results.input_error import InputError
from simvrt.results.recipe import Recipe
from simvrt.results.report import courses, distributions, estimates, method
from simvrt.results.sensitivity import Sensitivity
from simvrt.results.summary import Summary
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.methods import Method

_GAIN = "says how many times more runs plain, independent ones would need to do as well."


def experiment_page(
    summary: Summary,
    estimator: Estimator,
    how: Method,
    recipe: Recipe,
    script: str,
    drivers: Sequence[Sensitivity | InputError],
) -> Page:
    runs, alone = estimator.runs, {"": estimator}
    page = Page(runs.experiment.name, summary.title)
    outputs = sorted(summary, key=lambda name: remoteness(name, runs.kinds, runs.waiting))
    estimates.add_means(page, {name: summary[name] for name in outputs})
    shown = distributions.add_histograms(page, alone, outputs)
    courses.add_courses(page, alone, outputs)
    estimates.add_utilizations(page, {name: {"": summary[name]} for name in outputs}, runs.waiting)
    estimates.add_drivers(page, drivers)
    page.heading("Estimates")
    page.table(replace(summary.table(), title=""))
    page.remark(f"A variance ratio {_GAIN}")
    if shown:
        page.table(distributions.percentiles(estimator, shown, how, summary[shown[0]].confidence))
    page.warnings_here()
    method.add_stability(page, runs)
    method.add_recipe(page, recipe, script)
    return page


def comparison_page(
    summary: ComparisonSummary,
    scenarios: Mapping[str, Estimator],
    fits: Mapping[str, Summary],
    recipe: Recipe,
    script: str,
) -> Page:
    """A design has `fits`, which are the coefficients of each output's metamodel."""
    first, outputs = scenarios[summary.baseline].runs, list(summary)
    page = Page(first.experiment.name, summary.title)
    estimates.add_scenarios(page, summary)
    estimates.add_effects(page, fits)
    estimates.add_differences(page, summary)
    distributions.add_histograms(page, scenarios, outputs)
    courses.add_courses(page, scenarios, outputs, _to_stand_out(summary))
    places = {name for each in scenarios.values() for name in each.runs.waiting}
    estimates.add_utilizations(page, {name: each.means for name, each in summary.items()}, places)
    _add_tables(page, summary, fits)
    page.warnings_here()
    method.add_recipe(page, recipe, script)
    return page


def _to_stand_out(summary: ComparisonSummary) -> list[str]:
    """The baseline, and the ends of the first output that differs."""
    ends = summary[summary.differing[0]].between if summary.differing else ()
    return list(dict.fromkeys([summary.baseline, *ends]))


def _add_tables(page: Page, summary: ComparisonSummary, fits: Mapping[str, Summary]) -> None:
    page.heading("Tables")
    if summary.differing:
        page.paragraph("The outputs that differ, each with the widest difference that shows:")
        page.table(comparison_tables.by_output([summary[name] for name in summary.differing]))
        page.remark(f"The gain {_GAIN}")
    whole = summary.table()
    with page.folded("Every output in every scenario"):
        page.table(replace(whole, title="", notes=[]))
    page.notes(whole.notes)
    if fits:
        with page.folded("The coefficients of the metamodels"):
            for name, fit in fits.items():
                page.table(replace(fit.table(), title=name, notes=list(fit.remarks)))
        page.notes(_on_coefficients(fits))


def _on_coefficients(fits: Mapping[str, Summary]) -> Iterator[str]:
    warnings = [
        (text, name)
        for name, fit in fits.items()
        for each in fit.values()
        for text in warnings_of(each)
    ]
    return cautions.lines("Warning", warnings, len(fits))
