"""The monitors inside resources, stations, stores and containers."""

import math

from simvrt.models.journal import Journal
from simvrt.models.monitors import Tally
from simvrt.models.record import Kind


class Occupancy:
    """Busy servers, waiting requests, and the waits of the requests that were granted."""

    def __init__(self, journal: Journal, name: str, capacity: float) -> None:
        self.name = name
        measures = ["utilization", "queue_length"][capacity == math.inf :]
        self.outputs: dict[str, Kind] = {f"{name}.{each}": "time average" for each in measures}
        self.wait = Tally(f"{name}.wait")
        self.busy = self.waiting = 0
        self._capacity = capacity
        self._env = journal.env
        self._row, self._slot = journal.row, journal.add_state(name)
        self._created = self._since = self._env.now
        self._busy_area = self._idle_area = self._waiting_area = 0.0

    def update(self, busy: int, waiting: int) -> None:
        now = self._env.now
        if now != self._since:
            elapsed = now - self._since
            self._busy_area += self.busy * elapsed
            self._waiting_area += self.waiting * elapsed
            if self.busy < self._capacity:  # a server kept past its shift counts as capacity
                self._idle_area += (self._capacity - self.busy) * elapsed
            self._since = now
        self.busy = busy
        self.waiting = waiting
        self._row[self._slot] = busy + waiting

    def resize(self, capacity: float) -> None:
        self.update(self.busy, self.waiting)
        self._capacity = capacity

    def read(self) -> tuple[float, ...]:
        # No update here: the rounding of an output would then depend on the slices.
        elapsed, age = self._env.now - self._since, self._env.now - self._created
        busy = self._busy_area + self.busy * elapsed
        idle = self._idle_area + max(self._capacity - self.busy, 0) * elapsed
        readings = busy, busy + idle, self._waiting_area + self.waiting * elapsed, age
        return readings[-2 * len(self.outputs) :]


class Stock:
    """The content of a store or a container."""

    def __init__(self, journal: Journal, name: str) -> None:
        self.outputs: dict[str, Kind] = {f"{name}.level": "time average"}
        self._env = journal.env
        self._row, self._slot = journal.row, journal.add_state(name)
        self._created = self._since = self._env.now
        self._level = self._area = 0.0

    def update(self, level: float, pending: float) -> None:
        """`pending` is waiting puts less waiting gets: it shows controls who is held up."""
        now = self._env.now
        self._area += self._level * (now - self._since)
        self._since = now
        self._level = level
        self._row[self._slot] = level + pending

    def read(self) -> tuple[float, ...]:
        now = self._env.now
        return self._area + self._level * (now - self._since), now - self._created
