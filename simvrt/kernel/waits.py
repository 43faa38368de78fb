"""Who waits for what, read from SimPy's events and processes."""

import dis
from collections.abc import Callable, Iterator
from functools import lru_cache
from types import CodeType
from typing import Any

from simpy.events import Condition, Event, Process


def cannot_happen(event: Event, hopeless: Callable[[Event], bool]) -> bool:
    """`hopeless` answers for a pending event that is no condition."""
    if event.triggered:
        return False
    if not isinstance(event, Condition):
        return hopeless(event)
    parts = [cannot_happen(part, hopeless) for part in event._events]
    return any(parts) if event._evaluate is Condition.all_events else all(parts)


def is_a_choice_of(event: Event | None, part: Event) -> bool:
    """Whether the event is a condition that could be met without this part of it."""
    if not isinstance(event, Condition) or event._evaluate is Condition.all_events:
        return False
    return any(each is part or is_a_choice_of(each, part) for each in event._events)


def pending_parts(event: Event) -> Iterator[Event]:
    """The event itself, or those that its condition still waits for."""
    if isinstance(event, Condition):
        for part in event._events:
            yield from pending_parts(part)
    elif not event.triggered:
        yield event


def waiters(event: Event) -> Iterator[Process]:
    """The processes that wait for the event, by itself or in a condition."""
    for callback in event.callbacks or ():
        owner = getattr(callback, "__self__", None)
        if isinstance(owner, Process):
            yield owner
        elif isinstance(owner, Condition) and owner is not event and not owner.triggered:
            yield from waiters(owner)


def waits_in_a_loop(process: Process) -> bool:
    """As a worker or a supplier does, where a customer passes once. A parent's loop counts."""
    generator: Any = process._generator
    while frame := getattr(generator, "gi_frame", None):
        if _is_in_a_loop(frame.f_code, frame.f_lasti):
            return True
        generator = generator.gi_yieldfrom
    return any(map(waits_in_a_loop, waiters(process)))


@lru_cache(maxsize=256)
def _is_in_a_loop(code: CodeType, place: int) -> bool:
    """Whether the code jumps back over that place, other than to repeat a `yield from`."""
    jumps = (step for step in dis.get_instructions(code) if step.opcode in dis.hasjrel)
    return any(
        jump.argval <= place < jump.offset and "NO_INTERRUPT" not in jump.opname for jump in jumps
    )


def parts_to_come(event: Event | None) -> Iterator[Event]:
    """As `pending_parts`, but with those that are triggered and not yet due, such as timeouts."""
    if isinstance(event, Condition):
        for part in event._events:
            yield from parts_to_come(part)
    elif event is not None and not event.processed:
        yield event


def due_times(env: Any) -> dict[int, float]:
    """When each event that is scheduled will happen, by its id."""
    return {id(event): float(time) for time, _, _, event in env._queue}


def function_of(process: Process) -> str:
    """The name of its function, and for a method that of the class too."""
    generator: Any = process._generator
    name = getattr(generator, "__name__", type(generator).__name__)
    qualified = str(getattr(generator, "__qualname__", name)).rpartition("<locals>.")[2]
    return qualified if qualified.endswith(name) else name
