"""SimPy's resources, recording themselves.

A request or a release updates the monitor itself, in `requests.py`. Whatever else a model does to
`put_queue` or `users` is noted by those lists. If it puts a list of its own in their place, the
clock polls that.
"""

from collections.abc import Callable
from functools import partial
from operator import delitem
from typing import Any, ClassVar

import simpy
from simpy.resources import resource as theirs

from simvrt.errors import UsageError
from simvrt.kernel.environment import Environment
from simvrt.kernel.followed import FollowedList, is_noted_by, unnoted
from simvrt.kernel.monitors import StateCell
from simvrt.kernel.occupancy import Occupancy
from simvrt.kernel.replaced import is_simpys_own, keep_replacements, set_visibly
from simvrt.kernel.requests import KEY, PriorityCore, ResourceCore

_FOLLOWED = {"_capacity", "_do_put", "release", "_trigger_put", "queue", "put_queue", "users"}


class _SortedQueue(FollowedList, theirs.SortedQueue):
    def append(self, request: Any) -> None:
        self.insert_in_order(request)
        self.note()

    def insert_in_order(self, request: Any) -> None:
        """SimPy's `append`, with a key that is quicker than its lambda."""
        if self.maxlen is not None and len(self) >= self.maxlen:
            raise RuntimeError("Cannot append event. Queue is full.")
        list.append(self, request)
        self.sort(key=KEY)


class Resource(ResourceCore, simpy.Resource):
    PutQueue: ClassVar[Any] = FollowedList
    _env: Environment

    def __init__(self, env: Environment, name: str, capacity: float, state: StateCell) -> None:
        self._is_set_up = False
        simpy.Resource.__init__(self, env, capacity)  # type: ignore[arg-type]
        self.name = name
        self.monitor = Occupancy(env, name, capacity, state)
        self._usual_rule = all(map(is_simpys_own, _simpys_rules()))
        self._usual_methods, self._preempts = True, isinstance(self, simpy.PreemptiveResource)
        self.put_queue.note = self._note_queue
        self._is_set_up = True
        self._adopt_queue(self.put_queue)
        self.users = FollowedList().noted_by(self._note_users)
        keep_replacements(self, ResourceCore, ("request", "release"))

    def __setattr__(self, name: str, value: Any) -> None:
        set_visibly(self, name, value)
        if name not in _FOLLOWED or not self._is_set_up:
            return
        if name == "_capacity":  # how SimPy models do shifts
            self.monitor.resize(value)
        elif name == "_do_put":
            self._usual_rule = False
        elif name in ("release", "_trigger_put"):
            self._usual_methods = False
        elif name == "queue" and value is not self.put_queue:
            self._queue_is_loose = True
            self._env.poll(self._refuse_loose_queue)
        elif name in ("queue", "put_queue"):
            self._queue_is_loose = False
            self._adopt_queue(self.put_queue)
        elif name == "users":
            self._occupy, self._vacate = unnoted(value, "append"), unnoted(value, "remove")
            self._follow(value, self._note_users)

    def resize(self, capacity: float) -> None:
        """Those in service finish, even if there are now too many of them."""
        self._capacity = capacity
        while waiting := len(self.put_queue):
            self._trigger_put(self)
            if len(self.put_queue) == waiting:
                break

    def asked_at(self, request: Any) -> Any:
        return request.time

    def _adopt_queue(self, queue: Any) -> None:
        self._usual_queue = type(queue) is FollowedList
        self._join = unnoted(queue, "append")
        if type(queue) is _SortedQueue:
            self._join = queue.insert_in_order
        self._drop_first = partial(list.pop if isinstance(queue, list) else delitem, queue, 0)
        self._follow(queue, self._note_queue)

    def _refuse_loose_queue(self) -> None:
        """Not at once, since the model may go on to assign `put_queue` as well."""
        if self._queue_is_loose:
            raise UsageError(
                f"The model assigned a new list to the `queue` of {self.name!r}, but SimPy goes on "
                "serving the old one. Change it in place, as with resource.queue[:] = requests."
            )

    def _follow(self, requests: object, note: Callable[[], None]) -> None:
        if not is_noted_by(requests, note):
            self._env.poll(note)
        note()

    def _note_queue(self) -> None:
        monitor, waiting = self.monitor, len(self.put_queue)
        monitor.count_change(waiting, self._mark_newcomers() if waiting > monitor.waiting else 0)
        monitor.update(len(self.users), waiting)

    def _mark_newcomers(self) -> int:
        newcomers = [each for each in self.put_queue if not hasattr(each, "counted")]
        for request in newcomers:
            vars(request).update(counted=True, time=getattr(request, "time", self._env.now))
        return len(newcomers)

    def _note_users(self) -> None:
        self._note_queue()
        for user in self.users:  # a model may also block a server with any object
            if hasattr(user, "counted") and not getattr(user, "granted", False):
                self._record_grant(user)

    def _record_grant(self, request: Any) -> None:
        """A rule grants a request while it is in the queue, where it must not count twice."""
        busy, waiting = len(self.users), len(self.put_queue)
        request.granted = True
        self.monitor.update(busy, waiting - (request in self.put_queue))
        self.monitor.wait.record(self._env.now - request.time)
        self.monitor.update(busy, waiting)


class PriorityResource(PriorityCore, Resource, simpy.PriorityResource):
    PutQueue = _SortedQueue


class PreemptiveResource(PriorityResource, simpy.PreemptiveResource):
    def _do_put(self, event: Any) -> None:
        """Only for a model that has replaced the rule, and may build on this one."""
        capacity, busy = self._capacity, len(self.users)
        if not capacity:
            return
        # During overtime SimPy would evict a user, and then find no place for the newcomer.
        object.__setattr__(self, "_capacity", max(capacity, busy))
        try:
            super()._do_put(event)
        finally:
            object.__setattr__(self, "_capacity", capacity)
        if event.usage_since is not None and len(self.users) == busy:
            self.monitor.preempted += 1
            self.monitor.freed_by_others = True


def _simpys_rules() -> tuple[Any, Any]:
    return simpy.Resource._do_put, simpy.PreemptiveResource._do_put
