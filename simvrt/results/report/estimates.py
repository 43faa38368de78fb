"""The pictures of intervals: means, differences, a design's effects, and utilizations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from simvrt.analysis import Estimate
from simvrt.display import charts
from simvrt.display.page import Page
from simvrt.kernel.classes import class_of, family_of
from simvrt.results import sentences
from simvrt.results.comparison_summary import ComparisonSummary, worth_showing
from simvrt.results.input_error import InputError
from simvrt.results.sensitivity import Sensitivity
from simvrt.results.summary import Summary
from simvrt.scenarios.design import INTERCEPT

_MEANS_IN_SIGHT = 12  # those of one experiment take a line each, so more of them fit
_BLUE = "The blue ones leave out 0."


def add_means(page: Page, means: Mapping[str, Estimate]) -> None:
    """An output and its classes share a chart, since they share a unit."""
    families: dict[str, list[charts.Interval]] = {}
    for name, each in means.items():
        family = family_of(name) if family_of(name) in means else None
        label = class_of(name)[1] if family else "all"
        families.setdefault(family or name, []).append(_interval(label, each))
    if not families:
        return
    page.heading("At a glance")
    level = 100 * next(iter(means.values())).confidence
    page.remark(f"Each output's mean, with its {level:g}% interval.")
    alone = {name: [rows[0]._replace(label="")] for name, rows in families.items() if not rows[1:]}
    drawn = [charts.bars(name, rows) for name, rows in (families | alone).items()]
    page.charts(drawn, _MEANS_IN_SIGHT)


def add_scenarios(page: Page, summary: ComparisonSummary) -> None:
    page.heading("At a glance")
    page.paragraph(sentences.headline(summary.values()))
    drawn = []
    for each in worth_showing(summary).values():
        speaks = each.output in summary.leading and each.verdict == "differs"
        caption = sentences.on_a_difference(each) if speaks else ""
        rows = [_interval(*mean) for mean in each.means.items()]
        drawn.append(charts.bars(each.output, rows, caption))
    page.charts(drawn)
    if drawn:
        page.remark(
            f"A bar is a scenario's mean, with its own {100 * summary.confidence:g}% interval."
        )
    for text in sentences.on_the_rest(summary.values(), summary.baseline):
        page.remark(text)


def add_differences(page: Page, summary: ComparisonSummary) -> None:
    if found := worth_showing(summary).values():
        page.heading(f"Each scenario less {summary.baseline}")
        level = 100 * summary.confidence
        page.remark(f"All these intervals hold together with {level:g}% confidence. {_BLUE}")
        page.charts([_around_zero(each.output, each.differences) for each in found])


def add_effects(page: Page, fits: Mapping[str, Summary]) -> None:
    drawn = []
    for name, fit in fits.items():
        terms = sorted(set(fit) - {INTERCEPT}, key=lambda term: (-abs(fit[term].mean), term))
        if terms:
            drawn.append(_around_zero(name, {term: fit[term] for term in terms}))
    if drawn:
        page.heading("Metamodels")
        page.remark(
            "A factor's coefficient is the change over half of its range. These intervals hold "
            f"one at a time, so among many a few will leave out 0 by chance. {_BLUE}"
        )
        page.charts(drawn)


def add_utilizations(
    page: Page, means: Mapping[str, Mapping[str, Estimate]], places: Collection[str]
) -> None:
    """`means` are by output and scenario. One experiment has all its resources in one chart."""
    found = {
        place: own
        for name, own in means.items()
        if (place := name.removesuffix(".utilization")) != name and place in places
    }
    if not found:
        return
    if all(len(each) == 1 for each in found.values()):
        found = {"": {place: each[""] for place, each in found.items()}}
    page.heading("Utilization")
    page.remark("The share of each resource's capacity that was in use.")
    rows = {name: [_interval(*each) for each in own.items()] for name, own in found.items()}
    page.charts([charts.bars(name, own, up_to=1) for name, own in rows.items()])


def add_drivers(page: Page, drivers: Sequence[Sensitivity | InputError]) -> None:
    for each in drivers:
        table = each.table()
        page.heading(table.title)
        for sentence in table.lead:
            page.paragraph(sentence)
        if isinstance(each, Sensitivity) and each:
            page.charts([_around_zero("The effect of 10% more of each input", each.effects)])
        page.table(replace(table, title="", lead=[]))


def _around_zero(title: str, estimates: Mapping[str, Estimate]) -> charts.Chart:
    return charts.around_zero(title, [_interval(*each) for each in estimates.items()])


def _interval(label: str, each: Estimate) -> charts.Interval:
    return charts.Interval(label, each.mean, each.low, each.high, sentences.with_margin(each))
