"""A first-come, first-served queue that costs one SimPy event per visit instead of three."""

from collections import deque
from collections.abc import Callable
from numbers import Real

import simpy

from simvrt.errors import UsageError
from simvrt.models.journal import Journal
from simvrt.models.occupancy import Occupancy

Duration = Callable[[], float] | float


class Station:
    """`yield station.serve(draw)` queues, is served for `draw()` and leaves.

    A visit cannot be withdrawn: if its process is interrupted, it is served all the same. For
    reneging, priorities or preemption, use a resource.
    """

    def __init__(self, journal: Journal, name: str, capacity: int) -> None:
        self.name = name
        self.capacity = capacity
        self.count = 0
        self.queue: deque[tuple[simpy.Event, Duration, float]] = deque()
        self.monitor = Occupancy(journal, name, capacity)
        self._env = journal.env

    def serve(self, duration: Duration) -> simpy.Event:
        """`duration` is a number, or is called when service starts. The event gives the wait."""
        visit = simpy.Event(self._env)
        visit.callbacks.append(self._leave)
        if self.count < self.capacity:
            self.count += 1
            self._start(visit, duration, 0.0)
        else:
            self.queue.append((visit, duration, self._env.now))
            self.monitor.update(self.count, len(self.queue))
        return visit

    def resize(self, capacity: int) -> None:
        """Those in service finish, even if there are now too many of them."""
        self.capacity = capacity
        self.monitor.resize(capacity)
        while self.queue and self.count < capacity:
            self.count += 1
            visit, duration, arrived = self.queue.popleft()
            self._start(visit, duration, self._env.now - arrived)

    def _start(self, visit: simpy.Event, duration: Duration, wait: float) -> None:
        self.monitor.update(self.count, len(self.queue))
        self.monitor.wait.record(wait)
        delay = duration() if callable(duration) else duration
        if (type(delay) is not float and not isinstance(delay, Real)) or not delay >= 0:
            raise UsageError(
                f"Station {self.name!r} was given a service time of {delay!r}. It needs a number, "
                "or a sim.source, that is never negative: see sv.Truncated(..., low=0)."
            )
        self._env.succeed_after(visit, delay, wait)

    def _leave(self, _: simpy.Event) -> None:
        if self.queue and self.count <= self.capacity:
            visit, duration, arrived = self.queue.popleft()
            self._start(visit, duration, self._env.now - arrived)
        else:
            self.count -= 1
            self.monitor.update(self.count, len(self.queue))
