"""A capacity that follows a schedule."""

import math
from typing import Protocol

from simvrt.errors import servers
from simvrt.kernel.environment import Environment
from simvrt.kernel.monitors import StateCell
from simvrt.kernel.occupancy import Occupancy
from simvrt.models.schedule import Schedule
from simvrt.recording import calendar


class Resizable(Protocol):
    name: str
    monitor: Occupancy

    def resize(self, capacity: float) -> None: ...


class Shifts:
    """Keeps the capacity of a resource or a station to a schedule."""

    def __init__(
        self, env: Environment, place: Resizable, schedule: Schedule, state: StateCell
    ) -> None:
        for value in schedule.values:
            servers(f"Each capacity of {place.name!r}", value, 0)
        self._servers, self._schedule, self._env = place, schedule, env
        self._state = state
        # The controls need a finite state, which shows no limit as more than any other.
        self._no_limit = 1 + max((each for each in schedule.values if each < math.inf), default=0)
        turns = int(env.now // schedule.cycle) - 1 if schedule.cycle else 0  # that are long past
        self._made = max(turns, 0) * len(schedule.times)
        calendar.note(schedule.cycle, schedule.times[-1])
        self.due, self._coming = schedule.change(self._made)
        while self.due <= self._env.now:
            self.change()
        self._env.add_roster(self)

    def change(self) -> None:
        capacity = self._coming
        self._state[0] = min(capacity, self._no_limit)
        self._servers.resize(capacity if capacity == math.inf else int(capacity))
        self._made += 1
        self.due, self._coming = self._schedule.change(self._made)

    def outlook(self) -> tuple[float, float]:
        """The largest capacity from now on, and since when there has been no larger one."""
        times, values = self._schedule.times, self._schedule.values
        if self._schedule.cycle:
            return max(values), 0
        most = max(values[self._made - 1 :])
        ends = (end for end, value in zip(times[1:], values, strict=False) if value > most)
        return most, max(ends, default=0)

    def awaited(self) -> float:
        schedule, monitor = self._schedule, self._servers.monitor
        if not monitor.waiting:
            return math.inf
        coming = map(schedule.change, range(self._made, self._made + len(schedule.times)))
        return next((time for time, capacity in coming if capacity > monitor.busy), math.inf)
