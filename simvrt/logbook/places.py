"""Follows the requests at one place, by comparing its lists with what they last held.

So a model that moves requests by hand, or has a resource class of its own, is followed too.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from typing import Any

import simpy

from simvrt.kernel.occupancy import Occupancy
from simvrt.kernel.station import Station, VisitCore
from simvrt.kernel.stuck import Place
from simvrt.kernel.watched import Watched, listed
from simvrt.logbook.book import Entity, Entry, Logbook, Visit
from simvrt.logbook.mirror import Changes, Mirror


class PlaceLog:
    """`original` is the object that the model uses."""

    _HAS_AMOUNTS = False

    def __init__(self, book: Logbook, place: Place) -> None:
        self.name, self.original = place.name, _original(place)
        self._book = book
        self.open: dict[int, tuple[Any, Visit]] = {}  # by the id of the request, which it holds
        self._queue = Mirror(listed, attrgetter("triggered"))
        self._withdrawn: dict[int, tuple[Any, Visit, Entry]] = {}  # those of the latest such time
        self._withdrawn_at = math.nan
        self._note_queue = book.follower(self.name, "queue")

    def close(self) -> None:
        for _, visit in self.open.values():
            self._book.keep(replace(visit))  # a copy, which closing its process cannot change

    def _ask(self, request: Any, entity: Entity | None, value: object = None) -> Visit:
        if self._withdrawn_at == self._book.now and id(request) in self._withdrawn:
            return self._put_back(*self._withdrawn.pop(id(request)))
        visit = Visit(entity, self.name, self._book.now, next(self._book.numbers))
        self.open[id(request)] = request, visit
        self._book.write(entity, "request", self.name, value=value).is_an_amount = self._HAS_AMOUNTS
        return visit

    def _withdraw(self, request: Any) -> None:
        visit = self._end(request)
        visit.outcome = "withdrawn"
        entry = self._book.write(
            visit.entity, "withdraw", self.name, value=visit.left - visit.asked
        )
        if self._withdrawn_at != visit.left:
            self._withdrawn_at, self._withdrawn = visit.left, {}
        self._withdrawn[id(request)] = request, visit, entry

    def _put_back(self, request: Any, visit: Visit, entry: Entry) -> Visit:
        """To take a request out and put it back at the same instant only reorders the queue."""
        self._book.strike(entry, visit)
        visit.left, visit.outcome = math.nan, "waiting"
        self.open[id(request)] = request, visit
        return visit

    def _end(self, request: Any) -> Visit:
        visit = self.open.pop(id(request))[1]
        visit.left = self._book.now
        self._book.keep(visit)
        return visit

    def _queue_changes(self, queue: Any) -> Changes:
        self._note_queue(len(queue))
        return self._queue.changes(queue)

    def _owner(self, request: Any) -> Entity | None:
        return self._book.entity_of(getattr(request, "proc", None)) or self._book.actor


class ServersLog(PlaceLog):
    """Each grant takes the free server with the lowest number."""

    def __init__(self, book: Logbook, place: Place, monitor: Occupancy) -> None:
        super().__init__(book, place)
        self._monitor = monitor
        self._free: list[int] = []
        self._numbered = 0
        self._capacity, self._made = math.nan, book.now
        self._note_capacity = book.follower(self.name, "capacity")
        self._note_queue(0)
        self._look_at_capacity()

    def _look_at_capacity(self) -> None:
        if (capacity := self.original.capacity) != self._capacity:
            # A schedule sets its first value as the place is made, which is no change.
            if self._book.now > self._made:
                self._book.write(self._book.actor, "capacity", self.name, value=capacity)
            self._capacity = capacity
            self._note_capacity(capacity)

    def _grant(self, visit: Visit) -> None:
        if not self._free:
            self._numbered += 1
            self._free.append(self._numbered)
        visit.granted, visit.unit = self._book.now, heapq.heappop(self._free)
        visit.outcome = "in service"
        self._book.write(visit.entity, "grant", self.name, visit.unit, visit.granted - visit.asked)

    def _release(self, request: Any) -> tuple[Visit, Entry]:
        visit = self._end(request)
        visit.outcome = "released"
        heapq.heappush(self._free, visit.unit or 0)
        held = visit.left - visit.granted
        return visit, self._book.write(visit.entity, "release", self.name, visit.unit, held)


class ResourceLog(ServersLog):
    def __init__(self, book: Logbook, place: Place, monitor: Occupancy) -> None:
        super().__init__(book, place, monitor)
        self._users = Mirror(list, lambda _: False)
        self._preempted = monitor.preempted
        self._last_out: tuple[Visit, Entry] | None = None
        monitor.listeners.append(self._look)
        self._look(0)

    def close(self) -> None:
        self._look(0)
        super().close()

    def _look(self, _: float) -> None:
        self._look_at_capacity()
        came, gone = self._queue_changes(self.original.put_queue)
        started, ended = self._users.changes(self.original.users)
        for request in came + started:
            if id(request) not in self.open:
                self._ask(request, self._owner(request), getattr(request, "priority", None))
        for request in self._those("in service", ended):
            self._last_out = self._release(request)
        for request in self._those("waiting", started):
            self._grant(self.open[id(request)][1])
        for request in self._those("waiting", gone):
            self._withdraw(request)
        # The monitor counts a preemption only after the user has left.
        if self._monitor.preempted > self._preempted and self._last_out:
            self._last_out[0].outcome, self._last_out[1].event = "preempted", "preempt"
        self._preempted = self._monitor.preempted

    def _those(self, outcome: str, requests: list[Any]) -> Iterator[Any]:
        for request in requests:
            if id(request) in self.open and self.open[id(request)][1].outcome == outcome:
                yield request


class StationLog(ServersLog):
    """A visit starts in steps: it leaves any queue, its wait is noted, and it is scheduled."""

    def __init__(self, book: Logbook, place: Place, monitor: Occupancy) -> None:
        super().__init__(book, place, monitor)
        self._queue = Mirror(list)  # of each visit, its duration and when it came
        self._gone: list[Any] = []  # the one that has left the queue, and is about to start
        self._starting: list[Any] = []
        monitor.listeners.append(self._look)
        monitor.wait.listeners.append(self._start)

    def see(self, event: simpy.Event) -> None:
        """Of every event that is scheduled."""
        if not self._starting:
            return
        starting = self._starting[-1]
        is_latest = self._book.stand_ins[-1:] and self._book.stand_ins[-1].place == self.name
        if is_latest and (event is starting or (starting is self and isinstance(event, VisitCore))):
            self.open[id(event)] = event, self.open.pop(id(self._starting.pop()))[1]
            self._book.stand_ins.pop()
            event.callbacks.insert(0, self._release)  # before the next visit takes the server

    def _look(self, _: float) -> None:
        self._look_at_capacity()
        came, gone = ([each[0] for each in own] for own in self._queue_changes(self.original.queue))
        self._gone = gone
        for event in came:
            if event in gone:  # the model has only rewritten its entry
                gone.remove(event)
            else:
                self._ask(event, self._book.actor)
        is_starting = self._monitor.busy > self._numbered - len(self._free)
        while len(self._gone) > is_starting:
            self._withdraw(self._gone.pop(0))

    def _start(self, _: float) -> None:
        if self._gone:
            event = self._gone.pop(0)
            visit = self.open[id(event)][1]
        else:
            event = self  # until the event shows itself
            visit = self._ask(event, self._book.actor)
        self._grant(visit)
        self._starting.append(event)
        self._book.stand_in_for(visit)  # whose service time is drawn next


class StockLog(PlaceLog):
    """A get is a request until it is granted."""

    _HAS_AMOUNTS = True

    def __init__(self, book: Logbook, place: Any) -> None:
        super().__init__(book, place)
        note_level = book.follower(self.name, "level")
        note_level(place.monitor.level)
        place.monitor.listeners.append(note_level)
        place.monitor.gets.listeners.append(self._look)
        self._look(0)

    def done(self, event: Any, is_put: bool) -> None:
        """A put or a get has succeeded."""
        entity = self._owner(event)
        if is_put:
            value = event.item if hasattr(event, "item") else getattr(event, "amount", None)
        else:
            value = getattr(event, "amount", event.value)
            if id(event) not in self.open:
                self._ask(event, entity)
            visit = self._end(event)
            entity, visit.granted, visit.outcome = visit.entity, visit.left, "got"
        self._book.write(entity, "put" if is_put else "get", self.name, value=value)

    def _look(self, _: float) -> None:
        came, gone = self._queue_changes(self.original.get_queue)
        for get in came:
            if not get.triggered:
                self._ask(get, self._owner(get), getattr(get, "amount", None))
        for get in gone:
            if id(get) in self.open:
                self._withdraw(get)


def log_of(book: Logbook, place: Place) -> PlaceLog:
    monitor = place.monitor
    if not isinstance(monitor, Occupancy):
        return StockLog(book, place)
    return (StationLog if isinstance(place, Station) else ResourceLog)(book, place, monitor)


def _original(place: Place) -> Any:
    return place.original if isinstance(place, Watched) else place
