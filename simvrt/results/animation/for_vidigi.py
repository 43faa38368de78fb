"""The event log, the positions and the numbers of servers that vidigi animates."""

import math
from collections.abc import Iterator
from html import escape
from typing import TYPE_CHECKING, Any

from simvrt.display.table import printable
from simvrt.errors import UsageError
from simvrt.logbook.book import Visit
from simvrt.logbook.excerpt import Excerpt
from simvrt.results.animation.film import places_of
from simvrt.results.animation.journeys import Journey, journeys_of
from simvrt.results.animation.routes import routes_of, stages_of

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["entity_id", "entity", "kind", "time", "event_type", "event", "resource_id"]
_QUEUE_X, _SERVERS_X, _AFTER_X, _ROW = 250, 650, 1000, 120  # a queue grows to its left

_Event = tuple[float, str, str, int | None]


def tables_of(log: Excerpt) -> tuple["pd.DataFrame", "pd.DataFrame", dict[str, int]]:
    import pandas as pd

    places, journeys = places_of(log), journeys_of(log)
    if not journeys:
        raise UsageError("vidigi needs an entity that visits a place, and this replay has none.")
    rows = [
        (number, _text(journey.name), _text(journey.kind), max(time, log.since), *rest)
        for number, journey in enumerate(journeys, 1)
        for time, *rest in _events(journey)
        if time <= log.until
    ]
    events = pd.DataFrame(rows, columns=_COLUMNS).astype({"time": float, "resource_id": float})
    events = events.sort_values("time", kind="stable", ignore_index=True)
    routed = [place for stage in stages_of(places, routes_of(journeys)) for place in stage]
    shown = [each for each in dict.fromkeys(routed + places) if (each, "queue") in log.courses]
    servers = {_text(each): _servers(log, each) for each in shown if _has_servers(log, each)}
    positions = _positions([_text(each) for each in shown], servers)
    return (
        events,
        pd.DataFrame(positions, columns=["event", "x", "y", "label", "resource"]),
        servers,
    )


def _events(journey: Journey) -> Iterator[_Event]:
    """vidigi shows only those who have an arrival."""
    came = journey.steps[0].visit.asked if math.isnan(journey.came) else journey.came
    yield came, "arrival_departure", "arrival", None
    for step in journey.steps:
        yield from _of_visit(step.visit, step.action == "put")
    yield journey.went, "arrival_departure", "depart", None


def _of_visit(visit: Visit, is_put: bool) -> Iterator[_Event]:
    place = _text(visit.place)
    if not is_put:
        yield visit.asked, "queue", f"waits for {place}", None
    if visit.unit:
        yield visit.granted, "resource_use", f"uses {place}", visit.unit
    # An entity stays where its last event put it, so leaving is an event too.
    yield visit.left, "resource_use_end" if visit.unit else "queue", f"has left {place}", visit.unit


def _positions(places: list[str], servers: dict[str, int]) -> list[tuple[Any, ...]]:
    """A row for each place, from the top down."""
    rows: list[tuple[Any, ...]] = [("arrival", _QUEUE_X, _ROW * (len(places) + 1), "arrival", None)]
    for index, place in enumerate(places):
        y = _ROW * (len(places) - index)
        label = "waits" if place in servers else f"waits for {place}"
        rows.append((f"waits for {place}", _QUEUE_X, y, label, None))
        if place in servers:
            rows.append((f"uses {place}", _SERVERS_X, y, place, place))
        rows.append((f"has left {place}", _AFTER_X, y, "has left", None))
    return [*rows, ("depart", _AFTER_X, _ROW // 4, "exit", None)]


def _has_servers(log: Excerpt, place: str) -> bool:
    return (place, "capacity") in log.courses


def _servers(log: Excerpt, place: str) -> int:
    on_duty = (math.ceil(each) for each in log.course(place, "capacity")[1] if each < math.inf)
    return max([0, *on_duty, *(each.unit or 0 for each in log.visits if each.place == place)])


def _text(name: str) -> str:
    """Plotly, which draws for vidigi, reads tags in a name."""
    return escape(printable(name), quote=False)
