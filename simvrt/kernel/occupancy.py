"""The monitors inside resources, stations, stores and containers."""

from math import inf, nan

import simpy

from simvrt.kernel import native
from simvrt.kernel.agenda import Agenda
from simvrt.kernel.lines import Gets, Line
from simvrt.kernel.monitors import Gauge, Monitor, StateCell
from simvrt.kernel.spread import Spread


class Occupancy(Line):
    """Busy servers, waiting requests, and the waits of the requests that were granted."""

    def __init__(self, env: Agenda, name: str, capacity: float, state: StateCell) -> None:
        """`capacity` is the largest that it is known to have."""
        Line.__init__(self, env, name)
        self.unlimited = capacity == inf
        measures = ["queue_length"] if self.unlimited else ["utilization", "queue_length"]
        self.outputs = {f"{name}.{each}": "time average" for each in measures}
        self.busy = 0
        self.freed_by_others = False  # whether any but its holder has ever freed a server
        self._capacity = float(capacity)  # `resize` keeps it that of the resource
        self._cell, self._state = state, native.doubles(state)
        self._busy_area = self._idle_area = 0.0
        self._present = Spread(env.now)

    def update(self, busy: int, waiting: int) -> None:
        elapsed = self._env._time_since(self._since)
        if elapsed:
            self._busy_area += self.busy * elapsed
            self._waiting_area += self.waiting * elapsed
            if self.busy < self._capacity:  # a server kept past its shift counts as capacity
                self._idle_area += (self._capacity - self.busy) * elapsed
            self._since = self._env.now
            self._hold()
        self.busy = busy
        self.waiting = waiting
        self._state[0] = busy + waiting
        for listener in self.listeners:
            listener(busy + waiting)

    def resize(self, capacity: float) -> None:
        self.update(self.busy, self.waiting)
        self._capacity = float(capacity)
        self.update(self.busy, self.waiting)  # which tells the listeners

    def values_now(self) -> dict[str, float]:
        on_duty = max(self._capacity, self.busy)
        values = {
            "present": self.busy + self.waiting,
            "queue_length": self.waiting,
            "in_service": self.busy,
            "utilization": self.busy / on_duty if on_duty else 0,
        }
        return {f"{self.name}.{each}": value for each, value in values.items()}

    def spreads(self) -> dict[str, Spread]:
        self._hold()
        return {f"{self.name}.present": self._present, f"{self.name}.queue_length": self._queued}

    def _hold(self) -> None:
        now = float(self._env.now)
        self._present.hold(self.busy + self.waiting, now)
        self._queued.hold(self.waiting, now)

    def _read(self, row: "memoryview[float]", at: int) -> int:
        # No update here: the rounding of an output would then depend on the slices.
        elapsed, age = self._env._time_since(self._since), self._env._time_since(self._created)
        if not self.unlimited:
            busy = self._busy_area + self.busy * elapsed
            idle = self._capacity - self.busy if self.busy < self._capacity else 0
            on_duty = busy + (self._idle_area + idle * elapsed)
            row[at], row[at + 1] = busy, on_duty if on_duty < inf else nan
            at += 2
        row[at], row[at + 1] = self._waiting_area + self.waiting * elapsed, age
        return at + 2


class InService(Monitor):
    """The number of busy servers, which stands in for utilization where there is no limit."""

    def __init__(self, servers: Occupancy) -> None:
        self.outputs = {f"{servers.name}.in_service": "time average"}
        self._servers = servers
        self._spread = Spread(self._servers._env.now)
        self._busy = servers.busy
        servers.listeners.append(self._follow)

    def spreads(self) -> dict[str, Spread]:
        self._follow(0)
        return dict.fromkeys(self.outputs, self._spread)

    def _follow(self, present: float) -> None:
        self._spread.hold(self._busy, float(self._servers._env.now))
        self._busy = self._servers.busy

    def _read(self, row: "memoryview[float]", at: int) -> int:
        servers = self._servers
        row[at] = servers._busy_area + servers.busy * servers._env._time_since(servers._since)
        row[at + 1] = servers._env._time_since(servers._created)
        return at + 2


class Stock(Gauge):
    """The content of a store or a container."""

    def __init__(self, env: Agenda, name: str, state: StateCell) -> None:
        self.outputs = {f"{name}.level": "time average"}
        self.gets = Gets(env, name)
        self.listeners = []
        self._spread = Spread(env.now)
        self._env, self._cell, self._state = env, state, native.doubles(state)
        self._created = self._since = env.now
        self.level = self._area = 0.0
        self.changed = float(env.now)  # when the level last did
        self.taker: simpy.Process | None = None  # the latest to be first in line for a get

    def update(self, level: float, pending: float) -> None:
        """`pending` is waiting puts less waiting gets: it shows controls who is held up."""
        elapsed = self._env._time_since(self._since)
        if elapsed:
            self._area += self.level * elapsed
            self._since = self._env.now
        self._state[0] = level + pending
        if level != self.level:
            self.changed = float(self._env.now)
            self._spread.hold(self.level, self.changed)
            self.level = level
            for listener in self.listeners:
                listener(level)

    def values_now(self) -> dict[str, float]:
        return dict.fromkeys(self.outputs, self.level)

    def spreads(self) -> dict[str, Spread]:
        self._spread.hold(self.level, float(self._env.now))
        return dict.fromkeys(self.outputs, self._spread)

    def _read(self, row: "memoryview[float]", at: int) -> int:
        row[at] = self._area + self.level * self._env._time_since(self._since)
        row[at + 1] = self._env._time_since(self._created)
        return at + 2
