"""A first-come, first-served queue that costs one SimPy event per visit instead of three."""

from collections import deque
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import simpy
from simpy.events import PENDING

from simvrt.errors import UsageError, servers
from simvrt.kernel import native
from simvrt.kernel.agenda import Agenda
from simvrt.kernel.events import EventCore
from simvrt.kernel.followed import FollowedDeque, unnoted
from simvrt.kernel.likeness import LikeSimpys
from simvrt.kernel.monitors import StateCell
from simvrt.kernel.occupancy import Occupancy

Duration = Callable[[], float] | float
Waiting = tuple[simpy.Event, Duration, float]


class Station:
    """Servers with one first-come, first-served queue, which a process visits in one step.

    `Sim.station` makes it. `yield station.serve(draw)` queues, is served for `draw()` and leaves.

    A visit cannot be withdrawn: if its process is interrupted, it is served all the same. For
    reneging (giving up while waiting), priorities or preemption, use a resource.

    Attributes
    ----------
    name : str
        The first part of the names of its outputs.
    capacity : int or float
        The number of servers, which may be `math.inf`. If you raise it, the new servers start at
        once. If you lower it, those who are in service still finish.
    count : int
        The number in service. It cannot be set.

    Examples
    --------
    Three customers come at once to two servers:

    >>> import simvrt as sv
    >>> def model(sim):
    ...     desk = sim.station("desk", capacity=2)
    ...     for _ in range(3):
    ...         desk.serve(6)
    ...     print(desk.count, "in service")
    >>> sv.run_one(model, run=0, seed=1)["desk.wait"]
    2 in service
    2.0
    """

    def __init__(self, env: Agenda, name: str, capacity: float, state: StateCell) -> None:
        self.name = name
        self.monitor = Occupancy(env, name, capacity, state)
        self._capacity, self._count = capacity, 0
        self._queue = queue = FollowedDeque()  # of each visit, its duration and when it came
        self._join, self._next = unnoted(queue, "append"), unnoted(queue, "popleft")
        queue.note = self._note_queue
        self._env = env

    @property
    def capacity(self) -> float:
        return self._capacity

    @capacity.setter
    def capacity(self, capacity: float) -> None:
        self.resize(servers(f"The capacity of {self.name!r}", capacity, 0))

    @property
    def count(self) -> int:
        return self._count

    @count.setter
    def count(self, count: int) -> None:
        raise UsageError(
            f"The count of {self.name!r} is the number in service, and cannot be set. To take a "
            "server away, lower its capacity."
        )

    @property
    def queue(self) -> deque[Waiting]:
        return self._queue

    @queue.setter
    def queue(self, visits: Iterable[Waiting]) -> None:
        self._queue.refill(visits)

    def serve(self, duration: Duration) -> simpy.Event:
        """Starts a visit: it waits for a free server, is served, and leaves.

        Parameters
        ----------
        duration : float or callable
            The service time, or a function that gives it, such as a `Sim.source`. The function is
            called when service starts.

        Returns
        -------
        simpy.Event
            It happens when service ends, and its value is the time spent in the queue. The visit
            takes place whether or not a process yields the event.

        Raises
        ------
        UsageError
            If the service time is negative, NaN or not a number.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     desk = sim.station("desk")
        ...     def customer(name):
        ...         wait = yield desk.serve(5)
        ...         print(f"{name} waited {wait:g} and left at {sim.env.now:g}")
        ...     sim.env.process(customer("Ann"))
        ...     sim.env.process(customer("Bo"))
        >>> outputs = sv.run_one(model, run=0, seed=1)
        Ann waited 0 and left at 5
        Bo waited 5 and left at 10
        """
        visit: VisitCore = native.new(Visit)
        visit._set_up(self._env)
        self.monitor.requests += 1
        if self._count < self.monitor._capacity:
            self._count += 1
            self._start(visit, duration, 0.0)
        else:
            self._join((visit, duration, self._env.now))
            self.monitor.update(self._count, len(self._queue))
        return visit  # type: ignore[return-value]

    def resize(self, capacity: float) -> None:
        """Those in service finish, even if there are now too many of them."""
        self._capacity = capacity
        self.monitor.resize(capacity)
        self._admit()

    def _note_queue(self) -> None:
        self.monitor.count_change(len(self._queue), 0)
        self._admit()

    def _admit(self) -> None:
        while self._queue and self._count < self._capacity:
            self._count += 1
            self._start_next()
        self.monitor.update(self._count, len(self._queue))

    def _start_next(self) -> None:
        visit, duration, arrived = self._next()
        self._start(visit, duration, self._env.now - arrived)

    def _start(self, visit: Any, duration: Duration, wait: float) -> None:
        """Turns the visit into a timeout, which frees the server before anyone else hears of it."""
        self.monitor.update(self._count, len(self._queue))
        self.monitor.wait._observe(float(wait))
        delay = duration() if callable(duration) else duration
        if self._env.onlooker is not None:
            delay = self._env.onlooker.delays(visit, delay, None, self)
        if (type(delay) is not float and not isinstance(delay, Real)) or not float(delay) >= 0:
            raise UsageError(
                f"Station {self.name!r} was given a service time of {delay!r}. It needs a float, "
                "or a sim.source, that is never NaN or negative: see sv.Truncated(..., low=0)."
            )
        ours = visit if isinstance(visit, VisitCore) else None
        if ours is not None and ours._value is PENDING:
            ours._ok, ours._value, ours._station = True, wait, self
            ours._act_first()
        elif not visit.triggered:  # the model has put an event of its own in the queue
            visit._ok, visit._value = True, wait
            visit.callbacks.insert(0, self._leave)
        else:
            raise UsageError(
                f"The model triggered a visit that waits at station {self.name!r}, and a visit "
                "cannot be withdrawn so. For reneging, use sim.resource."
            )
        self._env.add_after(visit, delay)

    def _leave(self, visit: Any) -> None:
        if len(self._queue) and self._count <= self.monitor._capacity:
            self._start_next()
        else:
            self._count -= 1
            self.monitor.update(self._count, len(self._queue))


class VisitCore(EventCore):
    _station: Station

    def _act(self) -> None:
        self._station._leave(self)


class Visit(VisitCore, simpy.Event, metaclass=LikeSimpys):
    pass
