"""Whether the groups' means are too skewed for Student's interval.

By the Edgeworth expansion, a 95% interval from n values of skewness γ covers about
95% − 22% · γ² / n. The n values alone hardly show γ, and least of all when the
interval misses. So it is read from their parts, where there are any.
"""

import math

from simvrt.arrays import Floats

_TOLERATED = 0.04  # γ² / n. Two points are lost at 0.09, but a sample shows less than it has.


def harmful_skewness(parts: Floats) -> float | None:
    """`parts` is group × part of the run. Gives the skewness of a group's mean, if it matters."""
    deviations = parts - parts.mean(axis=0)
    variance = float((deviations**2).mean())
    if variance <= 1e-24 * float((parts**2).mean()):
        return None
    own, count = float(((deviations / math.sqrt(variance)) ** 3).mean()), parts.size
    chance = math.sqrt(6 * (count - 2) / ((count + 1) * (count + 3)))  # for normal values
    # Averaging lowers skewness as it does the standard deviation.
    whole = own * math.sqrt(max(deviations.mean(axis=1).var() / variance, 1 / parts.shape[1]))
    return whole if abs(own) > 2.5 * chance > 0 and whole**2 > _TOLERATED * len(parts) else None
