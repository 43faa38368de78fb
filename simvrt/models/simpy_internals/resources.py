"""SimPy's resources, store and container, recording themselves.

SimPy changes a resource only inside `_trigger_put` and `_trigger_get`, or when a waiting request
is cancelled. These classes take note after each, and leave it to SimPy whom to serve. A store also
takes note when a model changes its `items` directly.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import simpy
from simpy.core import BoundClass
from simpy.events import PENDING
from simpy.resources import resource as theirs
from simpy.resources.base import BaseResource

from simvrt.models.journal import Journal
from simvrt.models.occupancy import Occupancy, Stock
from simvrt.models.simpy_internals.kernel import bind_early

_trigger_put = BaseResource._trigger_put  # called directly: super() costs more than the note
_trigger_get = BaseResource._trigger_get


class _Queue(list[Any]):
    def remove(self, event: Any) -> None:
        super().remove(event)
        event.resource._note()


class _SortedQueue(_Queue, theirs.SortedQueue):
    pass


class _Recorded(BaseResource[Any, Any]):
    PutQueue: ClassVar[Any] = _Queue
    GetQueue = _Queue

    def _note(self) -> None:
        raise NotImplementedError

    def _trigger_put(self, get_event: Any) -> None:
        if self.put_queue:
            _trigger_put(self, get_event)
            self._note()

    def _trigger_get(self, put_event: Any) -> None:
        if self.get_queue:
            _trigger_get(self, put_event)
            self._note()


class Request(theirs.Request):
    """This and `Release` do what SimPy's do, without its chains of calls: a fifth of a queue."""

    def __init__(self, resource: "Resource") -> None:
        self.env = env = resource._env
        self.resource, self.proc, self.time = resource, env._active_proc, env.now
        self.callbacks = []  # SimPy's would look for a waiting release, and none ever waits
        resource.put_queue.append(self)
        resource._trigger_put(None)

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> None:
        if self._value is PENDING:
            self.cancel()
        if kind is not GeneratorExit:
            self.resource.release(self)


class Release(theirs.Release):
    def __init__(self, resource: "Resource", request: theirs.Request) -> None:
        self.env = env = resource._env
        self.resource, self.proc, self.request = resource, env._active_proc, request
        self.callbacks = [resource._trigger_put]
        users = resource.users
        if request in users:
            users.remove(request)
        self._ok, self._value = True, None
        env.schedule(self)
        resource.monitor.update(len(users), len(resource.put_queue))


class Resource(_Recorded, simpy.Resource):
    request: Any = BoundClass(Request)
    release: Any = BoundClass(Release)
    _preempts = False

    def __init__(self, journal: Journal, name: str, capacity: int) -> None:
        super().__init__(journal.env, capacity)
        bind_early(self, ("request", "release"))
        self.name = name
        self.monitor = Occupancy(journal, name, capacity)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "_capacity" and hasattr(self, "monitor"):  # how SimPy models do shifts
            self.monitor.resize(value)
        super().__setattr__(name, value)

    def resize(self, capacity: int) -> None:
        """Those in service finish, even if there are now too many of them."""
        self._capacity = capacity
        while waiting := len(self.put_queue):
            self._trigger_put(self)
            if len(self.put_queue) == waiting:
                break

    def _note(self) -> None:
        self.monitor.update(len(self.users), len(self.put_queue))

    def _trigger_put(self, get_event: Any) -> None:
        # SimPy's loop never looks past the first request of a resource, so none is needed.
        if queue := self.put_queue:
            if get_event is None and not hasattr(queue[-1], "time"):  # one of SimPy's own making
                queue[-1].time = self._env.now
            if len(self.users) < self._capacity or (self._preempts and self._capacity):
                first = queue[0]
                self._do_put(first)
                if first.usage_since is not None:
                    del queue[0]
                    self.monitor.wait.record(first.usage_since - first.time)
            self.monitor.update(len(self.users), len(queue))


class PriorityResource(Resource, simpy.PriorityResource):
    PutQueue = _SortedQueue
    request: Any = BoundClass(theirs.PriorityRequest)


class PreemptiveResource(PriorityResource, simpy.PreemptiveResource):
    _preempts = True

    def _do_put(self, event: Any) -> None:
        # During overtime SimPy would evict a user, and then find no place for the newcomer.
        capacity = self._capacity
        object.__setattr__(self, "_capacity", max(capacity, len(self.users)))
        try:
            super()._do_put(event)
        finally:
            object.__setattr__(self, "_capacity", capacity)


def _noting(method: Any) -> Any:
    def change(items: "_Items", *arguments: Any) -> Any:
        result = method(items, *arguments)
        items.note()
        return result

    return change


class _Items(list[Any]):
    note: Callable[[], None]
    append, extend, insert = map(_noting, (list.append, list.extend, list.insert))
    pop, remove, clear = map(_noting, (list.pop, list.remove, list.clear))
    __setitem__, __delitem__ = map(_noting, (list.__setitem__, list.__delitem__))
    __iadd__, __imul__ = map(_noting, (list.__iadd__, list.__imul__))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self[:],)  # a copy is no part of the store


class Store(_Recorded, simpy.Store):
    def __init__(self, journal: Journal, name: str, capacity: float) -> None:
        self.name = name
        self.monitor = Stock(journal, name)
        super().__init__(journal.env, capacity)
        bind_early(self, ("put", "get"))
        self.items = items = _Items()
        items.note = self._note
        journal.env.at_start.append(self._note)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if name == "items":  # a model's own list is kept, and noted at each put or get
            self._note()

    def _note(self) -> None:
        self.monitor.update(len(self.items), len(self.put_queue) - len(self.get_queue))


class Container(_Recorded, simpy.Container):
    def __init__(self, journal: Journal, name: str, capacity: float, init: float) -> None:
        super().__init__(journal.env, capacity, init)
        bind_early(self, ("put", "get"))
        self.name = name
        self.monitor = Stock(journal, name)
        self._note()

    def _note(self) -> None:
        # Counting requests, not amounts, keeps this quick however long the queues are.
        self.monitor.update(self.level, len(self.put_queue) - len(self.get_queue))
