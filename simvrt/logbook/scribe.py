"""Connects a logbook to one run: to its events, its monitors and its draws."""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import simpy
from simpy.events import NORMAL, Initialize, Interruption, Process
from simpy.resources.base import Get, Put

from simvrt.kernel import waits
from simvrt.kernel.failures import described, original_of
from simvrt.kernel.monitors import Counter, Level, Monitor, Tally
from simvrt.kernel.stuck import Place
from simvrt.logbook.book import RECENT, Entity, Entry, Logbook
from simvrt.logbook.draws import LoggedSim
from simvrt.logbook.places import PlaceLog, StationLog, StockLog, log_of
from simvrt.logbook.values import without_addresses
from simvrt.models.sim import Sim
from simvrt.recording.recorder import Recorder
from simvrt.streams import StreamManager


class Unfinished(NamedTuple):
    """A process that had not ended when the run did."""

    entity: Entity
    waits_for: list[str | Entity]  # any one of them, or all
    holds: list[str]


class _Listener(partial[None]):
    """A model may copy an entity that holds a monitor. That copy is not recorded, nor logged."""

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (id,)


class Scribe:
    """Give one to `Experiment.run`."""

    book: Logbook

    def __init__(
        self,
        since: float = -math.inf,
        until: float = math.inf,
        limit: float = math.inf,
    ) -> None:
        self._bounds = since, until, limit
        self.unfinished: list[Unfinished] = []
        self.places: dict[int, PlaceLog] = {}  # by the id of the model's object
        self._stations: list[StationLog] = []
        self._failures: deque[tuple[Entity, BaseException]] = deque(maxlen=RECENT)
        self._of_a_class: Entry | None = None

    def attach(self, streams: StreamManager, recorder: Recorder) -> Sim:
        env = self._env = recorder.env
        self.book = Logbook(env, *self._bounds)
        self.start = self.book.now
        self._recorder, self._schedule = recorder, env.schedule
        env.schedule = self._on_schedule
        recorder.on_monitor.append(self._follow)
        recorder.on_place.append(self._add_place)
        return LoggedSim(streams, recorder, self.book)

    def close(self) -> None:
        """Before the processes are closed, which would let go of all that they hold."""
        book = self.book
        self.end, self.last_actor = book.now, book.actor
        self.warmed_up = float(self._recorder.counted_since)
        for place in self.places.values():
            place.close()
        book.visits.sort(key=lambda visit: visit.number)
        held: dict[Entity | None, list[str]] = {}
        for visit in (visit for each in self.places.values() for _, visit in each.open.values()):
            if visit.unit:
                held.setdefault(_still_running(visit.entity), []).append(
                    f"{visit.place} {visit.unit}"
                )
        due = waits.due_times(self._env)
        self.unfinished = [
            Unfinished(entity, list(self._awaited(process, due)), held.get(entity, []))
            for process, entity in book.alive.values()
        ]
        book.is_closed = True

    def culprit(self, error: BaseException) -> Entity | None:
        """The process in which it was first raised."""
        chain: list[BaseException] = [error]
        while (cause := original_of(chain[-1])) and cause not in chain:
            chain.append(cause)
        return next((entity for entity, own in self._failures if own in chain), self.last_actor)

    def _on_schedule(self, event: simpy.Event, priority: int = NORMAL, delay: Any = 0) -> None:
        self._schedule(event, priority, delay)
        if self.book.is_closed:
            return
        if isinstance(event, Put | Get):
            place = self.places.get(id(event.resource))
            if isinstance(place, StockLog) and event.ok:
                place.done(event, is_put=isinstance(event, Put))
        elif isinstance(event, Initialize):
            self._start(event)
        elif isinstance(event, Process):
            self._end(event)
        elif isinstance(event, Interruption):
            self._interrupt(event)
        else:
            for station in self._stations:
                station.see(event)

    def _start(self, event: simpy.Event) -> None:
        process, book = next(waits.waiters(event)), self.book
        entity = book.begin(process)
        book.write(entity, "start", value=entity.parent)
        event.callbacks.insert(0, partial(self._note_waiter, process, entity))

    def _note_waiter(self, process: Process, entity: Entity, _: simpy.Event) -> None:
        """As it first runs, by when its parent has said what it waits for."""
        waiting = [each for each in waits.waiters(process) if each.target is process]
        entity.is_awaited = entity.parent in map(self.book.entity_of, waiting)

    def _end(self, process: Any) -> None:
        if not (entity := self.book.entity_of(process)):
            return
        del self.book.alive[id(process)]
        entity.ended = self.book.now
        if process.ok:
            self.book.write(entity, "end", value=process.value)
        else:
            self._failures.append((entity, process.value))
            text = described(process.value)
            self.book.write(entity, "fail", value=without_addresses(text))

    def _interrupt(self, event: Any) -> None:
        cause = event.value.cause
        if isinstance(cause, simpy.resources.resource.Preempted):
            cause = cause.by
        self.book.write(self.book.entity_of(event.process), "interrupt", value=cause)

    def _add_place(self, place: Place) -> None:
        log = log_of(self.book, place)
        self.places[id(log.original)] = log
        if isinstance(log, StationLog):
            self._stations.append(log)

    def _follow(self, monitor: Monitor) -> None:
        if isinstance(monitor, Tally) and monitor.classes is not None:  # so not a resource's wait
            # First, since another listener may end the run.
            monitor.listeners.insert(0, _Listener(self._record, "record", monitor.name))
        elif isinstance(monitor, Counter):
            monitor.listeners.append(_Listener(self._record, "add", monitor.name))
        elif isinstance(monitor, Level):
            note = self.book.follower(monitor.name, "level")
            note(monitor.value)
            monitor.listeners += [_Listener(note), _Listener(self._record, "set", monitor.name)]

    def _record(self, event: Any, name: str, value: float) -> None:
        """A class is told first, and its entry stands for both."""
        earlier, self._of_a_class = self._of_a_class, None
        if earlier and str(earlier.place).startswith(f"{name}[") and self._is_last(earlier, value):
            return
        self._of_a_class = self.book.write(self.book.actor, event, name, value=value)

    def _is_last(self, entry: Entry, value: float) -> bool:
        return (entry.time, entry.value) == (self.book.now, value) and entry is self.book.recent[-1]

    def _awaited(self, process: Process, due: dict[int, float]) -> Iterator[str | Entity]:
        for event in waits.parts_to_come(process.target):
            own = self.places.get(id(getattr(event, "resource", None)))
            place = own or next((each for each in self._stations if id(event) in each.open), None)
            if id(event) in due:
                yield f"time {due[id(event)]:.6g}"
            elif place:
                is_put = isinstance(place, StockLog) and isinstance(event, Put)
                yield f"room in {place.name}" if is_put else place.name
            elif isinstance(event, Put | Get):
                yield f"a {type(event.resource).__name__} that is not watched"
            else:
                yield self.book.entity_of(event) or "an event"


def _still_running(entity: Entity | None) -> Entity | None:
    """A step that has ended leaves what it took to the process that waited for it."""
    while entity and entity.is_awaited and not math.isnan(entity.ended):
        entity = entity.parent
    return entity
