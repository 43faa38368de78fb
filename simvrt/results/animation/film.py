"""All that the player shows, as data for JSON. `player/state.js` reads it."""

import math
from typing import Any

from simvrt.display.axes import BLUE, GREY
from simvrt.display.table import printable
from simvrt.errors import UsageError
from simvrt.logbook.excerpt import Excerpt
from simvrt.results.animation.journeys import Journey, Step, journeys_of
from simvrt.results.animation.routes import main_routes, routes_of, stages_of
from simvrt.results.replay_plot import colours_of

MOST_MOVES = 100_000  # visits, puts and changes of level; about 15 MB
MOST_PLACES = 100


def film_of(title: str, log: Excerpt) -> dict[str, Any]:
    places = places_of(log)
    _check_size(log, places)
    journeys = journeys_of(log)
    routes = routes_of(journeys)
    main, colours = main_routes(places, routes), _colours(log, journeys)
    number: dict[str | None, int] = {place: index for index, place in enumerate(places)}
    return {
        "title": printable(title),
        "since": log.since,
        "until": log.until,
        "warmedUp": log.warmed_up,
        "notes": _notes(log, len(routes) - len(main)),
        "places": [_place(log, place) for place in places],
        "stages": [[number[place] for place in stage] for stage in stages_of(places, routes)],
        "routes": [
            [number.get(origin), number.get(target), count, (origin, target) in main]
            for (origin, target), count in routes.items()
        ],
        **_cast(journeys, colours),
        "visits": [
            [who, number[step.visit.place], *_visit(step, log)]
            for who, journey in enumerate(journeys)
            for step in journey.steps
        ],
        "trips": [
            [who, number.get(trip.origin), number.get(trip.target), trip.start, trip.end]
            for who, journey in enumerate(journeys)
            for trip in journey.trips()
            if trip.start < trip.end
        ],
    }


def places_of(log: Excerpt) -> list[str]:
    places = list(dict.fromkeys(place for place, _ in log.courses))
    if not places or not log.since < log.until:
        raise UsageError(
            "There is nothing to animate. That takes a stretch of time, and a resource, a station, "
            "a store, a container or a level. One that SimPy made needs sim.watch."
        )
    return places


def _check_size(log: Excerpt, places: list[str]) -> None:
    if len(places) > MOST_PLACES:
        raise UsageError(
            f"An animation holds at most {MOST_PLACES} places, and this replay has "
            f"{len(places):,}. Choose some with where(place=[...])."
        )
    times = [each.asked for each in log.visits]
    times += (each.time for each in log.entries if each.event == "put")
    for place, what in log.courses:
        times += log.course(place, what)[0][1:] if what != "queue" else []
    if len(times) > MOST_MOVES:
        end = max(sorted(times)[MOST_MOVES // 2], log.since)
        raise UsageError(
            f"An animation holds at most {MOST_MOVES:,} visits, puts and changes of level, and "
            f"this replay has {len(times):,}. Animate a part of it, such as "
            f"where(between=({log.since:.9g}, {end:.9g}))."
        )


def _colours(log: Excerpt, journeys: list[Journey]) -> dict[str, str]:
    """Those of the Gantt chart, if there is one."""
    served = [each for each in log.visits if each.unit and each.granted <= log.until]
    return colours_of(served or [step.visit for each in journeys for step in each.steps])


def _cast(journeys: list[Journey], colours: dict[str, str]) -> dict[str, Any]:
    kinds = [[printable(kind), colour] for kind, colour in colours.items()]
    if rest := {each.kind for each in journeys} - colours.keys():
        label = printable(min(rest)) if len(rest) == 1 else "others" if colours else "entities"
        kinds.append([label, GREY if colours else BLUE])
    number = {kind: index for index, kind in enumerate(colours)}
    entities = [
        [printable(each.name), number.get(each.kind, len(number)), *_finite(each.came, each.went)]
        for each in journeys
    ]
    return {"kinds": kinds, "entities": entities}


def _place(log: Excerpt, place: str) -> dict[str, Any]:
    what = "capacity" if (place, "capacity") in log.courses else "level"
    times, values = log.course(place, what)
    has_queue = (place, "queue") in log.courses
    return {
        "name": printable(place),
        "hasServers": what == "capacity",
        "longest": max(log.course(place, "queue")[1], default=0) if has_queue else 0,
        "times": times,
        "values": _finite(*values),
    }


def _visit(step: Step, log: Excerpt) -> list[Any]:
    """What comes after the excerpt's end is left out."""
    visit = step.visit
    granted, left = (each if each <= log.until else None for each in (visit.granted, visit.left))
    is_cut = left is not None and visit.outcome in ("withdrawn", "preempted")
    unit = None if granted is None else visit.unit
    rank = _finite(step.priority)[0] or 0, step.order
    return [visit.asked, granted, left, unit, visit.outcome if is_cut else None, *rank]


def _notes(log: Excerpt, undrawn: int) -> list[str]:
    notes = [f"The rarest routes have no arrow: {undrawn:,} of them."] if undrawn else []
    part = log.whole.where((log.since, log.until), None, None, None) if log.whole else log
    if sum((each.place, "queue") in log.courses for each in part.visits) > len(log.visits):
        notes.append(
            "Only some entities are shown and counted. A server that looks free may be busy."
        )
    return notes


def _finite(*values: float) -> list[float | None]:
    """JSON has no NaN and no infinity."""
    return [float(each) if math.isfinite(each) else None for each in values]
