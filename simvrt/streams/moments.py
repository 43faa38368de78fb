"""Whether a distribution has the mean and variance that it states. Wrong ones bias a control."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from simvrt.streams.distribution import Distribution

_MOMENT_ERROR = 2e-4  # standard deviations; a smaller error takes 10⁷ draws to show


def has_its_moments(distribution: Distribution) -> bool:
    """A class of the user's may state a mean that its values lack, and so mislead what holds it."""
    if type(distribution).__module__.startswith("simvrt."):
        return all(map(has_its_moments, distribution._moments_from))
    return moments_agree(distribution, distribution.mean, distribution.variance)


@lru_cache(maxsize=256)
def moments_agree(distribution: Distribution, mean: float, variance: float) -> bool:
    """Cached, because a model builds its distributions anew in every run."""
    if not variance > 0:
        return False
    z = np.linspace(-8, 8, 4001)  # the trapezoid rule over normal scores reaches far into the tails
    weights = np.exp(-z * z / 2)
    values = (distribution.ppf(special.ndtr(z)) - mean) / math.sqrt(variance)
    first, second = (np.average(values**power, weights=weights) for power in (1, 2))
    return bool(abs(first) < _MOMENT_ERROR and abs(second - 1) < 10 * _MOMENT_ERROR)
