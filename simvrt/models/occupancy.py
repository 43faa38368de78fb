"""The monitors inside resources, stations, stores and containers."""

from simvrt.models.journal import Journal
from simvrt.models.monitors import Tally
from simvrt.models.record import Kind


class Occupancy:
    """Busy servers, waiting requests, and the waits of the requests that were granted."""

    def __init__(self, journal: Journal, name: str, capacity: int) -> None:
        self.name = name
        self.outputs: dict[str, Kind] = {
            f"{name}.utilization": "time average",
            f"{name}.queue_length": "time average",
        }
        self.wait = Tally(f"{name}.wait")
        self.busy = self.waiting = 0
        self._capacity = capacity
        self._env = journal.env
        self._row, self._slot = journal.row, journal.add_state(name)
        self._created = self._since = self._env.now
        self._busy_area = self._waiting_area = 0.0

    def update(self, busy: int, waiting: int) -> None:
        now = self._env.now
        if now != self._since:
            elapsed = now - self._since
            self._busy_area += self.busy * elapsed
            self._waiting_area += self.waiting * elapsed
            self._since = now
        self.busy = busy
        self.waiting = waiting
        self._row[self._slot] = busy + waiting

    def read(self) -> tuple[float, ...]:
        now = self._env.now
        elapsed, age = now - self._since, now - self._created
        return (
            self._busy_area + self.busy * elapsed,
            age * self._capacity,
            self._waiting_area + self.waiting * elapsed,
            age,
        )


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
