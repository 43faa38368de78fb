"""Entries in words."""

from collections.abc import Iterable
from numbers import Integral, Real

from simvrt.display.table import printable
from simvrt.logbook.book import Entity, Entry, Event

# Each has a part that is left out if the entry has no value. A grant's is left out at 0 too.
_PHRASES: dict[Event, tuple[str, str]] = {
    "start": ("starts", ", from {}"),
    "end": ("ends", ", with {}"),
    "fail": ("fails", ": {}"),
    "interrupt": ("is interrupted", ", by {}"),
    "request": ("requests {place}", ", with priority {}"),
    "grant": ("gets {place} {unit}", ", after waiting {}"),
    "release": ("releases {place} {unit}", ", after {}"),
    "withdraw": ("gives up on {place}", ", after {}"),
    "preempt": ("is preempted from {place} {unit}", ", after {}"),
    "put": ("puts into {place}", ": {}"),
    "get": ("gets from {place}", ": {}"),
    "draw": ("draws {place}", " = {}"),
    "record": ("records {place}", " = {}"),
    "set": ("sets {place}", " = {}"),
    "add": ("adds to {place}", ": {}"),
    "capacity": ("changes the capacity of {place}", " to {}"),
}
NO_ENTITY = "(the model)"


def phrase(entry: Entry) -> str:
    """What the entity does."""
    action, rest = _PHRASES[entry.event]
    action = action.format(place=entry.place, unit=entry.unit)
    rest = ": {}" if entry.is_an_amount else rest
    if entry.value is None or (entry.event == "grant" and not entry.value):
        return action
    return action + rest.format(as_text(entry.value))


def as_text(value: object) -> str:
    if isinstance(value, Entity):
        return value.name
    is_rounded = isinstance(value, Real) and not isinstance(value, Integral)
    return f"{float(value):.6g}" if is_rounded else str(value)  # type: ignore[arg-type]


def as_times(times: list[float]) -> list[str]:
    """With equally many decimals: about six digits of the largest, and none that are all 0."""
    digits = len(f"{max(times, default=0):.0f}")
    most = max(6 - digits, 2) if max(times, default=0) >= 1 else 9
    places = next((n for n in range(most) if all(round(t, n) == t for t in times)), most)
    return [f"{time:.{places}f}" for time in times]


def cells(entries: Iterable[Entry]) -> list[list[str]]:
    """The time, the entity and the phrase of each."""
    entries = list(entries)
    return [
        [time, each.entity.name if each.entity else NO_ENTITY, phrase(each)]
        for time, each in zip(as_times([each.time for each in entries]), entries, strict=True)
    ]


def story(time: float, entity: Entity | None, recent: Iterable[Entry]) -> str:
    """Where a run failed. Without an entity, the `recent` entries of the whole run are shown."""
    own = [each for each in (entity.recent if entity else recent) if each.event != "fail"]
    head = f"It failed at time {time:.12g}" + (f", in {printable(entity.name)}." if entity else ".")
    if not own:
        return head
    rows = cells(own)
    width = max(len(row[0]) for row in rows)
    lines = (f"  {t:>{width}}  {what if entity else f'{who} {what}'}" for t, who, what in rows)
    title = f"{head} {'Its' if entity else 'The'} last events:"
    return "\n".join([title, *map(printable, lines)])
