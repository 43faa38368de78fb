"""Records a resource, a store or a container that the model has made from SimPy's classes.

Its class may override anything, so its lists and its rules are left alone. We only compare what
it holds with what it held: before and after it serves a queue, and before the clock moves.
"""

from collections.abc import Callable
from functools import partial
from math import ceil, inf
from numbers import Integral
from typing import Any

import simpy

from simvrt.errors import UsageError, finite, non_negative
from simvrt.kernel.environment import Environment
from simvrt.kernel.lines import Line
from simvrt.kernel.monitors import StateCell
from simvrt.kernel.occupancy import Occupancy, Stock
from simvrt.kernel.requests import ResourceCore, note_release
from simvrt.kernel.transfers import StockCore

_SERVING = "_trigger_put", "_trigger_get"  # every request, release, put and get calls one


class Watched:
    """`original` is the model's object. This one shows its lists to `stuck.py`."""

    def __init__(self, env: Environment, name: str, original: Any, line: Line) -> None:
        self.name, self.original = name, original
        self._env, self._line = env, line
        self._queue: list[Any] = []  # as last seen
        self._asked: dict[Any, Any] = {}  # when each of those was first seen
        self._admitting = 0  # the calls of `_trigger_put` that are under way
        for method in _SERVING:
            setattr(original, method, _Noting(self._serve, method, getattr(original, method)))
        env.poll(self._note)
        self._note()

    @property
    def put_queue(self) -> list[Any]:
        return listed(self.original.put_queue)

    def asked_at(self, request: Any) -> Any:
        return self._asked.get(request, self._env.now)

    def _serve(self, name: str, method: Callable[..., Any], /, *given: Any, **named: Any) -> Any:
        self._note()
        admits = name == "_trigger_put"
        self._admitting += admits
        try:
            return method(*given, **named)
        finally:
            self._note()
            self._admitting -= admits

    def _note_queue(self, queue: list[Any]) -> None:
        """Counts those who have come, and records the waits of those who left with a grant."""
        earlier, self._queue = self._queue, queue
        present = set(queue)
        for request in present.difference(self._asked):
            self._asked[request] = self._env.now
            self._line.requests += 1
        self._set_waiting(len(self._asked))
        for request in sorted(self._asked.keys() - present, key=earlier.index):
            wait = self._env.now - self._asked.pop(request)
            self._set_waiting(len(self._asked))
            if request.triggered and request.ok and self._has_got_it(request):
                self._line.wait.record(float(wait))

    def _note(self) -> None:
        raise NotImplementedError

    def _set_waiting(self, waiting: int) -> None:
        raise NotImplementedError

    def _has_got_it(self, request: Any) -> bool:
        """Of a request that has succeeded."""
        return True


class WatchedResource(Watched):
    def __init__(self, env: Environment, name: str, original: Any, state: StateCell) -> None:
        self.capacity = original.capacity
        self.monitor = Occupancy(env, name, _servers(name, self.capacity), state)
        self.users: list[Any] = list(original.users)
        self._has_grown = False  # whether more are in service than at the last look
        super().__init__(env, name, original, self.monitor)

    def _note(self) -> None:
        original, monitor = self.original, self.monitor
        if original.capacity != self.capacity:
            self.capacity = original.capacity
            monitor.resize(_servers(self.name, self.capacity))
        busy, queue = original.count, listed(original.put_queue)
        self._has_grown = False
        if busy != monitor.busy:
            self._has_grown = _count(self.name, busy) > monitor.busy
            monitor.update(busy, monitor.waiting)
        if original.users != self.users:
            self._note_users(list(original.users))
        if queue != self._queue:
            self._note_queue(queue)

    def _note_users(self, users: list[Any]) -> None:
        earlier, self.users = self.users, users
        for user in _only_in(earlier, users):
            if self._admitting:
                self.monitor.preempted += 1
                self.monitor.freed_by_others = True
            else:
                note_release(self.monitor, user)
        for user in _only_in(users, earlier):
            if isinstance(user, simpy.Event) and user not in self._asked:  # it passed the queue by
                self.monitor.requests += 1
                self.monitor.wait.record(0)

    def _set_waiting(self, waiting: int) -> None:
        self.monitor.update(self.monitor.busy, waiting)

    def _has_got_it(self, request: Any) -> bool:
        """A class may turn a request away with `succeed(False)`, or keep no list of users."""
        return self._has_grown or request in self.users


class WatchedStock(Watched):
    def __init__(self, env: Environment, name: str, original: Any, state: StateCell) -> None:
        self.monitor = Stock(env, name, state)
        self._is_store = isinstance(original, simpy.Store)
        self._shown: tuple[Any, int] = 0, 0
        super().__init__(env, name, original, self.monitor.gets)

    @property
    def get_queue(self) -> list[Any]:
        return listed(self.original.get_queue)

    def _note(self) -> None:
        original = self.original
        queue = listed(original.get_queue)
        level = len(original.items) if self._is_store else original.level
        pending = len(original.put_queue) - len(queue)
        if (level, pending) != self._shown:
            self._shown = level, pending
            self.monitor.update(finite(f"The level of {self.name!r}", float(level)), pending)
        if queue != self._queue:
            self._note_queue(queue)

    def _set_waiting(self, waiting: int) -> None:
        self.monitor.gets.update(waiting)


class _Noting(partial[Any]):
    """A method of the model's object, with a look at that object before and after."""


def watch(
    env: Environment, name: str, original: Any, state: StateCell
) -> WatchedResource | WatchedStock:
    _check(env, name, original)
    kind = WatchedResource if isinstance(original, simpy.Resource) else WatchedStock
    return kind(env, name, original, state)


def _check(env: Environment, name: str, original: Any) -> None:
    call, kind = f"sim.watch({name!r}, ...)", type(original).__name__
    if isinstance(original, ResourceCore | StockCore) or any(
        isinstance(getattr(original, method), _Noting) for method in _SERVING
    ):
        raise UsageError(f"{call} was given a {kind} that is already recorded. Leave the call out.")
    if not isinstance(original, simpy.Resource | simpy.Store | simpy.Container):
        raise UsageError(
            f"{call} cannot tell what a {kind} holds, since it is no subclass of SimPy's Resource, "
            "Store or Container. Follow it with a sim.level and a sim.tally."
        )
    if not hasattr(original, "_env"):
        raise UsageError(
            f"{call} was given a {kind} that is not set up. Call super().__init__(env, ...) first."
        )
    if original._env is not env:
        raise UsageError(
            f"{call} was given a {kind} of another environment. Make it in the model, on sim.env."
        )


def listed(queue: Any) -> list[Any]:
    """A queue class may wrap its requests, as a heap does, and unwrap them only by index."""
    requests = list(queue)
    if requests and not isinstance(requests[0], simpy.Event):
        return [queue[index] for index in range(len(requests))]
    return requests


def _only_in(these: list[Any], those: list[Any]) -> list[Any]:
    """Each once. By identity, since a model may block a server with any object."""
    others = set(map(id, those))
    return list({id(each): each for each in these if id(each) not in others}.values())


def _servers(name: str, capacity: Any) -> float:
    """SimPy lets three in where the capacity is 2.5."""
    return inf if capacity == inf else ceil(non_negative(f"The capacity of {name!r}", capacity))


def _count(name: str, count: Any) -> int:
    if type(count) is not int and not isinstance(count, Integral):
        raise UsageError(
            f"The `count` of {name!r} is {count!r}, but sim.watch reads it as the number in "
            "service, as in SimPy. Give the class's own `count` another name."
        )
    return int(count)
