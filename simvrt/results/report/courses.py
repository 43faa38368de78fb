"""Each output's course over the day: from the periods if any, and else from the slices."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from simvrt.analysis.series import Batches, even_edges
from simvrt.arrays import Floats
from simvrt.display import charts
from simvrt.display.page import Page
from simvrt.errors import UsageError
from simvrt.results.over_time import can_show, steps_of
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.repeating import has_details
from simvrt.vrt.timeline import Timeline

_FEWEST_STEPS = 6  # in a day; fewer would blur its peak
_MOST_STEPS = 32  # from slices; more would show mostly noise
_ROUNDING = 1e-9  # of a step
_TOO_COARSE = (
    "These runs were recorded too coarsely to show the course over the model's cycle. To see it, "
    "run them with period=, and with the warm-up as a time."
)


class Course(NamedTuple):
    edges: Floats
    totals: Batches  # run × step
    cycle: float  # 0 if the steps follow the run from its start to its end
    unit: str  # for a counter, what it is counted in


def add_courses(
    page: Page,
    scenarios: Mapping[str, Estimator],
    outputs: Sequence[str],
    to_stand_out: Sequence[str] = (),
) -> None:
    """If there are more scenarios than colours, only those `to_stand_out` get one."""
    found = {output: own for output in outputs if (own := _in_each(scenarios, output))}
    if not found:
        if any(_is_too_coarse(each.runs.timeline) for each in scenarios.values()):
            page.remark(_TOO_COARSE)
        return
    coloured = scenarios if len(scenarios) <= len(charts.COLOURS) else to_stand_out
    colours = dict(zip(coloured, charts.COLOURS, strict=False))
    first, example = next(iter(found.items()))
    page.heading("Course over time")
    page.remark(_explained(next(iter(example.values())), has_bands=len(scenarios) == 1))
    if len(scenarios) > 1:
        page.legend(colours, "the other scenarios" if len(colours) < len(scenarios) else "")
    page.charts([_chart(output, own, scenarios, colours) for output, own in found.items()])
    if len(scenarios) == 1:
        page.charts(list(_schedules(scenarios[""], first, example[""])))
    elif len(colours) < len(scenarios):
        with page.folded(f"Each scenario's own course of {first}"):
            page.charts(_apart(example, scenarios), len(scenarios))


def _in_each(scenarios: Mapping[str, Estimator], output: str) -> dict[str, Course]:
    found = {}
    for name, each in scenarios.items():
        with suppress(UsageError):  # it is one number per run
            if course := course_of(each, output):
                found[name] = course
    return found


def course_of(estimator: Estimator, output: str) -> Course | None:
    runs, timeline = estimator.runs, estimator.runs.timeline
    is_total = runs.kinds.get(output) == "total"
    if output in runs.kinds and _has_periods(estimator):
        periods = estimator.measures.periods_of(output)
        edges = np.array([*periods.starts, periods.starts[-1] + periods.width])
        return Course(edges, periods.totals, periods.cycle, "per period" if is_total else "")
    if timeline.tally or _is_too_coarse(timeline):
        return None
    unit = "per unit of time" if is_total else ""
    if _has_many_cycles(timeline):
        return Course(*_folded(timeline, output), timeline.cycle, unit)
    if timeline.seeks_long_run and not timeline.cycle:  # a steady state has no course
        return None
    if timeline.slices < _FEWEST_STEPS:
        return None
    steps = min(timeline.slices, _MOST_STEPS)
    edges = timeline.edges[timeline.start :][even_edges(timeline.slices, steps)]
    return Course(edges, timeline.window(output).merged(steps), 0, unit)


def _has_periods(estimator: Estimator) -> bool:
    return bool(estimator.runs.experiment.period) and has_details(estimator.runs)


def _has_many_cycles(timeline: Timeline) -> bool:
    """Two that the slices do not fit can still be shown one after the other."""
    if timeline.follows_a_timetable:  # which makes each cycle unlike the others
        return False
    fewest = 1 if timeline.period else 2
    return bool(timeline.cycle) and timeline.length > fewest * timeline.cycle


def _is_too_coarse(timeline: Timeline) -> bool:
    return _has_many_cycles(timeline) and timeline.period < _FEWEST_STEPS


def _folded(timeline: Timeline, output: str) -> tuple[Floats, Batches]:
    """The same step of every cycle is added up. The slices are counted back from the runs' end."""
    steps = min(timeline.period, _MOST_STEPS)
    width, edges = timeline.cycle / steps, timeline.edges[timeline.start :]
    offset = max((edges[-1] / width + _ROUNDING) % 1 - _ROUNDING, 0) * width
    places = ((edges[:-1] + edges[1:]) / 2 - offset) // width % steps
    into = places[:, None] == np.arange(steps)
    totals = Batches(*(each @ into for each in timeline.window(output)))
    return offset + width * np.arange(steps + 1), totals


def curve_of(name: str, course: Course, groups: int, colour: str | None) -> charts.Curve:
    """With a plain 95% band if there are several `groups`, each step being a ratio of sums."""
    pooled = course.totals.pooled()
    if groups < 2:
        return charts.Curve(name, course.edges, pooled.means, colour)
    sums, weights = (each.reshape(groups, -1, each.shape[-1]).sum(axis=1) for each in course.totals)
    excess = sums - pooled.means * weights
    error = Batches(excess.std(axis=0, ddof=1) * np.sqrt(groups), pooled.weights).means
    margins = special.stdtrit(groups - 1, 0.975) * error
    margins[np.count_nonzero(weights, axis=0) < 2] = np.nan
    return charts.Curve(name, course.edges, pooled.means, colour, margins)


def _chart(
    output: str,
    courses: Mapping[str, Course],
    scenarios: Mapping[str, Estimator],
    colours: Mapping[str, str],
) -> charts.Chart:
    groups = scenarios[""].runs.groups if len(scenarios) == 1 else 1
    curves = [curve_of(n, each, groups, colours.get(n)) for n, each in courses.items()]
    if len(scenarios) == 1:
        curves = [curves[0]._replace(colour=charts.COLOURS[0])]
    unit = next(iter(courses.values())).unit
    return charts.curves(f"{output}, {unit}" if unit else output, curves)


def _apart(courses: Mapping[str, Course], scenarios: Mapping[str, Estimator]) -> list[charts.Chart]:
    """A chart for each scenario, all on one scale."""
    curves = [
        curve_of(name, each, scenarios[name].runs.groups, charts.COLOURS[0])
        for name, each in courses.items()
    ]
    return [charts.curves(each.name, [each], scale_of=curves) for each in curves]


def _schedules(estimator: Estimator, output: str, course: Course) -> Iterator[charts.Chart]:
    """Only runs with periods keep theirs."""
    if not _has_periods(estimator):
        return
    first, last = course.edges[[0, -1]]
    for each in estimator.measures.periods_of(output).schedules:
        if can_show(each, course.cycle, last - first):
            curve = charts.Curve(each.name, *steps_of(each, first, last), charts.COLOURS[-1])
            yield charts.curves(f"Schedule: {each.name}", [curve], ticks=course.edges)


def _explained(course: Course, has_bands: bool) -> str:
    text = f"By periods of {np.median(np.diff(course.edges)):.6g}"
    if course.cycle:
        text += f" within the cycle of {course.cycle:.6g}, with all cycles taken together"
    text += ". An observation counts when it is recorded."
    if has_bands:
        text += " A band is each period's plain 95% interval, too narrow where events are rare."
    return text
