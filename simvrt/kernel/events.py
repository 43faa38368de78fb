"""SimPy's events, made quick.

Each comes in two parts. The *core* holds the state and the methods that run all the time, and is a
C structure once compiled. The class that a model meets adds SimPy's own as a second base, and so
has all of SimPy's other methods and passes `isinstance`.

SimPy gives every event a list of callbacks. Most events have at most an action of their own and
one process that waits, so a core keeps just those. It makes the list when anyone asks for
`callbacks`, and from then on the list alone counts.

Models often hang attributes of their own on events, so all other names here start with `_`.
"""

from collections.abc import Callable
from types import GeneratorType
from typing import Any

import simpy
from simpy import events as theirs
from simpy.events import NORMAL, PENDING, URGENT, ConditionValue

from simvrt.kernel import native
from simvrt.kernel.agenda import Agenda
from simvrt.kernel.failures import invalid_yield, without_kernel_frames
from simvrt.kernel.likeness import LikeSimpys

_RETURNED = object()


class EventCore:
    def __init__(self, *arguments: Any, **options: Any) -> None:
        """Only for those who call the class. The environment's methods skip this."""
        self._set_up(None)  # type: ignore[arg-type]
        super().__init__(*arguments, **options)

    def _set_up(self, env: Agenda) -> None:
        self.env = env
        self._value: Any = PENDING
        self._ok: bool | None = None
        self._acts = False  # whether `_act` comes first when it is processed
        self._waiter: EventCore | None = None  # a process or a condition, which comes next
        self._listed: list[Callable[[Any], None]] | None = None  # the callbacks, once asked for
        self._is_processed = False

    # ---- What SimPy's events have

    @property
    def callbacks(self) -> Any:
        if self._listed is None and not self._is_processed:
            self._listed = [self._act_as_callback] if self._acts else []
            if self._waiter is not None:
                self._listed.append(self._waiter._callback())
            self._waiter = None
        return self._listed

    @callbacks.setter
    def callbacks(self, callbacks: Any) -> None:
        self._listed, self._is_processed, self._waiter = callbacks, callbacks is None, None

    @property
    def triggered(self) -> bool:
        return self._value is not PENDING

    @property
    def processed(self) -> bool:
        return self._is_processed

    @property
    def ok(self) -> bool:
        if self._ok is None:
            raise AttributeError(f"{self} has not been triggered, so it has no `ok` yet")
        return self._ok

    def succeed(self, value: Any = None) -> Any:
        self._finish(value)
        return self

    def __and__(self, other: Any) -> Any:
        return new_condition(Condition, self.env, (self, other), True)

    def __or__(self, other: Any) -> Any:
        return new_condition(Condition, self.env, (self, other), False)

    # ---- What the kernel uses

    def _finish(self, value: Any) -> None:
        """`succeed`, for the kernel's own calls."""
        if self._value is not PENDING:
            raise RuntimeError(f"{self} has already been triggered")
        self._ok, self._value = True, value
        self.env.add_now(self, NORMAL)

    def _happen(self) -> None:
        """Processes an event whose callbacks nobody has asked for."""
        waiter, self._waiter, self._is_processed = self._waiter, None, True
        if self._acts:
            self._act()
        if waiter is not None:
            waiter._wake(self)

    def _act(self) -> None:
        """What a subclass does when it is processed, such as to let the next request in."""

    def _act_first(self) -> None:
        """Makes `_act` the first of the callbacks."""
        self._acts = True
        if self._listed is not None:
            self._listed.insert(0, self._act_as_callback)

    def _act_as_callback(self, event: Any) -> None:
        self._act()

    def _wait_for(self, event: Any) -> bool:
        """Has `_wake` called when that event is processed. False if it already has been."""
        if isinstance(event, EventCore):
            ours = event
            if ours._is_processed:
                return False
            if ours._listed is None and ours._waiter is None:
                ours._waiter = self
                return True
        if event.callbacks is None:
            return False
        event.callbacks.append(self._callback())
        return True

    def _leave_quick(self, event: Any) -> bool:
        """Stops waiting for that event. False unless this was the waiter of a quick one."""
        ours = event if isinstance(event, EventCore) else None
        if ours is None or ours._waiter is not self:
            return False
        ours._waiter = None
        return True

    def _wake(self, event: Any) -> None:
        """For the subclasses that wait."""
        raise NotImplementedError

    def _callback(self) -> Any:
        """`_wake`, as the method that SimPy expects to find among callbacks."""
        raise NotImplementedError


class TimeoutCore(EventCore):
    def _start(self, env: Agenda, delay: Any, value: Any) -> None:
        if env.onlooker is not None:
            delay = env.onlooker.delays(self, delay, env._active_proc, None)
        if delay < 0:
            raise ValueError(f"Negative delay {delay}")
        self._set_up(env)
        self._ok, self._value, self._delay = True, value, delay
        env.add_after(self, delay)


