"""How many draws it takes to see a distribution's tails."""

import math
import warnings
from functools import lru_cache

import numpy as np

from simvrt.streams.discrete import Table
from simvrt.streams.distribution import Distribution

_UNSEEN_SHARE = 0.05
_CHANCES = np.logspace(-15, -4, 45)


def draws_to_trust(distribution: Distribution | None) -> float:
    """The n at which draws rarer than 1 in n carry under 5% of the variance.

    It is 0 if that holds by 10,000, and infinite if the variance is. With fewer draws a sample
    misses part of what drives the output, and looks steadier than it is.
    """
    if distribution is None or isinstance(distribution, Table) or distribution.variance == 0:
        return 0
    return _from_tails(distribution) if 0 < distribution.variance < math.inf else math.inf


@lru_cache(maxsize=256)
def _from_tails(distribution: Distribution) -> float:
    if distribution.discrete:  # scipy's search for so far a quantile can take minutes
        return 0 if distribution.fourth_moment_finite else math.inf
    with warnings.catch_warnings(action="ignore"):
        z = (distribution.ppf([_CHANCES, 1 - _CHANCES]) - distribution.mean) / distribution.sd
    density = np.nan_to_num(z * z, posinf=0).sum(axis=0) * _CHANCES  # per unit of log chance
    shares = np.cumsum(density) * math.log(_CHANCES[1] / _CHANCES[0])
    seen = _CHANCES[shares < _UNSEEN_SHARE]
    if len(seen) == len(_CHANCES):
        return 0
    return float(1 / seen[-1]) if len(seen) else math.inf
