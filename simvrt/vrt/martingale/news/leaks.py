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
    tests = {
        place: _ScoreTest()
        for place, column in enumerate(trails.kinds)
        if column.kind in spots.LATE and column.measure == trail.NEWS_OF_UNIFORM
    }
    are_counts = [each.measure == trail.COUNT for each in trails.variables]
    means = trails.states[:, :-1, are_counts].mean(axis=0)
    for states, news in trails.in_chunks() if tests else ():
        factors = _factors(states[:, :-1, are_counts] - means)
        for place, test in tests.items():
            test.add(news[:, :, place].ravel(), factors)
    return {*trails.read} | {
        trails.kinds[at].source for at, test in tests.items() if test.rejects()
    }


def _factors(counts: Floats) -> Floats:
    """A row for each slice of each run, of what was known at its start."""
    ones = np.ones(counts.shape[:2])
    factors = np.dstack([ones, ones * np.linspace(-1, 1, counts.shape[1]), counts])
    return factors.reshape(-1, factors.shape[2])[:, : constants.MOST_FEATURES]


class _ScoreTest:
    """Of whether some factors, a row of which precedes each news, predict that news."""

    def __init__(self) -> None:
        self._sums = self._covariance = self._squares = self._fourths = np.zeros(())

    def add(self, news: Floats, factors: Floats) -> None:
        factors, news = factors[news != 0], news[news != 0]
        products, signs = factors * news[:, None], np.array([news > 0, news < 0], dtype=float)
        self._sums = self._sums + products.sum(axis=0)
        self._covariance = self._covariance + products.T @ products
        self._squares = self._squares + signs @ np.square(factors)
        self._fourths = self._fourths + signs @ np.square(np.square(factors))

    def rejects(self) -> bool:
        # A factor that has met one sign in only a few slices has products far from normal.
        met = (self._squares**2 > constants.LEAK_SLICES * self._fourths).all(axis=0)
        if not met.any():
            return False
        sizes = np.sqrt(self._covariance.diagonal()[met])
        sums, correlation = self._sums[met] / sizes, self._covariance[np.ix_(met, met)]
        # The ridge mutes combinations that hardly vary, which are as skewed as rare factors.
        correlation = correlation / np.outer(sizes, sizes) + _RIDGE * np.eye(len(sums))
        statistic = sums @ np.linalg.solve(correlation, sums)
        return bool(special.chdtrc(len(sums), statistic) < constants.LEAK_BY_CHANCE)
