"""Each output's totals by period of the clock, such as by the hour of the day."""

import math
from collections.abc import Sequence

import numpy as np

from simvrt.arrays import Floats
from simvrt.errors import UsageError
from simvrt.kernel.environment import Environment
from simvrt.recording.calendar import Calendar
from simvrt.recording.readings import Readings
from simvrt.recording.record import Periods, Timing

MOST_PERIODS = 2016  # a week in steps of five minutes
_ROUNDING = 1e-9  # of a period


class PeriodReader:
    """Reads the monitors at the start of each period, before anything else happens at that time."""

    def __init__(
        self, env: Environment, width: float, readings: Readings, calendar: Calendar
    ) -> None:
        self._env, self._width, self._readings, self._calendar = env, width, readings, calendar
        self._number = math.floor(env.now / width + _ROUNDING)
        self.due = (self._number + 1) * width
        self._per_cycle, self._opened = 0, 0.0
        self._last: Floats | None = None  # the latest reading, while the window is open
        self._totals: dict[int, Floats] = {}
        self.schedules: dict[str, Timing] = {}
        env.add_roster(self)

    def open(self) -> None:
        self._last, self._opened = self._readings.totals_now(), float(self._env.now)

    def change(self) -> None:
        self._read()
        self._number += 1
        self.due = (self._number + 1) * self._width
        if len(self._totals) > MOST_PERIODS:
            self._fold()

    def awaited(self) -> float:
        return math.inf

    def close(self) -> None:
        self._read()
        self._last = None

    def result(self, columns: Sequence[int], rates: Sequence[bool]) -> Periods:
        """With these of the readings' outputs, of which some are `rates`."""
        self._fold()
        numbers, size = sorted(self._totals), len(self._readings.totals_now())
        table = np.array([_padded(self._totals[number], size) for number in numbers])
        durations, totals = table[:, 0, 1], table[:, 1:].take(columns, axis=1)
        totals[:, rates, 1] = durations[:, None]
        cycle, schedules = self._per_cycle * self._width, tuple(self.schedules.values())
        return Periods(self._width, cycle, np.array(numbers), durations, totals, schedules)

    def _read(self) -> None:
        if self._last is not None:
            last, self._last = self._last, self._readings.totals_now()
            self._add(self._number, self._last - _padded(last, len(self._last)))

    def _add(self, number: int, totals: Floats) -> None:
        place = number % self._per_cycle if self._per_cycle else number
        if (earlier := self._totals.get(place)) is not None:
            size = max(len(earlier), len(totals))
            totals = _padded(earlier, size) + _padded(totals, size)
        self._totals[place] = totals

    def _fold(self) -> None:
        """As late as can be, since the model may first use a schedule well into the run."""
        # With a timetable that does not repeat, one day is not like the next.
        if not self._per_cycle and self._calendar.last_change <= self._opened:
            self._per_cycle = _per_cycle(self._calendar.cycle, self._width)
            separate, self._totals = self._totals, {}
            for number, totals in separate.items():
                self._add(number, totals)
        if len(self._totals) > MOST_PERIODS + 1:  # which allows for a part of one at each end
            raise UsageError(
                f"period={self._width:.12g} makes over {MOST_PERIODS:,} periods. Give a longer "
                "one; or if the model repeats by the clock, give the length of its day as cycle=."
            )


def _per_cycle(cycle: float, width: float) -> int:
    """0 if there is no cycle to fold by, or if a period takes in whole cycles."""
    ratio = max(cycle / width, width / cycle) if cycle else 1
    if abs(ratio - round(ratio)) > _ROUNDING * ratio:
        raise UsageError(
            f"period={width:.12g} does not fit the model's cycle of {cycle:.12g}. Give one that "
            "divides the cycle, or that is a whole number of cycles."
        )
    return round(ratio) if round(ratio) > 1 and cycle > width else 0


def _padded(totals: Floats, size: int) -> Floats:
    """A monitor that was made since reads zero."""
    if len(totals) == size:
        return totals
    return np.concatenate([totals, np.zeros((size - len(totals), 2))])
