"""Rounding that leaves a control's mean at zero.

A sum of draws is rounded up or down at random, so that its expected value stays what it was,
whatever the step. The step may therefore depend on the whole run. A state multiplies later draws,
so its rounding depends on nothing but its own value.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from simvrt.arrays import Floats, Ints
from simvrt.recording.packing import Folded, Packed

_FINER = 128  # times as fine is the step at an anchor, which a byte can hold
_WIDEST_RANGE = 2.0**-10  # a column's size is at least this share of its largest value
_EXPONENTS = -127, 127  # of a step, which a byte can hold
_NO_STEP = -128  # stands for the exponent in a column of zeros


@dataclass(frozen=True, slots=True)
class Rounded(Folded):
    """Slice × column, in whole steps. Each column has a step of its own, which is a power of 2.

    It is the running totals that are rounded, so errors do not add up over the slices. At the
    `anchors`, which are edges, the totals are nearly exact.
    """

    steps: Packed  # slice × column
    exponents: Packed  # per column
    rests: Packed  # anchor × column: what the total has beyond its whole steps, in finer ones
    anchors: tuple[int, ...]
    dither: float  # uniform on [0, 1), and independent of the run

    @classmethod
    def of(
        cls, values: Floats, shares: Floats | float, dither: float, anchors: tuple[int, ...] = ()
    ) -> Self:
        """A step is about this share of a typical value, from the first anchor on."""
        exponents = _exponents(values.astype(float), shares, anchors[0] if anchors else 0)
        totals = np.zeros((len(values) + 1, values.shape[1]))
        values.cumsum(axis=0, dtype=float, out=totals[1:])
        totals *= np.exp2(-exponents.astype(float))
        whole = np.floor(totals + dither)
        at = list(anchors)
        rests = np.floor(totals[at] * _FINER + dither) - whole[at] * _FINER
        tables = _narrowed(np.diff(whole, axis=0)), exponents, _narrowed(rests)
        steps, powers, finer = map(Packed.of, tables)
        return cls(steps, powers, finer, anchors, dither)

    def unpacked(self) -> Floats:
        values, exponents = self.steps.unpacked().astype(np.float32), self.exponents.unpacked()
        if self.anchors:
            # Between the anchors, taking the dither off again halves the variance of the error.
            rests = np.full((len(values) + 1, len(exponents)), 0.5 - self.dither, np.float32)
            rests[0], rests[list(self.anchors)] = 0, self.rests.unpacked() / _FINER
            values += rests[1:] - rests[:-1]
        values *= np.exp2(exponents.astype(np.float32)) * (exponents != _NO_STEP)
        return values


def _exponents(values: Floats, shares: Floats | float, start: int) -> Ints:
    later, largest = values[start:], np.abs(values).max(axis=0, initial=0)
    typical = np.sqrt(np.square(later).sum(axis=0) / np.count_nonzero(later, axis=0).clip(1))
    steps = np.maximum(typical, _WIDEST_RANGE * largest) * shares
    nearest = np.frexp(steps / np.sqrt(2))[1].clip(*_EXPONENTS)
    return np.where(largest > 0, nearest, _NO_STEP).astype(np.int8)


def _narrowed(whole: Floats) -> Ints:
    return whole.astype(np.min_scalar_type(-int(np.abs(whole).max(initial=0)) - 1))


def shortened(states: Floats, bits: Ints | int) -> Floats:
    """To so many significant bits. Whole numbers stay as they are."""
    fractions, exponents = np.frexp(states)
    rounded = np.ldexp(np.rint(np.ldexp(fractions, bits)), exponents - bits)
    return np.where(states == np.rint(states), states, rounded)
