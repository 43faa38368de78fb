"""The entities of a run, and what is written of them."""

import math
from collections import Counter, deque
from collections.abc import Callable, MutableSequence
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any, Literal, NamedTuple

import simpy

from simvrt.kernel import waits
from simvrt.kernel.environment import Environment
from simvrt.logbook.values import Values

Event = Literal[
    "start",
    "end",
    "fail",
    "interrupt",
    "request",
    "grant",
    "release",
    "withdraw",
    "preempt",
    "put",
    "get",
    "draw",
    "record",
    "set",
    "add",
    "capacity",
]
RECENT = 6  # entries that are always kept, of each entity and of the run


class Entity:
    """A process. Of one `kind`, they are numbered from 1. It was started by its `parent`."""

    def __init__(self, kind: str, counts: Counter[str], parent: "Entity | None") -> None:
        self.parent, self._counts = parent, counts
        self.is_awaited = False  # whether its parent waits for it, and so it is a step of that one
        self.recent: deque[Entry] = deque(maxlen=RECENT)
        self.started, self.ended = math.nan, math.nan
        self.kind = ""
        self.call(kind, is_given=False)

    def call(self, kind: str, is_given: bool = True) -> None:
        if kind != self.kind:
            self._counts[kind] += 1
            self.kind, self._number, self._is_given = kind, self._counts[kind], is_given

    @property
    def name(self) -> str:
        """A name that the model gave has a number only if several have it."""
        is_unique = self._is_given and self._counts[self.kind] == 1
        return self.kind if is_unique else f"{self.kind} {self._number}"

    @property
    def whole(self) -> "Entity":
        """The one whose step it is, or itself."""
        entity = self
        while entity.is_awaited and entity.parent:
            entity = entity.parent
        return entity


@dataclass(slots=True)
class Entry:
    time: float
    entity: Entity | None  # None outside any process
    event: Event
    place: str | None = None
    unit: int | None = None
    value: Any = None  # a number, a text or an entity
    is_an_amount: bool = False  # whether a request's value is that, and no priority


@dataclass(slots=True)
class Visit:
    """One request at a resource or a station, or one get. A time is NaN until it has come."""

    entity: Entity | None
    place: str
    asked: float
    number: int  # in the order of asking
    granted: float = math.nan
    left: float = math.nan
    unit: int | None = None
    outcome: Literal["waiting", "in service", "released", "withdrawn", "preempted", "got"] = (
        "waiting"
    )


class _StandIn(NamedTuple):
    """A station draws a service time in no process, or in that of the customer before."""

    entity: Entity | None
    place: str
    time: float
    process: int  # the id of the one that is running


class Course(NamedTuple):
    """A value that holds from each time until the next."""

    times: list[float]
    values: list[float]


def _remove(items: MutableSequence[Any], item: object, is_late: Callable[[Any], bool]) -> None:
    for back, each in enumerate(takewhile(is_late, reversed(items)), 1):
        if each is item:
            del items[-back]
            return


class Logbook:
    """It keeps what happens from `since` to `until`, and halts the run at `limit` entries."""

    def __init__(self, env: Environment, since: float, until: float, limit: float) -> None:
        self._env, self.since, self.until, self._limit = env, since, until, limit
        self.entries: list[Entry] = []
        self.visits: list[Visit] = []
        self.courses: dict[tuple[str, str], Course] = {}  # by place and by what it is of
        self.recent: deque[Entry] = deque(maxlen=RECENT)
        self.alive: dict[int, tuple[simpy.Process, Entity]] = {}  # by the id of the process
        self.stand_ins: list[_StandIn] = []
        self.is_full = self.is_closed = False
        self.numbers = count()  # for the visits
        self._counts: Counter[str] = Counter()
        self._values = Values(self.entity_of)

    @property
    def now(self) -> float:
        return float(self._env.now)

    @property
    def actor(self) -> Entity | None:
        process = self._env.active_process
        if self.stand_ins and self.stand_ins[-1][2:] == (self.now, id(process)):
            return self.stand_ins[-1].entity
        return self.entity_of(process)

    def stand_in_for(self, visit: Visit) -> None:
        """Its entity acts until that is taken back, or at the latest until the next event."""
        stand_in = _StandIn(visit.entity, visit.place, self.now, id(self._env.active_process))
        self.stand_ins.append(stand_in)

    def entity_of(self, process: Any) -> Entity | None:
        """None if it has ended, or is no process."""
        return self.alive[id(process)][1] if id(process) in self.alive else None

    def begin(self, process: simpy.Process) -> Entity:
        entity = Entity(waits.function_of(process), self._counts, self.actor)
        self.alive[id(process)], entity.started = (process, entity), self.now
        return entity

    def write(
        self,
        entity: Entity | None,
        event: Event,
        place: str | None = None,
        unit: int | None = None,
        value: object = None,
    ) -> Entry:
        entry = Entry(self.now, entity, event, place, unit)
        if self.is_closed:
            return entry
        is_kept = self.since <= entry.time <= self.until
        entry.value = value if isinstance(value, Entity) else self._values.shown(value)
        self.recent.append(entry)
        if entity:
            entity.recent.append(entry)
        if is_kept and len(self.entries) < self._limit:
            self.entries.append(entry)
        elif is_kept:
            self.is_full = True
            self._env.halt()
        return entry

    def keep(self, visit: Visit) -> None:
        """Once it is over, or the run is."""
        if not self.is_closed and visit.asked <= self.until and not visit.left < self.since:
            self.visits.append(visit)

    def strike(self, entry: Entry, visit: Visit) -> None:
        """Takes back an entry of this instant, and the end of its visit."""
        recent = entry.entity.recent if entry.entity else []
        for entries in self.entries, self.recent, recent:
            _remove(entries, entry, lambda each: each.time == entry.time)
        _remove(self.visits, visit, lambda each: each.left == entry.time)

    def follower(self, place: str, what: str) -> Callable[[float], None]:
        """Gives a function that notes the value now. Of several at one time, the last counts."""
        times, values = self.courses.setdefault((place, what), Course([], []))

        def note(value: float) -> None:
            now = max(self.now, self.since)
            if self.is_closed or self.now > self.until:
                return
            if times and times[-1] == now:
                del times[-1], values[-1]
            if not values or values[-1] != value:
                times.append(now)
                values.append(value)

        return note
