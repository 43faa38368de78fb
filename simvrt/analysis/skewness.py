"""Whether runs are too skewed for Student's interval.

By the Edgeworth expansion, a 95% interval from n values of skewness γ covers about
95% − 22% · γ² / n. The n values alone hardly show γ, and least of all when the interval misses.
So it is read from their parts, where there are any.
"""

import math

from simvrt.analysis.groups import group_means
from simvrt.arrays import Floats

PARTS = 32
# Limits on γ² / n. Two points are lost at 0.09, but a sample shows less than it has.
TOLERATED = 0.04
# Martingale controls take most of it out of a long run, and a day's interval is widened for it.
TOLERATED_IF_CORRECTED = 0.5
_ROUNDING = 1e-24  # a variance below this share of the mean square is no real noise
_CLEAR = 2.5  # standard errors, beyond which a sample's skewness is believed


def of_groups(parts: Floats, group_size: int) -> float:
    """The skewness of a group's mean. `parts` is run × part of the run."""
    # Tying runs together seldom lowers skewness faster than averaging does, and the runs are more.
    found = _skewness(group_means(parts, group_size)), _skewness(parts) / math.sqrt(group_size)
    return max(found, key=abs)


def _skewness(parts: Floats) -> float:
    """That of a row's mean; 0 if chance could explain it."""
    deviations = parts - parts.mean(axis=0)
    variance = float((deviations**2).mean())
    if variance <= _ROUNDING * float((parts**2).mean()):
        return 0
    own, count = float(((deviations / math.sqrt(variance)) ** 3).mean()), parts.size
    per_row: int = parts.shape[1]
    chance = math.sqrt(6 * (count - 2) / ((count + 1) * (count + 3)))  # for normal values
    if not abs(own) > _CLEAR * chance > 0:
        return 0
    # Averaging independent parts lowers skewness as it does the standard deviation. Where parts
    # remember each other, as in a queue near saturation, up to twice as much of it is left.
    share = max(float(deviations.mean(axis=1).var()) / variance, 1 / per_row)
    return own * math.sqrt(share) * (2 - 1 / (share * per_row))


def of_the_mean(values: Floats) -> float:
    """The skewness of the mean of independent values, as they show it, be it by chance or not."""
    deviations, n = values - values.mean(), len(values)
    variance = float((deviations**2).mean())
    if n < 3 or variance <= _ROUNDING * float((values**2).mean()):
        return 0
    return float(((deviations / math.sqrt(variance)) ** 3).mean()) * math.sqrt(n - 1) / (n - 2)
