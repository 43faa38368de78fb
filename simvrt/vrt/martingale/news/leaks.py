"""Whether a model has acted on a draw that still counted as a secret.

A trial with decoys finds that exactly, but only on the paths that the first run takes: see
`simvrt.execution.decoys`. So the news of many runs is also tested for a mean other than zero.
"""

import numpy as np
from scipy import special

from simvrt.arrays import Floats
from simvrt.recording.news import spots, trail
from simvrt.recording.signs import EVERY_SOURCE
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.news.trails import Trails

_RIDGE = 0.01


def leaky_sources(trails: Trails) -> set[str]:
    """Their news is counted when they are drawn, which no use of the values can bias.

    The news of a value may be too skewed to test, so that of its uniform stands for it.
    """
    if EVERY_SOURCE in trails.read:
        return {each.source for each in trails.kinds}
    runs = slice(max(constants.MOST_SLICES_TAUGHT // trails.news.shape[1], 2))
    counts = trails.states[runs, :-1, [each.measure == trail.COUNT for each in trails.variables]]
    ones = np.ones(counts.shape[:2])
    clock = ones * np.linspace(-1, 1, counts.shape[1])
    factors = np.dstack([ones, clock, counts - counts.mean(axis=0)])
    factors = factors.reshape(-1, factors.shape[2])[:, : constants.MOST_FEATURES]
    return {*trails.read} | {
        column.source
        for place, column in enumerate(trails.kinds)
        if column.kind in spots.LATE
        and column.measure == trail.NEWS_OF_UNIFORM
        and _is_foreseen(trails.news[runs, :, place].ravel(), factors)
    }


def _is_foreseen(news: Floats, factors: Floats) -> bool:
    """By a score test of whether the `factors`, a row of which precedes each news, predict it."""
    factors, news = factors[news != 0], news[news != 0]
    squares = factors**2
    # A factor that has met one sign in only a few slices has products far from normal.
    met = [
        own.sum(axis=0) ** 2 > constants.LEAK_SLICES * (own**2).sum(axis=0)
        for own in (squares[news > 0], squares[news < 0])
    ]
    products = factors[:, met[0] & met[1]] * news[:, None]
    if not products.size:
        return False
    products /= np.linalg.norm(products, axis=0)
    sums, covariance = products.sum(axis=0), products.T @ products
    # The ridge mutes combinations that hardly vary, which are as skewed as rare factors.
    statistic = sums @ np.linalg.solve(covariance + _RIDGE * np.eye(len(sums)), sums)
    return bool(special.chdtrc(len(sums), statistic) < constants.LEAK_BY_CHANCE)
