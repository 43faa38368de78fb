"""Where a chart puts a value along an axis, and which values it labels."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats

_ROUND_STEPS = 1, 2, 5, 10
_ROUNDING = 1e-9  # of a step
_MOST_TIMES = 6  # steps between the labels of a time axis, which fit a phone


class Scale(NamedTuple):
    low: float
    high: float

    @classmethod
    def around(cls, values: Iterable[float]) -> "Scale":
        """The least that holds 0, and those of the values that are finite."""
        finite = [0.0, *filter(math.isfinite, values)]
        low, high = min(finite), max(finite)
        return cls(low, high if high > low else 1)

    def place(self, value: float) -> float:
        """In percent of the axis."""
        return round(float(100 * (value - self.low) / (self.high - self.low)), 1)

    def ticks(self, most: int) -> list[float]:
        """Round values, with at most so many steps between them."""
        step = round_step((self.high - self.low) / most * (1 - _ROUNDING))
        first, last = self.low / step - _ROUNDING, self.high / step + _ROUNDING
        return [step * each for each in range(math.ceil(first), math.floor(last) + 1)]


def round_step(least: float) -> float:
    """The smallest from there on that is 1, 2 or 5 times a power of 10."""
    unit = 10.0 ** math.floor(math.log10(least))
    return next(unit * each for each in _ROUND_STEPS if unit * each >= least)


def time_ticks(edges: Floats) -> list[float]:
    """Even steps are labelled at their edges, so that a day in minutes reads 0, 240, 480."""
    steps, widths = len(edges) - 1, np.diff(edges)
    if np.allclose(widths, widths[0]):
        for count in range(_MOST_TIMES, 2, -1):
            ticks: list[float] = edges[:: max(steps // count, 1)].tolist()
            if not steps % count and all(float(as_label(x)) == round(x, 9) for x in ticks):
                return ticks
    return Scale(edges[0], edges[-1]).ticks(_MOST_TIMES)


def as_label(value: float) -> str:
    return f"{value + 0.0:.6g}"
