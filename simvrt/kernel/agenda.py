"""The time, and the events that are due: the part of the environment that events need."""

from collections.abc import Callable
from itertools import count
from typing import Any

import simpy
from simpy.events import NORMAL

from simvrt.kernel import native
from simvrt.kernel.delays import checked_delay


class Onlooker:
    """Is told what the processes do. See `simvrt.recording.news.follower`."""

    def begins(self, process: Any, generator: Any) -> None:
        raise NotImplementedError

    def ends(self, own: Any) -> None:
        """`own` holds the `_notes` that `begins` left on the process, if any."""
        raise NotImplementedError

    def delays(self, event: Any, length: Any, process: Any, station: Any) -> Any:
        """Gives the length as a plain number. It is that of a process, or of a station."""
        raise NotImplementedError

    def resumes(self, own: Any, event: Any) -> None:
        raise NotImplementedError

    def waits(self, own: Any, generator: Any, event: Any) -> None:
        """For something that has no set time yet."""
        raise NotImplementedError


class Registrar:
    """Is told of each process as it starts and as it ends. See `census.py`."""

    def enter(self, generator: Any) -> Any:
        """Gives what `leave` is to be called with, or None."""
        raise NotImplementedError

    def leave(self, entry: Any) -> None:
        raise NotImplementedError


class Agenda:
    """`_queue`, `_eid` and `_active_proc` are as in SimPy, so its code and its tracers work."""

    # In plain Python, the slot for `now` hides SimPy's slower property of that name.
    __slots__ = (
        "_active_proc",
        "_eid",
        "_queue",
        "_replacement",
        "_simpys_events",
        "_untraced",
        "now",
        "onlooker",
        "registrar",
        "started",
    )

    def __init__(self) -> None:
        self.now: Any = 0  # an int, a float or a Fraction, as the model's delays are
        self._queue: list[tuple[Any, Any, int, Any]] = []
        self._eid = count()
        self._active_proc: Any = None
        self._untraced = False  # whether it is known that nobody has replaced `schedule`
        self._simpys_events = False  # whether a program has changed SimPy's classes of events
        self._replacement: Callable[..., None] | None = None
        self.onlooker: Onlooker | None = None
        self.registrar: Registrar | None = None
        self.started = False  # whether the clock has

    @property
    def schedule(self) -> Callable[..., None]:
        """SimPy's method. It is a property so that we learn when a model replaces it."""
        return self._schedule if self._replacement is None else self._replacement

    @schedule.setter
    def schedule(self, replacement: Callable[..., None]) -> None:
        self._replacement, self._untraced = replacement, False

    @schedule.deleter
    def schedule(self) -> None:
        self._replacement = None

    def _schedule(self, event: simpy.Event, priority: int = NORMAL, delay: Any = 0) -> None:
        delay = self._checked(delay)
        if self._untraced:
            native.push(self._queue, (self.now + delay, priority, next(self._eid), event))
        else:
            simpy.Environment.schedule(self, event, priority, delay)  # type: ignore[arg-type]

    def _checked(self, delay: Any) -> Any:
        """Every delay passes through here, so a bad one is refused where the model gives it."""
        if (type(delay) is float or type(delay) is int) and float(delay) >= 0:
            return delay
        return checked_delay(delay)

    def _time_since(self, then: Any) -> float:
        """Ints and Fractions are subtracted before they are rounded."""
        if type(self.now) is float and type(then) is float:
            return float(self.now) - float(then)
        return float(self.now - then)

    def add_now(self, event: Any, priority: int) -> None:
        if self._untraced:
            native.push(self._queue, (self.now, priority, next(self._eid), event))
        else:
            self.schedule(event, priority, 0)

    def add_after(self, event: Any, delay: Any) -> None:
        if self._untraced:
            time = self.now + self._checked(delay)
            native.push(self._queue, (time, NORMAL, next(self._eid), event))
        else:
            self.schedule(event, NORMAL, delay)
