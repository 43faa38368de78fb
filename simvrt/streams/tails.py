"""How many draws it takes to see a distribution's tails, and for their sum to be normal."""

import math
import warnings
from functools import lru_cache

import numpy as np

from simvrt.streams.discrete import Tabulated, table_of
from simvrt.streams.distribution import Distribution, unscaled

_UNSEEN_SHARE = 0.05  # of the variance: a sample may miss this much and still be trusted
_CHANCES = np.logspace(-15, -4, 45)  # from the rarest that a uniform resolves to 1 in 10,000
_RARE = 0.05  # outcomes with a smaller chance than this count as rare
_RARE_OUTCOMES_NEEDED = 20  # their count is then roughly normal
_UNKNOWN_ROUGHNESS = 2  # an exponential's skewness, assumed where there is no finite variance
_WIDEST_STEP = 2  # in standard deviations: that between the two sides of a fair coin
_QUANTILES = 500  # enough for a rough skewness


def draws_to_trust(distribution: Distribution | None) -> float:
    """The n at which draws rarer than 1 in n carry under 5% of the variance.

    It is 0 if that holds by 10,000, and infinite if the variance is. With fewer draws a sample
    misses part of what drives the output, and looks steadier than it is. A table whose variance
    lies mostly in rare outcomes needs the draws that would give 20 of them.
    """
    if distribution is None or distribution.variance == 0:
        return 0
    distribution = unscaled(distribution)
    if table := table_of(distribution):
        return _from_table(table)
    return _from_tails(distribution) if 0 < distribution.variance < math.inf else math.inf


def _from_table(table: Tabulated) -> float:
    chances, z = table.probabilities, table.standardized()
    order = np.argsort(-np.abs(z))
    # The most extreme outcomes that together carry half of the variance.
    last = np.cumsum((chances * z * z)[order]).searchsorted(0.5)
    chance = float(chances[order[: last + 1]].sum())
    return _RARE_OUTCOMES_NEEDED / chance if chance < _RARE else 0


def roughness(distribution: Distribution | None) -> float:
    """A sum of m draws departs from the normal law by about this over √m."""
    if distribution is None or distribution.variance == 0:
        return 0
    distribution = unscaled(distribution)
    if not (table := table_of(distribution)):
        return (
            _skewness(distribution) if 0 < distribution.variance < math.inf else _UNKNOWN_ROUGHNESS
        )
    chances, z = table.probabilities, table.standardized()
    skewness = float((chances * z**3).sum())
    step = float(np.diff(z).min(initial=_WIDEST_STEP))
    return max(abs(skewness), step)


@lru_cache(maxsize=256)
def _skewness(distribution: Distribution) -> float:
    """Roughly, and no less than the step between whole values."""
    midpoints = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    z = (distribution.ppf(midpoints) - distribution.mean) / distribution.sd
    step = 1 / distribution.sd if distribution.discrete else 0.0
    return max(abs(float(np.mean(z**3))), step)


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
