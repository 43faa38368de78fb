"""The entities of a run, and what is written of them."""

import math
import re
import reprlib
from collections import Counter, deque
from collections.abc import Callable, MutableSequence
from dataclasses import dataclass
from itertools import count, takewhile
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import simpy

from simvrt.kernel import waits
from simvrt.kernel.environment import Environment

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
_LONGEST_TEXT = 60

_short = reprlib.Repr()
_short.maxother = _short.maxstring = _LONGEST_TEXT


class Entity:
    """A process. Of one `kind`, they are numbered from 1. It was started by its `parent`."""

    def __init__(self, kind: str, counts: Counter[str], parent: "Entity | None") -> None:
        self.parent, self._counts = parent, counts
        self.is_awaited = False  # whether its parent waits for it, and so it is a step of that one
        self.recent: deque[Entry] = deque(maxlen=RECENT)
        self.started, self.ended = math.nan, math.nan
        self.call(kind, is_given=False)

    def call(self, kind: str, is_given: bool = True) -> None:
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


class Course(NamedTuple):
    """A value that holds from each time until the next."""

    times: list[float]
    values: list[float]


def without_addresses(text: str) -> str:
    """They would differ from one replay to the next."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text)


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
        self.alive: dict[simpy.Process, Entity] = {}
        self.stand_in: list[Entity | None] = []  # who acts, where no process does
        self.is_full = self.is_closed = False
        self.numbers = count()  # for the visits
        self._counts: Counter[str] = Counter()
        self._items: dict[int, tuple[object, str]] = {}  # held, so that no id is used again
        self._item_counts: Counter[str] = Counter()

    @property
    def now(self) -> float:
        return float(self._env.now)

    @property
    def actor(self) -> Entity | None:
        return self.stand_in[-1] if self.stand_in else self.entity_of(self._env.active_process)

    def entity_of(self, process: Any) -> Entity | None:
        """None if it has ended, or is no process."""
        return self.alive.get(process) if isinstance(process, simpy.Process) else None

    def begin(self, process: simpy.Process) -> Entity:
        entity = Entity(waits.function_of(process), self._counts, self.actor)
        self.alive[process], entity.started = entity, self.now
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
        entry.value = self._shown(value, is_kept)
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

    def _shown(self, value: object, is_kept: bool) -> object:
        """As it is now, since the model may change it later."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, Real | str | Entity):
            return value
        if entity := self.entity_of(value):
            return entity
        kind = type(value)
        if kind.__repr__ not in (object.__repr__, simpy.Event.__repr__):
            return without_addresses(_short.repr(value))
        if not is_kept:
            return f"a {kind.__name__}"
        if id(value) not in self._items:
            self._item_counts[kind.__name__] += 1
            self._items[id(value)] = value, f"{kind.__name__} {self._item_counts[kind.__name__]}"
        return self._items[id(value)][1]
