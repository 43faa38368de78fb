"""Which outputs a run's resources, stations, stores and containers have, and what else is kept."""

from collections.abc import Callable, Container, Iterator
from typing import Any, NamedTuple

import simpy

from simvrt.kernel.environment import Environment, Roster
from simvrt.kernel.lines import Fates, Line, Preemptions, Withdrawals
from simvrt.kernel.monitors import Monitor
from simvrt.kernel.occupancy import InService, Occupancy
from simvrt.kernel.stuck import Place, find_stuck
from simvrt.kernel.watched import WatchedResource

_POOLS = 3  # the first format of store with the gets of stocks, and with counts of requests


class Offer(NamedTuple):
    """One of a place's monitors, and the first format of store whose runs have it."""

    monitor: Monitor
    first_format: int
    is_needed: Callable[[], object] | None = None  # if false when the run ends, it is left out


class PlaceKeeper:
    def __init__(self, env: Environment, format: int) -> None:
        self._env, self._format = env, format
        self._places: dict[Place, Roster | None] = {}
        self._lines: dict[str, Line] = {}
        self._waiting: dict[str, int] = {}
        self._fates: dict[str, Fates] = {}  # at the end of the warm-up, and then since

    def add(self, place: Place, roster: Roster | None) -> list[Offer]:
        self._places[place] = roster
        monitor = place.monitor
        if isinstance(monitor, Occupancy):
            self._lines[place.name] = monitor
            return list(_of_servers(place, monitor))
        gets = monitor.gets
        if self._format >= _POOLS:
            self._lines.setdefault(place.name, gets)  # a resource may have the same name
        return [
            Offer(monitor, 1),
            Offer(gets, _POOLS, lambda: gets.requests),
            Offer(gets.wait, _POOLS, lambda: gets.wait.count),
            Offer(Withdrawals(gets), _POOLS, gets.withdrawn),
        ]

    def open(self) -> None:
        """At the start of the window."""
        self._fates = {name: line.fates() for name, line in self._lines.items()}

    def close(self) -> None:
        self._waiting = {name: line.waiting for name, line in self._lines.items()}
        self._fates = {
            name: line.fates().since(self._fates.get(name, Fates()))
            for name, line in self._lines.items()
        }

    def findings(self, shown: Container[Monitor]) -> dict[str, Any]:
        """Fields of the `Record`. The shares explain a wait, and so are left out with it."""
        stuck, deadlocked = find_stuck(self._env, self._places)
        fates = [each for each in self._fates.items() if self._lines[each[0]].wait in shown]
        return {
            "waiting": self._waiting,
            "withdrawn": {name: of.withdrawn / of.ended for name, of in fates if of.withdrawn > 0},
            "preempted": {name: of.preempted / of.ended for name, of in fates if of.preempted},
            "stuck": stuck,
            "deadlocked": deadlocked,
        }


def _of_servers(place: Place, servers: Occupancy) -> Iterator[Offer]:
    yield Offer(servers, 1)
    yield Offer(servers.wait, 1)
    if servers.unlimited:
        yield Offer(InService(servers), 2)
    yield Offer(Withdrawals(servers), _POOLS, servers.withdrawn)
    original = place.original if isinstance(place, WatchedResource) else place
    if isinstance(original, simpy.PreemptiveResource):
        yield Offer(Preemptions(servers), _POOLS)
    elif original is not place:  # a class of the model's own may preempt by its own rule
        yield Offer(Preemptions(servers), _POOLS, lambda: servers.preempted)
