"""Least squares on temporal differences.

Let V be the output still to come from a state, and M the part of a slice that is news. A slice
that adds r to the output leaves the error

    e = r + V(state at its end) − V(state at its start) − M.

With the true V, no e could be foreseen from earlier states or news. V and M are written as sums of
features, and their slopes make the errors uncorrelated with a fading memory of those features
(Bradtke and Barto, 1996; Boyan, 2002). Plain least squares would shrink V, to hide its own noise.

Each slope has a normal prior, whose variance is learned from the slope and from the others of its
block (MacKay, 1992). That switches off the many features on which an output does not depend.

References
----------
Boyan, J. A. (2002). Technical update: least-squares temporal difference learning. Machine Learning
49, 233–246.

Bradtke, S. J. and Barto, A. G. (1996). Linear least-squares algorithms for temporal difference
learning. Machine Learning 22, 33–57.

MacKay, D. J. C. (1992). Bayesian interpolation. Neural Computation 4(3), 415–447.
"""

import numpy as np
from scipy import linalg

from simvrt.arrays import Floats, Ints
from simvrt.vrt.martingale import constants

_ROUNDING = 1e-3  # of a feature's sum of squares; also what single precision needs


class Differences:
    """`states` are edge × run × feature, and `news` slice × run × feature. It centres both."""

    def __init__(self, states: Floats, news: Floats) -> None:
        states, news = (each - each.mean(axis=1, keepdims=True) for each in (states, news))
        slices, runs = news.shape[:2]
        self.fading = constants.FADING ** min(constants.FADING_SLICES / slices, 1)
        steps = np.concatenate([states[:-1] - states[1:], news], axis=2)
        memory = np.concatenate([states[:-1], news], axis=2)
        squares = np.square(memory).reshape(slices * runs, -1)
        concentration = np.einsum("ij,ij->j", squares, squares) / (squares.sum(axis=0) ** 2 + 1e-20)
        for later, earlier in zip(memory[1:], memory, strict=False):
            later += self.fading * earlier
        self._steps, self._memory = (each.reshape(slices * runs, -1) for each in (steps, memory))

        # The conditions are weighed by their covariance. One that rests on few rows counts less.
        weights = (self._memory.T @ self._memory).astype(float)
        doubt = _ROUNDING + (constants.NEWS_SUPPORT * concentration) ** 2
        ridges = weights.diagonal() * doubt + _ROUNDING
        weights *= constants.TRUST * runs / (runs - 1)
        weights.flat[:: len(weights) + 1] += ridges
        self._factor = linalg.cholesky(weights, lower=True, check_finite=False)
        self._conditions = self._whitened(self._memory.T @ self._steps)
        self._normal = self._conditions.T @ self._conditions
        self.size = 2 * self._steps.nbytes

    def slopes(self, rewards: Floats, priors: Floats, blocks: Ints) -> Floats:
        """Those of the states, and then those of the news.

        `rewards` is slice × run, centred and of unit size. `priors` is the first guess at each
        slope's variance.
        """
        y = rewards.ravel()
        right = self._conditions.T @ self._whitened(self._memory.T @ y)
        noise = constants.FIRST_NOISE
        for _ in range(2):
            precision = self._normal / noise
            precision.flat[:: len(precision) + 1] += 1 / priors
            root = linalg.lapack.dtrtri(linalg.cholesky(precision, check_finite=False))[0]
            slopes = root @ (root.T @ right) / noise
            priors = _learned(priors, slopes, np.einsum("ij,ij->i", root, root), blocks)
            errors = y - self._steps @ slopes.astype(np.float32)
            noise = max(float(errors @ errors) / len(errors), 1e-6)
        return np.asarray(slopes, np.float32)

    def _whitened(self, products: Floats) -> Floats:
        found: Floats = linalg.solve_triangular(
            self._factor, products.astype(float), lower=True, check_finite=False
        )
        return found


def _learned(priors: Floats, slopes: Floats, variances: Floats, blocks: Ints) -> Floats:
    """A slope's prior is its square over how well it is known, with its block as one more slope."""
    known = (1 - variances / priors).clip(1e-9)
    last = constants.PRIOR_WEIGHT * np.bincount(blocks, priors) / np.bincount(blocks).clip(1)
    sizes = np.bincount(blocks, slopes**2) + last
    of_block = sizes / (np.bincount(blocks, known) + constants.PRIOR_WEIGHT)
    learned: Floats = ((slopes**2 + of_block[blocks]) / (known + 1)).clip(1e-9, 1e9)
    return learned
