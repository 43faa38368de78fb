"""One run over time: its queues and levels, and a Gantt chart of each resource's servers."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from simvrt.arrays import Floats
from simvrt.display.axes import BLUE, GREEN, GREY, ORANGE, RED, literal, new_panels
from simvrt.errors import UsageError
from simvrt.logbook.book import Course, Visit
from simvrt.logbook.excerpt import Excerpt
from simvrt.logbook.text import NO_ENTITY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = BLUE, ORANGE, GREEN, "#CC79A7", "#56B4E9"  # for the commonest kinds of entity
_OTHERS = "others"
_COURSE, _ROW, _TALLEST = 1.05, 0.2, 2.6  # inches: a queue's panel, a server, a Gantt chart
_MARGINS = 0.7
_CHARACTER = 0.0095  # of the plot's width, which a letter on a bar takes
_MOST_TICKS = 12
_MOST_EDGED = 300  # bars in a row; more would be all edges


def plot(log: Excerpt) -> "Figure":
    panels = [(place, what) for place, what in log.courses if _is_shown(log, place, what)]
    if not panels or not log.since < log.until:
        raise UsageError(
            "There is nothing to plot. That takes a stretch of time, and a resource, a station, a "
            "store, a container or a level."
        )
    served = {place: _served(log, place) for place, what in panels if what == "capacity"}
    rows = {place: _rows(log, place, visits) for place, visits in served.items()}
    heights = [
        min(_ROW * (rows[place] + 1), _TALLEST) if what == "capacity" else _COURSE
        for place, what in panels
    ]
    figure, axes = new_panels(heights)
    figure.set_figheight(sum(heights) + _MARGINS + 0.2 * len(panels))
    colours = colours_of([visit for visits in served.values() for visit in visits])
    for index, (ax, (place, what)) in enumerate(zip(axes, panels, strict=True)):
        if what == "capacity":
            _gantt(ax, log, served[place], colours)
            _shade_off_duty(ax, log, log.course(place, what), rows[place])
        else:
            _course(ax, log, log.course(place, what), "waiting" if what == "queue" else what)
        if not index or panels[index - 1][0] != place:
            ax.set_title(literal(place), loc="left", fontsize="medium", pad=3)
        if log.since < log.warmed_up < log.until:
            ax.axvline(log.warmed_up, color="black", linestyle=":", linewidth=1)
    axes[-1].set(xlabel="time", xlim=(log.since, log.until))
    _legend(figure, log, colours, any(v.outcome == "preempted" for v in log.visits))
    return figure


def kind_of(visit: Visit) -> str:
    return visit.entity.whole.kind if visit.entity else NO_ENTITY


def colours_of(visits: Sequence[Visit]) -> dict[str, str]:
    """For the commonest kinds of entity. A name that only one has is no kind."""
    kinds = Counter(kind_of(each) for each in visits)
    common = [kind for kind, _ in kinds.most_common(len(_COLOURS))]
    is_many = len(kinds) > 3 * len(_COLOURS)
    return {} if is_many else dict(zip(sorted(common), _COLOURS, strict=False))


def _is_shown(log: Excerpt, place: str, what: str) -> bool:
    """A store at which nobody ever waits needs no panel for its queue."""
    is_a_stock = (place, "level") in log.courses
    return what != "queue" or not is_a_stock or any(log.courses[place, what].values)


def _served(log: Excerpt, place: str) -> list[Visit]:
    return [each for each in log.visits if each.place == place and each.granted <= log.until]


def _rows(log: Excerpt, place: str, visits: list[Visit]) -> int:
    on_duty = [each for each in _steps(log, log.course(place, "capacity"))[1] if each < math.inf]
    return max([1, *map(math.ceil, on_duty), *(each.unit or 0 for each in visits)])


def _steps(log: Excerpt, course: Course) -> tuple[Floats, Floats]:
    """The edges, and the value between each two. A change at the very end has no time to show."""
    count = bisect_left(course.times, log.until)
    edges = np.append(course.times[:count], log.until).clip(log.since)
    return edges, np.array(course.values[:count], dtype=float)


def _course(ax: "Axes", log: Excerpt, course: Course, label: str) -> None:
    edges, values = _steps(log, course)
    times, held = edges.repeat(2)[1:-1], values.repeat(2)
    ax.fill_between(times, held, color=GREY, alpha=0.25, linewidth=0)
    ax.plot(times, held, color="#333333", linewidth=0.8)
    ax.set_ylabel(label)
    if not (values % 1).any():
        ax.locator_params(axis="y", integer=True, nbins=3)
    if values.min(initial=0) == 0:
        ax.set_ylim(0, 1.1 * values.max(initial=0) or 1)


def _gantt(ax: "Axes", log: Excerpt, visits: list[Visit], colours: dict[str, str]) -> None:
    from matplotlib.collections import PolyCollection

    ends = np.array([(each.granted, each.left) for each in visits]).reshape(-1, 2)
    starts, stops = np.nan_to_num(ends, nan=log.until).clip(log.since, log.until).T
    units = np.array([each.unit for each in visits], dtype=float)
    xs, ys = [starts, starts, stops, stops], [units - 0.4, units + 0.4, units + 0.4, units - 0.4]
    is_sparse = len(visits) <= _MOST_EDGED * units.max(initial=1)
    bars = PolyCollection(
        np.transpose([xs, ys]).tolist(),
        facecolors=[colours.get(kind_of(each), GREY if colours else BLUE) for each in visits],
        edgecolors="white",
        linewidths=0.4 if is_sparse else 0,
    )
    ax.add_collection(bars)
    cut = [each.outcome == "preempted" for each in visits]
    ax.plot(stops[cut], units[cut], "x", color=RED, markersize=5)
    ax.set_ylabel("server")
    if units.max(initial=1) * _ROW <= _TALLEST:
        for visit, start, stop in zip(visits, starts, stops, strict=True):
            _label(ax, visit, start, stop, log.until - log.since)


def _label(ax: "Axes", visit: Visit, start: float, stop: float, span: float) -> None:
    """The entity's name, or else its number, if the bar has room."""
    name = visit.entity.whole.name if visit.entity else ""
    room = (stop - start) / span / _CHARACTER - 1
    fitting = (each for each in (name, name.rpartition(" ")[2]) if len(each) <= room)
    if shown := next(fitting, ""):
        place = (start + stop) / 2, visit.unit or 0
        ax.text(*place, literal(shown), ha="center", va="center", color="white", fontsize=7)


