"""SimPy's resources, store and container, recording themselves.

SimPy changes a resource only inside `_trigger_put` and `_trigger_get`, or when a waiting request
is cancelled. These classes take note after each, and leave all decisions to SimPy.
"""

from typing import Any

import simpy
from simpy.resources.base import BaseResource
from simpy.resources.resource import SortedQueue

from simvrt.models.journal import Journal
from simvrt.models.occupancy import Occupancy, Stock

_trigger_put = BaseResource._trigger_put  # called directly: super() costs more than the note
_trigger_get = BaseResource._trigger_get


class _Queue(list[Any]):
    def remove(self, event: Any) -> None:
        super().remove(event)
        event.resource._note()


class _SortedQueue(_Queue, SortedQueue):
    pass


class _Recorded(BaseResource[Any, Any]):
    PutQueue = _Queue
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


class Resource(_Recorded, simpy.Resource):
    # SimPy binds these early, for speed, only if the instance's own class defines them.
    request = vars(simpy.Resource)["request"]
    release = vars(simpy.Resource)["release"]
    _grant: Any = simpy.Resource._do_put

    def __init__(self, journal: Journal, name: str, capacity: int) -> None:
        super().__init__(journal.env, capacity)
        self.name = name
        self.monitor = Occupancy(journal, name, capacity)

    def _note(self) -> None:
        self.monitor.update(len(self.users), len(self.put_queue))

    def _trigger_put(self, get_event: Any) -> None:
        queue = self.put_queue
        if queue:
            if get_event is None:  # a new request; a priority request has stamped itself
                last = queue[-1]
                if not hasattr(last, "time"):
                    last.time = self._env.now
            _trigger_put(self, get_event)
            self.monitor.update(len(self.users), len(queue))

    def _do_put(self, event: Any) -> None:
        self._grant(event)
        if event.usage_since is not None:
            self.monitor.wait.record(event.usage_since - event.time + 0.0)


class PriorityResource(Resource, simpy.PriorityResource):
    PutQueue = _SortedQueue
    request = vars(simpy.PriorityResource)["request"]
    release = vars(simpy.PriorityResource)["release"]


class PreemptiveResource(PriorityResource, simpy.PreemptiveResource):
    request = vars(simpy.PriorityResource)["request"]
    release = vars(simpy.PriorityResource)["release"]
    _grant = simpy.PreemptiveResource._do_put


class Store(_Recorded, simpy.Store):
    put = vars(simpy.Store)["put"]
    get = vars(simpy.Store)["get"]

    def __init__(self, journal: Journal, name: str, capacity: float) -> None:
        super().__init__(journal.env, capacity)
        self.name = name
        self.monitor = Stock(journal, name)

    def _note(self) -> None:
        self.monitor.update(len(self.items), len(self.put_queue) - len(self.get_queue))


class Container(_Recorded, simpy.Container):
    put = vars(simpy.Container)["put"]
    get = vars(simpy.Container)["get"]

    def __init__(self, journal: Journal, name: str, capacity: float, init: float) -> None:
        super().__init__(journal.env, capacity, init)
        self.name = name
        self.monitor = Stock(journal, name)
        self._note()

    def _note(self) -> None:
        # Counting requests, not amounts, keeps this quick however long the queues are.
        self.monitor.update(self.level, len(self.put_queue) - len(self.get_queue))
