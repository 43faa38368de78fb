"""What a record says of a run's resources, stations, stores and containers, beside outputs."""

from typing import Any

from simvrt.kernel.environment import Environment, Roster
from simvrt.kernel.monitors import Monitor
from simvrt.kernel.occupancy import Fates, InService, Occupancy
from simvrt.kernel.stuck import Place, find_stuck


class PlaceKeeper:
    def __init__(self, env: Environment) -> None:
        self._env = env
        self._places: dict[Place, Roster | None] = {}
        self._waiting: dict[str, int] = {}
        self._fates: dict[str, Fates] = {}  # at the end of the warm-up, and then since

    def add(self, place: Place, roster: Roster | None) -> list[tuple[Monitor, int]]:
        """Gives its monitors, each with the first format of store whose runs have it."""
        self._places[place] = roster
        monitor = place.monitor
        if not isinstance(monitor, Occupancy):
            return [(monitor, 1)]
        unlimited: list[tuple[Monitor, int]] = (
            [(InService(monitor), 2)] if monitor.unlimited else []
        )
        return [(monitor, 1), (monitor.wait, 1), *unlimited]

    def open(self) -> None:
        """At the start of the window."""
        self._fates = {each.name: each.fates() for each in self._servers()}

    def close(self) -> None:
        self._waiting = {each.name: each.waiting for each in self._servers()}
        self._fates = {
            each.name: each.fates().since(self._fates.get(each.name, Fates()))
            for each in self._servers()
        }

    def findings(self) -> dict[str, Any]:
        """Fields of the `Record`."""
        stuck, deadlocked = find_stuck(self._env, self._places)
        fates = self._fates.items()
        return {
            "waiting": self._waiting,
            "withdrawn": {name: of.withdrawn / of.ended for name, of in fates if of.withdrawn > 0},
            "preempted": {name: of.preempted / of.ended for name, of in fates if of.preempted},
            "stuck": stuck,
            "deadlocked": deadlocked,
        }

    def _servers(self) -> list[Occupancy]:
        return [each.monitor for each in self._places if isinstance(each.monitor, Occupancy)]