def _shade_off_duty(ax: "Axes", log: Excerpt, capacity: Course, rows: int) -> None:
    edges, values = _steps(log, capacity)
    times, on_duty = edges.repeat(2)[1:-1], np.minimum(values, rows).repeat(2)
    ax.fill_between(times, on_duty + 0.5, rows + 0.5, color="#e4e4e4", linewidth=0, zorder=0)
    ax.set_ylim(rows + 0.5, 0.5)
    ax.set_yticks(range(1, rows + 1, math.ceil(rows / _MOST_TICKS)))
    ax.tick_params(axis="y", length=0, labelsize="small")


def _legend(figure: "Figure", log: Excerpt, colours: dict[str, str], preempts: bool) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    keys: dict[str, Patch | Line2D] = {}
    if len(colours) > 1:
        keys = {literal(kind): Patch(color=colour) for kind, colour in colours.items()}
        if any(each.unit and kind_of(each) not in colours for each in log.visits):
            keys[_OTHERS] = Patch(color=GREY)
    if any(what == "capacity" and len(each.values) > 1 for (_, what), each in log.courses.items()):
        keys["off duty"] = Patch(color="#e4e4e4")
    if preempts:
        keys["preempted"] = Line2D([], [], color=RED, marker="x", linestyle="")
    if log.since < log.warmed_up < log.until:
        keys["end of warm-up"] = Line2D([], [], color="black", linestyle=":")
    if keys:
        handles, style = list(keys.values()), {"frameon": False, "fontsize": "small"}
        figure.legend(handles, list(keys), loc="outside upper center", ncols=5, **style)
