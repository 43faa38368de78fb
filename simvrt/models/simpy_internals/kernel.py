"""SimPy's environment with an alarm."""

import math
from collections.abc import Callable
from heapq import heappop, heappush
from types import MethodType
from typing import Any, Protocol

import simpy
from simpy.core import EmptySchedule, StopSimulation
from simpy.events import NORMAL

from simvrt.errors import UsageError


def bind_early(instance: object, names: tuple[str, ...]) -> None:
    """SimPy saves time by binding its event factories once, but does not do so for a subclass."""
    for name in names:
        setattr(instance, name, getattr(instance, name))


class Shift(Protocol):
    due: float

    def change(self) -> None:
        """Happens now, and moves `due` on."""

    def awaited(self) -> float:
        """When a change will next let in someone who waits; infinity if none will."""


class Environment(simpy.Environment):
    """Calls `on_alarm(t)` before it processes an event at a time t at or past the alarm.

    The alarm is no event, so it neither keeps a finished model alive nor shows in `peek()`. Nor is
    a change of shift, unless someone waits for it. It comes before any event at its time.
    """

    now: float = 0  # shadows SimPy's property: an attribute is several times quicker to read

    def __init__(self) -> None:
        super().__init__()
        bind_early(self, ("process", "timeout", "event"))
        self.now = 0
        self.alarm = self._next_stop = math.inf
        self.shifts: list[Shift] = []
        self.ends_by_time = False
        self.on_alarm: Callable[[float], None] = lambda time: None
        self.at_start: list[Callable[[], None]] = []  # called once, before the first event
        self.last_awaited: float | None = None  # the time of the latest event with a callback
        self.halted = False
        self.started = False
        self._refused = False  # whether a halt has already ended a call of `run`

    def move_to(self, time: float) -> None:
        self._now = self.now = time

    def halt(self) -> None:
        """Process no further event."""
        self.halted = True
        self.set_alarm(-math.inf)

    def set_alarm(self, time: float) -> None:
        self.alarm = self._next_stop = time
        for shift in self.shifts:
            self._next_stop = min(self._next_stop, shift.due)

    def succeed_after(self, event: simpy.Event, delay: float, value: Any) -> None:
        """Turn a pending event into a timeout."""
        event._ok = True
        event._value = value
        heappush(self._queue, (self.now + delay, NORMAL, next(self._eid), event))

    def peek(self) -> float:
        return min([super().peek(), *(shift.awaited() for shift in self.shifts)])

    def step(self) -> None:
        self._start()
        if self._refused:
            raise UsageError(
                f"The run ended at time {self.now:g}, but the model goes on running the clock. "
                "Leave that to simvrt, or keep the model's own loop and use until=None."
            )
        if not self._queue and not self._wake():
            raise EmptySchedule
        if self._queue[0][0] >= self._next_stop and self._ring():
            self._refused = True
            raise StopSimulation(None)
        self.now, *_, event = self._queue[0]
        if event.callbacks:
            self.last_awaited = self.now
        super().step()

    def advance(self) -> None:
        """`step` until halted or out of events."""
        # SimPy's way to trace events is to replace `step`. vars(self) would slow every attribute.
        loop = self._loop if self.step == MethodType(Environment.step, self) else self.run
        self._start()
        try:
            if not self.halted:
                loop()
        except StopSimulation:  # raised by the model
            self.halt()

    def _loop(self) -> None:
        """`step` inlined, which saves a tenth of a model's time."""
        queue = self._queue
        while queue or self._wake():
            if queue[0][0] >= self._next_stop and self._ring():
                return
            now, _, _, event = heappop(queue)
            self._now = self.now = now
            callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
            for callback in callbacks:
                self.last_awaited = now
                callback(event)
            if not event._ok and not event.defused:
                raise event._value

    def raise_unseen_failure(self) -> None:
        """SimPy raises a process's exception one event later, which a halt would prevent."""
        for *_, event in self._queue:
            if not event._ok and not event.defused and not event.callbacks:
                raise event._value

    def _start(self) -> None:
        self.started = True
        while self.at_start:
            self.at_start.pop()()

    def _wake(self) -> bool:
        """With no event left, whether a change of shift brings one."""
        self._change_shifts()
        return bool(self._queue)

    def _ring(self) -> bool:
        if self.shifts:
            self._change_shifts()
        if not self.halted and self._queue[0][0] >= self.alarm:
            self.on_alarm(self._queue[0][0])
        return self.halted

    def _change_shifts(self) -> None:
        while self.shifts and not self.halted:
            shift, upcoming = min(self.shifts, key=lambda each: each.due), super().peek()
            wanted = upcoming < math.inf or self.ends_by_time or self.peek() < math.inf
            if shift.due > upcoming or shift.due == math.inf or not wanted:
                return
            if shift.due >= self.alarm:
                self.on_alarm(shift.due)
            if not self.halted:
                self.move_to(shift.due)
                shift.change()
                self.set_alarm(self.alarm)
