"""A value that changes by the clock: an arrival rate, or a resource's capacity."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from typing import Any, Self

from simvrt.checks import ordered
from simvrt.errors import UsageError, non_negative, positive
from simvrt.kernel.rates import time_for
from simvrt.recording import calendar
from simvrt.recording.record import Timing


class Schedule:
    """A value that changes by the clock, such as an arrival rate or a number of servers.

    Each value holds from its time until the next. Give a schedule to `Sim.arrivals`, or as the
    capacity of a resource or a station. `schedule(time)` gives the value at that time.

    Parameters
    ----------
    values : mapping, DataFrame or list
        A mapping from times to values, a DataFrame of those two columns, or a list with one value
        for each `step`. The first time must be 0. Values cannot be negative, and a capacity may be
        `math.inf`.
    step : float, optional
        How long each value of a list holds.
    cycle : float or bool, optional
        The length of a day or a week, after which the schedule repeats. With a list, True means
        the list's own length in time. Left out, the last value holds for ever.

    Attributes
    ----------
    times : list of float
        The times at which a value begins, in order.
    values : list of float
        The value that begins at each of them.
    cycle : float or None
        The length of the cycle, or None if the schedule does not repeat.

    Examples
    --------
    >>> import simvrt as sv
    >>> rates = sv.Schedule({0: 4, 480: 9, 1020: 0})
    >>> rates(479), rates(480), rates(5000)
    (4.0, 9.0, 0.0)

    Three shifts of 8 hours, every day:

    >>> staff = sv.Schedule([1, 3, 2], step=8, cycle=True)
    >>> staff
    Schedule({0: 1, 8: 3, 16: 2}, cycle=24)
    >>> staff(24 + 9)
    3.0
    """

    def __init__(
        self, values: Any, *, step: float | None = None, cycle: float | bool | None = None
    ) -> None:
        pairs = sorted(_pairs(values, step))
        self.times = [time for time, _ in pairs]
        self.values = [value for _, value in pairs]
        if not pairs or self.times[0] != 0 or len(set(self.times)) < len(pairs):
            raise UsageError("A schedule needs a value at time 0, and only one at any time.")
        if cycle is True and step is None:
            raise UsageError("Give the length of the schedule's cycle, such as cycle=24.")
        if cycle is True and step is not None:
            cycle = step * len(pairs)
        self.cycle: float | None = None
        if cycle is not None and cycle is not False:
            self.cycle = positive("A schedule's cycle", cycle)
        if self.cycle is not None and self.cycle <= self.times[-1]:
            raise UsageError(
                f"The cycle ({self.cycle:g}) must end after the last change ({self.times[-1]:g})."
            )
        calendar.expect(self.cycle)
        self._areas = [0.0]  # up to each change, and then to the end
        ends = [*self.times[1:], self.cycle or math.inf]
        for (start, value), end in zip(pairs, ends, strict=True):
            area = value * (end - start) if value else 0.0  # 0 times infinity would be NaN
            self._areas.append(self._areas[-1] + area)

    def __call__(self, time: float) -> float:
        """The value at this time."""
        calendar.note(self.cycle, self.times[-1])
        start = 0.0
        if self.cycle:  # by the sums of `change`; a remainder would round otherwise
            turn = round(time / self.cycle)
            if turn * self.cycle > time:
                turn -= 1
            start = turn * self.cycle
        return self.values[bisect_right(self.times, time, key=lambda each: start + each) - 1]

    def time_for(self, area: float, start: float) -> float:
        """How long after `start` the values' integral has grown by `area`; inf if it never does."""
        place = start % self.cycle if self.cycle else start
        return time_for(self.times, self.values, self._areas, self.cycle or 0.0, float(place), area)

    def change(self, number: int) -> tuple[float, float]:
        """The time and the value of a change, counted from 0; after the last, infinity and 0."""
        turn, place = divmod(number, len(self.times))
        if turn and not self.cycle:
            return math.inf, 0
        return turn * (self.cycle or 0) + self.times[place], self.values[place]

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        pairs = zip(self.times, self.values, strict=True)
        table = ", ".join(f"{time:.12g}: {value:.12g}" for time, value in pairs)
        cycle = f", cycle={self.cycle:.12g}" if self.cycle else ""
        return f"Schedule({{{table}}}{cycle})"


def steps_of(schedule: Schedule) -> tuple[Any, ...]:
    """As `kernel.rates.Integral` takes them."""
    return schedule.times, schedule.values, schedule._areas, schedule.cycle or 0.0


def timing_of(name: str, schedule: Schedule) -> Timing:
    return Timing(name, schedule.times, schedule.values, schedule.cycle or 0)


def _pairs(values: Any, step: float | None) -> Iterator[tuple[float, float]]:
    if step is not None and not isinstance(values, Mapping) and not hasattr(values, "columns"):
        length = positive("A schedule's step", step)
        listed = ordered("A schedule's values", values)
        pairs: Any = ((index * length, value) for index, value in enumerate(listed))
    elif step is None and hasattr(values, "columns") and len(values.columns) == 2:
        pairs = values.itertuples(index=False)
    elif step is None and hasattr(values, "items") and not hasattr(values, "columns"):
        pairs = values.items()
    else:
        raise UsageError(
            "A schedule is a mapping of times to values, a DataFrame of those two columns, or a "
            "list of values with step=, the length of each."
        )
    for time, value in pairs:
        start = non_negative("A schedule's time", time)
        if value == math.inf:
            yield start, math.inf
        else:
            yield start, non_negative(f"Its value at {start:g}", value)
