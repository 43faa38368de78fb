"""Who went where, in what order."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Literal, NamedTuple

from simvrt.logbook.book import Entity, Visit
from simvrt.logbook.excerpt import Excerpt
from simvrt.logbook.text import NO_ENTITY
from simvrt.results.replay_plot import kind_of


class Step(NamedTuple):
    """A visit, or a put, which is a visit that takes no time."""

    visit: Visit
    action: Literal["request", "get", "put"]
    order: int  # in the log, which settles ties in time
    priority: float
    is_early: bool = False  # whether it began before the excerpt


class Trip(NamedTuple):
    """From one place to the next. None stands for the world outside."""

    origin: str | None
    target: str | None
    start: float
    end: float


@dataclass(frozen=True)
class Journey:
    name: str
    steps: list[Step]
    came: float  # NaN if it was there before the excerpt, or is a fixture such as a machine
    went: float  # NaN if it is still there at the end

    @property
    def kind(self) -> str:
        return kind_of(self.steps[0].visit)

    def trips(self) -> Iterator[Trip]:
        first, last = self.steps[0].visit, self.steps[-1].visit
        if not math.isnan(self.came):
            yield Trip(None, first.place, self.came, first.asked)
        for step, then in pairwise(self.steps):
            if _is_a_route(step, then):
                yield Trip(step.visit.place, then.visit.place, step.visit.left, then.visit.asked)
        if not math.isnan(self.went):
            yield Trip(last.place, None, last.left, self.went)


def journeys_of(log: Excerpt) -> list[Journey]:
    """In the order of their first steps."""
    by_entity: defaultdict[Entity | None, list[Step]] = defaultdict(list)
    for step in sorted(_steps(log), key=_turn):
        by_entity[step.visit.entity.whole if step.visit.entity else None].append(step)
    journeys: list[Journey] = []
    for entity, steps in by_entity.items():
        if entity is None or _sends_others(steps):
            journeys += _one_each(entity.name if entity else NO_ENTITY, steps, log)
        else:
            is_fixture = entity.parent is None and math.isnan(entity.ended)
            came = math.nan if is_fixture else _within(entity.started, log)
            journeys.append(Journey(entity.name, steps, came, _within(entity.ended, log)))
    return sorted(journeys, key=lambda each: _turn(each.steps[0]))


def _is_a_route(step: Step, then: Step) -> bool:
    if step.is_early and then.visit.asked < _end(step.visit):
        return False  # it may have been elsewhere in between, before the excerpt
    if step.visit.place == then.visit.place:  # only by coming back to a server
        return step.action == "request" and step.visit.left <= then.visit.asked
    # A machine that hands on a part and fetches the next takes nothing back up the line.
    return step.action != "put" or then.action == "request"


def _turn(step: Step) -> tuple[float, int]:
    return step.visit.asked, step.order


def _steps(log: Excerpt) -> Iterator[Step]:
    entries = (log.whole or log).entries
    requests: defaultdict[tuple[Entity | None, str | None, float], list[int]] = defaultdict(list)
    shown = {id(each) for each in log.entries if each.event == "put"}
    for order, entry in enumerate(entries):
        if entry.event == "request":
            requests[entry.entity, entry.place, entry.time].append(order)
        elif entry.place and id(entry) in shown:
            put = Visit(entry.entity, entry.place, entry.time, -1, entry.time, entry.time)
            yield Step(put, "put", order, 0)
    for orders in requests.values():
        orders.reverse()
    for visit in log.visits:
        # A request from before the log began has no entry.
        own = requests.get((visit.entity, visit.place, visit.asked))
        order = own.pop() if own else -1
        if (visit.place, "capacity") in log.courses:
            value = entries[order].value if order >= 0 else None
            priority = float(value) if isinstance(value, Real) else 0
            yield Step(visit, "request", order, priority, visit.asked < log.since)
        else:
            yield Step(visit, "get", order, 0)


def _sends_others(steps: list[Step]) -> bool:
    """As does an arrival loop that calls `serve`: its visits to one place overlap.

    One that takes two servers for itself asks for them together, or lets them go together.
    """
    latest: dict[str, Visit] = {}
    for visit in (each.visit for each in steps):
        before, latest[visit.place] = latest.get(visit.place), visit
        if before and before.asked < visit.asked < _end(before) != _end(visit):
            return True
    return False


def _end(visit: Visit) -> float:
    return math.inf if math.isnan(visit.left) else visit.left


def _one_each(sender: str, steps: list[Step], log: Excerpt) -> Iterator[Journey]:
    for number, step in enumerate(steps, 1):
        came = _within(step.visit.asked, log)
        went = math.nan if step.action == "put" else _within(step.visit.left, log)
        yield Journey(f"visit {number} from {sender}", [step], came, went)


def _within(time: float, log: Excerpt) -> float:
    return time if log.since <= time <= log.until else math.nan
