"""Scores: functions of one draw whose mean is exactly zero. Controls are sums of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simvrt.arrays import Floats
from simvrt.recording.controls import loops
from simvrt.streams.discrete import Bernoulli, Discrete, Tabulated, table_of
from simvrt.streams.distribution import Affine, Distribution, unscaled
from simvrt.streams.moments import has_its_moments

_TABLE_SCORES = 3
_MOST_BRANCHES = 8


@dataclass(frozen=True)
class Scores:
    """`of(u, x)` has `count` rows, the most useful first, and a column per draw."""

    count: int
    of: Callable[[Floats, NDArray[Any]], Floats]


def scores_for(distribution: Distribution | None) -> Scores:
    """The scores of a distribution, or of bare uniforms (None).

    The first is the standardized value wherever the variance is finite. Where a moment is
    missing, a function of the uniform stands in.
    """
    if distribution is None:
        return Scores(loops.LEGENDRE_DEGREES, lambda u, x: loops.legendre(u))
    if distribution.variance == 0:
        return Scores(0, lambda u, x: np.empty((0, len(u))))
    if table := table_of(distribution):
        return _table_scores(table, bool(branches(distribution)))
    if not 0 < distribution.variance < math.inf or not has_its_moments(distribution):
        return _tail_scores(distribution)
    return _moment_scores(distribution)


def branches(distribution: Distribution | None) -> int:
    """The number of outcomes, if this is a choice among a few routes; else 0."""
    choice = distribution and unscaled(distribution)
    if not isinstance(choice, Discrete | Bernoulli):
        return 0
    count = len(np.unique(choice.standardized()))
    return count if count <= _MOST_BRANCHES else 0


def _depth(distribution: Distribution, u: Floats) -> Floats:
    """A standard exponential that grows towards the long tail, which a minus sign turns round."""
    turned = isinstance(distribution, Affine) and distribution.factor < 0
    return -np.log(u) if turned else -np.log1p(-u)


def _tail_scores(distribution: Distribution) -> Scores:
    def of(u: Floats, x: object) -> Floats:
        depth = _depth(distribution, u)
        return np.array([depth - 1, depth * depth - 2, u - 0.5])

    return Scores(3, of)


def _moment_scores(distribution: Distribution) -> Scores:
    mean, scale = distribution.mean, 1 / distribution.sd
    square_has_variance = distribution.fourth_moment_finite

    def of(u: Floats, x: NDArray[Any]) -> Floats:
        scores = loops.moment_scores(u, x, mean, scale)
        if not square_has_variance:
            scores[1] = _depth(distribution, u) - 1
        return scores

    return Scores(3, of)


def _table_scores(table: Tabulated, routing: bool) -> Scores:
    """Centred powers of the standardized value. A routing's span the counts of all its branches."""
    shares, z = table.probabilities, table.standardized()
    count = len(np.unique(z)) - 1
    if count > _TABLE_SCORES and not routing:
        count = _TABLE_SCORES
    rows = z ** np.arange(1, count + 1)[:, None]
    rows -= (rows * shares).sum(axis=1, keepdims=True)
    if count > _TABLE_SCORES:  # high powers are nearly collinear, so these are made orthonormal
        basis, triangle = np.linalg.qr((rows * np.sqrt(shares)).T)
        rows[1:] = (basis * np.sign(triangle.diagonal())).T[1:] / np.sqrt(shares)
        rows[1:] -= (rows[1:] * shares).sum(axis=1, keepdims=True)
    return Scores(count, lambda u, x: rows[:, table.index(u)])
