"""The time to the next arrival, at a rate that changes in steps, and its reverse."""

import math
from math import inf
from typing import Any


def time_for(
    times: list[float],
    rates: list[float],
    areas: list[float],
    cycle: float,
    place: float,
    area: float,
) -> float:
    """How long after `place` the rates' integral has grown by `area`; inf if it never does.

    Each rate holds from its time on. `areas` is the integral up to each of those times, and then to
    the end. With a `cycle` other than 0 they repeat, and `place` lies within the first cycle.
    """
    index = _last_up_to(times, place)
    area += float(areas[index]) + float(rates[index]) * (place - float(times[index]))
    skipped, total = 0.0, float(areas[-1])
    if area > total:
        if not cycle or not total:
            return inf
        cycles, area = _whole_cycles(area, total)
        skipped = cycles * cycle
    index = _last_up_to(areas, math.nextafter(area, -inf))  # never a period with no area
    end = float(times[index]) + (area - float(areas[index])) / float(rates[index])
    return max(skipped + end - place, 0.0)


def _last_up_to(values: list[float], x: float) -> int:
    """Its place among ordered values. Once compiled, a call of `bisect` takes far longer."""
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) >> 1
        if x < float(values[middle]):
            high = middle
        else:
            low = middle + 1
    return low - 1


def _whole_cycles(area: float, total: float) -> tuple[float, float]:
    """How many fit in the area, and what is left, which is never nothing."""
    cycles, left = divmod(area, total)
    return (cycles, left) if left else (cycles - 1, total)


class Integral:
    """Called with a length of time, it gives the rates' integral over so long from `start`."""

    def __init__(self, steps: tuple[Any, ...], start: float) -> None:
        """`steps` holds the first four arguments of `time_for`."""
        self._times, self._rates, self._areas, self._cycle = steps
        self._start = start

    def __call__(self, length: float) -> float:
        return self._over(length)

    def _over(self, length: float) -> float:
        if length == inf and (self._cycle or self._rates[-1]):
            return inf if self._areas[-1] else 0.0
        return self._until(self._start + max(length, 0.0)) - self._until(self._start)

    def _until(self, time: float) -> float:
        area = 0.0
        if self._cycle:
            cycles, time = divmod(time, self._cycle)
            area = cycles * float(self._areas[-1])
        index = _last_up_to(self._times, time)
        if self._rates[index]:  # else infinity times 0 would be NaN
            area += float(self._rates[index]) * (time - float(self._times[index]))
        return area + float(self._areas[index])
