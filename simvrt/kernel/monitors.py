"""Tallies, levels and counters.

A monitor keeps running totals from its creation on. It knows nothing of the warm-up: an output is
the difference between two readings.
"""

from collections.abc import Callable
from math import inf
from numbers import Integral
from typing import Any, Literal, TypeAlias

from simvrt.errors import UsageError
from simvrt.kernel import native
from simvrt.kernel.agenda import Agenda
from simvrt.kernel.classes import Classes
from simvrt.kernel.spread import Spread

OutputKind: TypeAlias = Literal["mean", "time average", "rate", "total", "whole run"]
"""How an output is formed. All but the last are sums over time, and so have slices."""

StateCell: TypeAlias = "memoryview[float]"
"""One number of the model's state, which a monitor keeps current for the controls to see."""


class Monitor:
    outputs: dict[str, OutputKind]

    def spreads(self) -> dict[str, Spread]:
        """By name, what it gathers for percentiles and histograms, brought up to the present."""
        return {}

    def _read(self, row: "memoryview[float]", at: int) -> int:
        """Writes to the row from `at` on, and gives the place after the last that it wrote.

        For each output in turn, it writes the sum so far and what that is to be divided by.
        """
        raise NotImplementedError


class Gauge(Monitor):
    """A monitor of values that hold between changes. It tells its listeners of each change."""

    listeners: list[Callable[[float], None]]

    def values_now(self) -> dict[str, float]:
        """By name. Listeners are given the first."""
        raise NotImplementedError


class Tally(Monitor):
    """Collects observations, such as waits, one at a time. Its output is their mean.

    `Sim.tally` makes it.

    Attributes
    ----------
    name : str
        The name of its output.
    count : int
        The number of observations since it was made, including those in the warm-up.

    Examples
    --------
    >>> import simvrt as sv
    >>> def model(sim):
    ...     wait = sim.tally("wait")
    ...     for minutes in 1, 2, 6:
    ...         wait.record(minutes)
    ...     print(wait.count)
    >>> sv.run_one(model, run=0, seed=1, until=1)["wait"]
    3
    3.0
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.outputs = {name: "mean"}
        self.total = 0.0
        self.count = 0
        self.listeners: list[Callable[[float], None]] = []
        self.classes: Classes[Tally] | None = None  # whoever records the tally sets them
        self._spread = Spread()

    def record(self, x: float, by: Any = None) -> None:
        """Adds an observation.

        Parameters
        ----------
        x : float
            The value observed.
        by : str or number, optional
            The class that the observation belongs to, such as "urgent" or the hour of arrival. It
            then also counts in the output `name[urgent]`, which has the tally's quantiles and
            thresholds. A tuple, or a member of an enum, can name a class too.

        Raises
        ------
        UsageError
            If `x` is not one finite number.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     wait = sim.tally("wait")
        ...     for minutes, kind in (2, "urgent"), (10, "minor"), (30, "minor"):
        ...         wait.record(minutes, by=kind)
        >>> sv.run_one(model, run=0, seed=1, until=1)
        {'wait': 14.0, 'wait[urgent]': 2.0, 'wait[minor]': 20.0}
        """
        x = _number("Tally", self, x)
        if by is not None and self.classes is not None:
            self.classes.monitor(by).record(x)  # first, since a listener below may end the run
        self._observe(float(x))

    def spreads(self) -> dict[str, Spread]:
        return {self.name: self._spread}

    def _observe(self, x: float) -> None:
        """`record`, for the kernel's own calls, whose x needs no check."""
        self.total += x
        self.count += 1
        self._spread.observe(x)
        for listener in self.listeners:
            listener(x)

    def _read(self, row: "memoryview[float]", at: int) -> int:
        row[at], row[at + 1] = self.total, self.count
        return at + 2


class ShareOver(Monitor):
    """The share of a tally's observations that exceed a threshold."""

    def __init__(self, name: str, tally: Tally, threshold: float) -> None:
        self.outputs = {name: "mean"}
        self._threshold = float(threshold)
        self._over = self._count = 0
        tally.listeners.insert(0, self._observe)  # before any listener that ends the run

    def _observe(self, x: float) -> None:
        self._over += x > self._threshold
        self._count += 1

    def _read(self, row: "memoryview[float]", at: int) -> int:
        row[at], row[at + 1] = self._over, self._count
        return at + 2


class TimeAverage(Monitor):
    """The time average of a gauge's first value, or the share of time that it is over a threshold.

    It counts the time `since` then, and so takes the value as 0 until it was made.
    """

    def __init__(
        self, env: Agenda, name: str, gauge: Gauge, threshold: float | None, since: float
    ) -> None:
        self.outputs = {name: "time average"}
        self._env, self._threshold = env, threshold
        self._created = self._since = since
        self._area = 0.0
        self._value = self._counted(0.0)
        self._follow(next(iter(gauge.values_now().values())))
        gauge.listeners.append(self._follow)

    def _counted(self, x: float) -> float:
        return x if self._threshold is None else float(x > self._threshold)

    def _follow(self, x: float) -> None:
        self._area += self._value * self._env._time_since(self._since)
        self._since, self._value = self._env.now, self._counted(x)

    def _read(self, row: "memoryview[float]", at: int) -> int:
        row[at] = self._area + self._value * self._env._time_since(self._since)
        row[at + 1] = self._env._time_since(self._created)
        return at + 2


