"""Counts a run's processes by their function, and times each from its start to its end."""

from collections.abc import Callable
from types import CodeType, GeneratorType
from typing import Any

from simvrt.kernel.agenda import Agenda, Registrar
from simvrt.kernel.monitors import Level, Tally


class Population:
    """The processes of one function."""

    def __init__(self, alive: Level, duration: Tally) -> None:
        self.alive, self.duration = alive, duration


class Census(Registrar):
    """`population_of` is asked once for each function, and gives None for one to pass over."""

    def __init__(self, env: Agenda, population_of: Callable[[CodeType], Population | None]) -> None:
        self._env, self._population_of = env, population_of
        self._known: dict[int, Population | None] = {}  # by the code's id, which is quick to hash
        self._codes: list[CodeType] = []  # kept, so that their ids are
        self._env.registrar = self

    def enter(self, generator: Any) -> Any:
        if type(generator) is not GeneratorType:
            return None
        code = generator.gi_code
        key = id(code)
        if key not in self._known:
            self._known[key] = self._population_of(code)
            self._codes.append(code)
        population = self._known[key]
        if population is None:
            return None
        population.alive._change_to(population.alive._value + 1)
        return population, self._env.now

    def leave(self, entry: Any) -> None:
        population = entry[0]
        population.alive._change_to(population.alive._value - 1)
        population.duration._observe(self._env._time_since(entry[1]))