class ProcessCore(EventCore):
    _entry: Any

    def _start(self, env: Agenda, generator: Any) -> None:
        if type(generator) is not GeneratorType and not hasattr(generator, "throw"):
            raise ValueError(f"{generator} is not a generator.")
        self._set_up(env)
        first: EventCore = native.new(Initialize)
        first._set_up(env)
        first._ok, first._value, first._waiter = True, None, self
        self._generator = generator
        self._target: Any = first
        if env.registrar is not None:
            self._entry = env.registrar.enter(generator)
        env.add_now(first, URGENT)
        if env.onlooker is not None:
            env.onlooker.begins(self, generator)

    def _set_up(self, env: Agenda) -> None:
        EventCore._set_up(self, env)
        self._notes: Any = None  # the onlooker's
        self._entry = None  # the registrar's

    def _wake(self, event: Any) -> None:
        """Runs the generator until it waits for an event that is still to come, or ends."""
        self.env._active_proc = self
        if self.env.onlooker is not None:
            self.env.onlooker.resumes(self._notes, event)
        while True:
            event = self._next_event(event)
            if event is _RETURNED:
                self._target = None
                if self._entry is not None and self.env.registrar is not None:
                    self.env.registrar.leave(self._entry)
                self.env.add_now(self, NORMAL)
                if self.env.onlooker is not None:
                    self.env.onlooker.ends(self._notes)
                break
            if not isinstance(event, EventCore) and not hasattr(event, "callbacks"):
                raise invalid_yield(event, self._generator)
            if self._wait_for(event):
                self._target = event
                if self.env.onlooker is not None and _is_pending(event):
                    self.env.onlooker.waits(self._notes, self._generator, event)
                break
        self.env._active_proc = None

    def _next_event(self, event: Any) -> Any:
        """What the generator yields after this event. If it ends, its result is noted."""
        ours = event if isinstance(event, EventCore) else None
        try:
            if ours is not None and ours._ok is True:
                event = native.send(self._generator, ours._value, _RETURNED)
            elif event._ok:
                event = native.send(self._generator, event._value, _RETURNED)
            else:
                event._defused = True
                copy = type(event._value)(*event._value.args)  # each process may change its own
                copy.__cause__ = event._value
                event = self._generator.throw(copy)
        except StopIteration as stop:
            self._ok, self._value = True, stop.value
            return _RETURNED
        except BaseException as error:
            self._ok, self._value = False, without_kernel_frames(error)
            return _RETURNED
        if event is _RETURNED:
            self._ok, self._value = True, None
        return event

    def interrupt(self, cause: Any = None) -> None:
        if self._value is not PENDING:
            raise RuntimeError(f"{self} has terminated and cannot be interrupted.")
        if self is self.env._active_proc:
            raise RuntimeError("A process is not allowed to interrupt itself.")
        event: InterruptionCore = native.new(Interruption)
        event._set_up(self.env)
        event._ok, event._value, event._defused = False, simpy.Interrupt(cause), True
        event.process, event._acts = self, True
        self.env.add_now(event, URGENT)

    def _callback(self) -> Any:
        return self._resume

    def _resume(self, event: Any) -> None:
        self._wake(event)


class InterruptionCore(EventCore):
    process: ProcessCore
    _defused: bool

    def _act(self) -> None:
        """Takes the process off the event that it waits for, and throws the interrupt into it."""
        process = self.process
        if process._value is not PENDING:
            return
        if not process._leave_quick(process._target):
            process._target.callbacks.remove(process._resume)
        process._wake(self)


class ConditionCore(EventCore):
    def _start(self, env: Agenda, events: tuple[Any, ...], needs_all: bool) -> None:
        self._set_up(env)
        self._events, self._count = events, 0
        self._evaluate = _ALL if needs_all else _ANY
        if not events:
            self._finish(ConditionValue())
            return
        for event in events:
            if event.env != env:
                raise ValueError("It is not allowed to mix events from different environments")
        for event in events:
            if not self._wait_for(event):
                self._wake(event)
        self._act_first()

    def _wake(self, event: Any) -> None:
        if self._value is not PENDING:
            return
        self._count += 1
        if not event._ok:
            event._defused = True
            self.fail(event._value)  # type: ignore[attr-defined]
        elif self._evaluate is _ANY or self._evaluate(self._events, self._count):
            self._finish(None)

    def _act(self) -> None:
        """Stops waiting for the other parts, and takes those that have happened as its value."""
        value = native.new(ConditionValue)
        happened: list[Any] = []
        value.events = happened
        for event in self._events:
            self._stop_waiting_for(event)
            if isinstance(event, _THEIR_CONDITION):
                event._remove_check_callbacks()
                event._populate_value(value)
            elif event.processed:
                happened.append(event)
        if self._ok:
            self._value = value

    def _stop_waiting_for(self, event: Any) -> None:
        if not self._leave_quick(event) and event.callbacks and self._check in event.callbacks:
            event.callbacks.remove(self._check)

    def _callback(self) -> Any:
        return self._check

    def _check(self, event: Any) -> None:
        self._wake(event)


_ALL, _ANY = theirs.Condition.all_events, theirs.Condition.any_events
_THEIR_CONDITION = theirs.Condition  # which is quicker to find here


def _is_pending(event: Any) -> bool:
    if type(event) is Timeout:  # far quicker than `isinstance`
        return False
    ours = event if isinstance(event, EventCore) else None
    return (getattr(event, "_value", None) if ours is None else ours._value) is PENDING


def new_condition(kind: Any, env: Agenda, events: tuple[Any, ...], needs_all: bool) -> Any:
    if env._simpys_events and kind is Condition:
        return theirs.Condition(env, _ALL if needs_all else _ANY, events)  # type: ignore[arg-type]
    condition: ConditionCore = native.new(kind)
    condition._start(env, events, needs_all)
    return condition


class Event(EventCore, simpy.Event, metaclass=LikeSimpys):
    pass


class Initialize(EventCore, theirs.Initialize, metaclass=LikeSimpys):
    pass


class Timeout(TimeoutCore, simpy.Timeout, metaclass=LikeSimpys):
    pass


class Process(ProcessCore, simpy.Process, metaclass=LikeSimpys):
    pass


class Interruption(InterruptionCore, theirs.Interruption, metaclass=LikeSimpys):
    pass


class Condition(ConditionCore, theirs.Condition, metaclass=LikeSimpys):
    pass


class AllOf(ConditionCore, simpy.AllOf, metaclass=LikeSimpys):
    pass


class AnyOf(ConditionCore, simpy.AnyOf, metaclass=LikeSimpys):
    pass