class Level(Gauge):
    """Follows a quantity that holds its value between changes. Its output is the time average.

    `Sim.level` makes it.

    Attributes
    ----------
    name : str
        The name of its output.
    value : float
        Its present value. To change it, use `set` or `add`.

    Examples
    --------
    The stock is 10 for three days and 2 for one, so its average is (3 × 10 + 2) / 4:

    >>> import simvrt as sv
    >>> def model(sim):
    ...     stock = sim.level("stock", initial=10)
    ...     def sale():
    ...         yield sim.env.timeout(3)
    ...         stock.add(-8)
    ...     sim.env.process(sale())
    >>> sv.run_one(model, run=0, seed=1, until=4)["stock"]
    8.0
    """

    def __init__(
        self, env: Agenda, name: str, initial: float, state: StateCell, since: float | None = None
    ) -> None:
        """Given an earlier time `since`, it counts as 0 from then until now."""
        self.name = name
        self.outputs = {name: "time average" if since is None else "rate"}
        self.listeners = []
        self._spread = Spread(env.now if since is None else since)
        self._env, self._cell, self._state = env, state, native.doubles(state)
        self._created = self._since = env.now
        self._value: float = 0
        self._area = 0.0
        self.set(initial)

    def __copy__(self) -> "Level":
        """Once compiled, it holds a pointer, which Python does not know how to copy."""
        twin: Level = native.new(Level)
        vars(twin).update(vars(self))
        twin._env, twin._cell, twin._state = self._env, self._cell, self._state
        twin._created, twin._since, twin._area = self._created, self._since, self._area
        twin._value, twin.listeners, twin.outputs = self._value, self.listeners, self.outputs
        twin._spread = Spread(self._since)
        return twin

    @property
    def value(self) -> float:
        return self._value

    def set(self, x: float) -> None:
        """Gives the level a new value, which holds from now on.

        Parameters
        ----------
        x : float
            The new value.

        Raises
        ------
        UsageError
            If `x` is not one finite number.
        """
        self._change_to(x)

    def add(self, dx: float) -> None:
        """Raises or lowers the level.

        Parameters
        ----------
        dx : float
            The change. A negative one lowers the level.
        """
        self._change_to(self._value + dx)

    def values_now(self) -> dict[str, float]:
        return {self.name: self._value}

    def spreads(self) -> dict[str, Spread]:
        self._spread.hold(float(self._value), float(self._env.now))
        return {self.name: self._spread}

    def _change_to(self, x: float) -> None:
        x, now = _number("Level", self, x), self._env.now
        self._spread.hold(float(self._value), float(now))
        self._area += float(self._value) * self._env._time_since(self._since)
        self._since, self._value = now, x
        self._state[0] = float(x)
        for listener in self.listeners:
            listener(x)

    def _read(self, row: "memoryview[float]", at: int) -> int:
        row[at] = self._area + float(self._value) * self._env._time_since(self._since)
        row[at + 1] = self._env._time_since(self._created)
        return at + 2


class Counter(Monitor):
    """Counts occurrences. Its output is their total, or their number per unit of time.

    `Sim.counter` makes it, and its argument `per_time` chooses between the two outputs.

    Attributes
    ----------
    name : str
        The name of its output.

    Examples
    --------
    >>> import simvrt as sv
    >>> def model(sim):
    ...     sold = sim.counter("sold")
    ...     sold.add()
    ...     sold.add(4)
    >>> sv.run_one(model, run=0, seed=1, until=1)["sold"]
    5.0
    """

    def __init__(self, name: str, per_time: bool) -> None:
        self.name = name
        self.per_time = per_time
        self.outputs = {name: "rate" if per_time else "total"}
        self.classes: Classes[Counter] | None = None  # whoever records the counter sets them
        self.listeners: list[Callable[[float], None]] = []
        self._total: float = 0

    def add(self, n: float = 1, by: Any = None) -> None:
        """Adds to the count.

        Parameters
        ----------
        n : float, default 1
            How much to add. It need not be a whole number, so a counter can also sum costs.
        by : str or number, optional
            A class, as in `Tally.record`. The output `name[label]` then counts its own share.

        Raises
        ------
        UsageError
            If `n` is not one finite number.
        """
        self._total += _number("Counter", self, n)
        if by is not None and self.classes is not None:
            self.classes.monitor(by).add(n)
        for listener in self.listeners:
            listener(n)

    def _read(self, row: "memoryview[float]", at: int) -> int:
        # A rate's time runs from the start, so the recorder fills it in.
        row[at], row[at + 1] = float(self._total), 0
        return at + 2


def _number(kind: str, monitor: Tally | Level | Counter, x: float) -> float:
    """As an int or a float."""
    if type(x) is int or (type(x) is float and -inf < float(x) < inf):
        return x
    if type(x) is bool:
        return int(x)
    try:
        if -inf < x < inf:
            return int(x) if isinstance(x, Integral) else float(x)
    except (TypeError, ValueError):
        pass
    raise UsageError(
        f"{kind} {monitor.name!r} was given {x!r}. It takes one finite number at a time, and no "
        "NaN: check how the model computes it."
    )
