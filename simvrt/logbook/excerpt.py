"""A finished log, or the part of it that meets some conditions."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias, get_args

from simvrt.errors import UsageError, unknown
from simvrt.kernel.classes import family_of
from simvrt.logbook.book import Course, Entity, Entry, Event, Visit
from simvrt.logbook.scribe import Scribe, Unfinished

Names: TypeAlias = str | Iterable[str]


@dataclass(frozen=True)
class Excerpt:
    """From `since` to `until`. The visits and the courses may begin earlier, and end later."""

    entries: list[Entry]
    visits: list[Visit]  # in the order in which they were asked for
    courses: dict[tuple[str, str], Course]  # by place, and "queue", "capacity" or "level"
    unfinished: list[Unfinished]
    since: float
    until: float
    warmed_up: float  # the time at which the warm-up ended
    run_end: float
    whole: "Excerpt | None" = None  # the log that this is a part of, if it is one

    @classmethod
    def of(cls, scribe: Scribe) -> "Excerpt":
        book = scribe.book
        since, until = max(book.since, scribe.start), min(book.until, scribe.end)
        parts = book.entries, book.visits, book.courses, scribe.unfinished
        return cls(*parts, since, until, scribe.warmed_up, scribe.end)

    def where(
        self,
        between: tuple[float, float] | None,
        entity: Names | None,
        place: Names | None,
        event: Names | None,
    ) -> "Excerpt":
        whole = self.whole or self
        part = replace(self, whole=whole)._between(*span_of(between))
        if entity is not None:
            part = part._of_entities(_known("entity", entity, whole._entity_names()))
        if place is not None:
            part = part._at(_known("place", place, whole._place_names()))
        if event is not None:
            events = _known("event", event, get_args(Event))
            part = replace(part, entries=[each for each in part.entries if each.event in events])
        return part

    def course(self, place: str, what: str) -> Course:
        """The part that counts from `since` to `until`."""
        times, values = self.courses[place, what]
        first, last = max(bisect_right(times, self.since) - 1, 0), bisect_right(times, self.until)
        return Course(times[first:last], values[first:last])

    def _between(self, since: float, until: float) -> "Excerpt":
        first = bisect_left(self.entries, since, key=lambda each: each.time)
        last = bisect_right(self.entries, until, key=lambda each: each.time)
        return replace(
            self,
            entries=self.entries[first:last],
            visits=[each for each in self.visits if each.asked <= until and not each.left < since],
            since=max(self.since, since),
            until=min(self.until, until),
        )

    def _of_entities(self, names: set[str]) -> "Excerpt":
        def is_wanted(entity: Entity | None) -> bool:
            while entity and names.isdisjoint((entity.name, entity.kind)):
                entity = entity.parent if entity.is_awaited else None
            return entity is not None

        return replace(
            self,
            entries=[each for each in self.entries if is_wanted(each.entity)],
            visits=[each for each in self.visits if is_wanted(each.entity)],
            unfinished=[each for each in self.unfinished if is_wanted(each.entity)],
        )

    def _at(self, names: set[str]) -> "Excerpt":
        places = {each.place for each in self.entries if each.place}
        places = {each for each in places if each in names or family_of(each) in names}
        return replace(
            self,
            entries=[each for each in self.entries if each.place in places],
            visits=[each for each in self.visits if each.place in names],
            courses={key: each for key, each in self.courses.items() if key[0] in names},
        )

    def _entity_names(self) -> list[str]:
        rows: list[Entry | Visit | Unfinished] = [*self.entries, *self.visits, *self.unfinished]
        seen = (each.entity for each in rows)
        entities = dict.fromkeys(own for each in seen if each for own in (each.whole, each))
        kinds = dict.fromkeys(each.kind for each in entities)
        return [*kinds, *(each.name for each in entities if each.name not in kinds)]

    def _place_names(self) -> list[str]:
        places = dict.fromkeys(each.place for each in self.entries if each.place)
        families = (family_of(each) or each for each in places)
        return list(dict.fromkeys([*(place for place, _ in self.courses), *families, *places]))


def span_of(between: Any) -> tuple[float, float]:
    if between is None:
        return -math.inf, math.inf
    ends = list(between) if isinstance(between, Iterable) else []
    if len(ends) != 2 or not all(isinstance(each, Real) for each in ends) or not ends[0] <= ends[1]:
        raise UsageError(f"between is a first and a last time, such as (0, 60), not {between!r}.")
    return float(ends[0]), float(ends[1])


def _known(what: str, wanted: Names, known: Collection[str]) -> set[str]:
    names = (
        list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    )
    for name in names:
        if name not in known:
            raise unknown(what, name, known)
    return set(names)
