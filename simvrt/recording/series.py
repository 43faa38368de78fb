"""The raw times and values of the monitors that `keep` names."""

from array import array
from collections.abc import Collection
from functools import partial

import numpy as np

from simvrt.arrays import Series, Steps
from simvrt.errors import unknown
from simvrt.kernel.classes import family_of
from simvrt.kernel.environment import Environment
from simvrt.kernel.monitors import Gauge, Level, Monitor, Tally


class KeptSeries:
    def __init__(self, env: Environment, names: Collection[str]) -> None:
        self._env, self._names = env, names
        self._rows: dict[str, array[float]] = {}  # a time and a value in turn
        self._held: set[str] = set()  # the names whose values hold until the next
        self._known: list[str] = []
        self._closed = False

    def follow(self, monitor: Monitor) -> None:
        """Those of its values that are to be kept."""
        if isinstance(monitor, Tally):
            values = {monitor.name: 0.0}
        elif isinstance(monitor, Gauge):
            values = monitor.values_now()
        else:
            return
        self._known += values
        for name in filter(self._names.__contains__, values):
            if name in self._rows and name not in monitor.outputs:  # a model's own comes first
                continue
            self._held.discard(name)
            rows = self._rows[name] = array("d")
            self._held.discard(name)  # this monitor may take the name from an optional one
            if isinstance(monitor, Gauge):
                self._held.add(name)
                rows.extend((self._env.now, values[name]))
            if isinstance(monitor, Tally | Level):
                listener = partial(self._add, rows)
            else:
                listener = partial(self._add_change, rows, monitor, name)
            monitor.listeners.insert(0, listener)  # before any listener that ends the run

    def close(self) -> None:
        self._closed = True

    def result(self, end: float) -> dict[str, Series]:
        found = {name: self._series(name, end) for name in self._rows}
        for name in self._names:
            if name not in found and family_of(name) not in self._known:
                raise unknown("tally, level or resource's output", name, self._known)
            found.setdefault(name, Series(np.empty(0), np.empty(0)))  # a class that never came
        return found

    def _add(self, rows: "array[float]", x: float) -> None:
        if not self._closed:
            rows.extend((self._env.now, x))

    def _add_change(self, rows: "array[float]", gauge: Gauge, name: str, _: float) -> None:
        """Of several at one time only the last counts, so a queue shows nobody who did not wait."""
        if not self._closed:
            x = gauge.values_now()[name]
            if rows[-2] == self._env.now:
                del rows[-2:]
            if not rows or rows[-1] != x:
                rows.extend((self._env.now, x))

    def _series(self, name: str, end: float) -> Series:
        rows = self._rows[name]
        if name in self._held:
            rows.extend((end, rows[-1]))
        columns = np.frombuffer(rows).reshape(-1, 2).T.copy()
        return Steps(*columns) if name in self._held else Series(*columns)
