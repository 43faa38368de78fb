"""A search that is exact to the last bit, as it must be where a CDF jumps."""

from collections.abc import Callable

import numpy as np

from simvrt.arrays import Floats, Ints, Mask


def least_float(holds: Callable[[Floats], Mask], low: Floats, high: Floats) -> Floats:
    """For each pair of bounds, the least float in (low, high] that `holds`; else `high`.

    It halves the number of floats between the bounds, and so takes at most 64 steps.
    """
    below, above = _ranks(low), _ranks(high)
    while (unsettled := below + 1 < above).any():
        middle = (below >> 1) + (above >> 1) + (below & above & 1)  # their sum could overflow
        held = holds(_floats(middle))
        below = np.where(unsettled & ~held, middle, below)
        above = np.where(unsettled & held, middle, above)
    return _floats(above)


def _ranks(x: Floats) -> Ints:
    """Whole numbers in the order of the floats, with none left out."""
    bits = np.abs(np.asarray(x, dtype=np.float64)).view(np.int64)
    return np.where(x < 0, -bits, bits)


def _floats(ranks: Ints) -> Floats:
    return np.copysign(np.abs(ranks).view(np.float64), ranks)
