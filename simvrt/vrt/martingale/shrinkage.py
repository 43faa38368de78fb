"""Least squares with many columns and heavy tails, kept from overfitting.

A Cholesky factor turns the columns, in their order of importance, into orthonormal ones. The fit
stops at the layer of columns that predicts left-out runs best. Up to there, each block is shrunk by
James and Stein's rule, which drops one that explains no more than chance would. It takes one
factorization for any number of responses.

With X the columns and LLᵀ = XᵀX + ridge, the orthonormal columns are Q = XL⁻ᵀ. A response y has the
coordinates a = Qᵀy, and the slopes on X are L⁻ᵀa. To drop or shrink columns, we change a.

References
----------
James, W. and Stein, C. (1961). Estimation with quadratic loss. Proceedings of the Fourth Berkeley
Symposium on Mathematical Statistics and Probability 1, 361–379.
"""

from contextlib import AbstractContextManager
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import linalg
from threadpoolctl import ThreadpoolController

from simvrt.arrays import Floats, Ints, Mask
from simvrt.errors import UsageError
from simvrt.vrt.martingale import constants

TINY = 1e-300  # keeps a divisor from being 0
_SMALLEST = 1e-30  # about the least whose square root single precision still holds well
_ROUNDING = 1e-11  # of a sum of squares in single precision, as a share of it
_NEW = 1e3  # ridges; a column that adds less than this to the earlier ones repeats them
_MORE_RIDGE = 1, 30, 1000  # times as much, tried in turn should rounding outweigh it
_LARGE_MATRIX = 32  # rows, from which a call to LAPACK for each beats numpy's call for all

_thread_pools = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """numpy and scipy each bring a pool of threads; taking turns, they run several times slower."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


def in_single_precision(values: Floats) -> Floats:
    """That halves the time of a fit. Each column is scaled so that no square overflows."""
    scaled: Floats = values * scales_of(values)
    return scaled.astype(np.float32, copy=False)


def scales_of(values: Floats) -> Floats:
    """What `in_single_precision` multiplies each column by: a power of 2, which is exact."""
    sizes = np.maximum(values.max(axis=(0, 1)), -values.min(axis=(0, 1))).clip(_SMALLEST)
    scales: Floats = np.exp2(-np.frexp(sizes)[1]).astype(values.dtype)
    return scales


def centred(rows: Floats) -> Floats:
    """Run × position × column, less each position's own mean, as row × column."""
    means = rows.mean(axis=0)
    deviations: Floats = (rows - means).reshape(len(rows) * len(means), rows.shape[2])
    # What is left of a constant is rounding error, which must not pass for a signal.
    deviations[:, squares(deviations) <= _ROUNDING * len(rows) * squares(means) + _SMALLEST] = 0
    return deviations


def squares(columns: Floats) -> Floats:
    sums: Floats = np.einsum("ij,ij->j", columns, columns)
    return sums


class Basis:
    """Columns, none of them zero, made orthonormal in order; with a ridge, a little shorter."""

    def __init__(self, columns: Floats, ridge: float, support: float = 0) -> None:
        """Each column x gets the ridge  `ridge` · Σx² · (1 + (`support` / m)^`SUPPORT_POWER`).

        Here m = (Σx²)² / Σx⁴ is the number of rows that its variation comes from: all of them if
        they are equally large, and 1 if one row outweighs the rest.
        """
        self._columns, products = columns, columns.T @ columns
        sizes = products.diagonal().copy()
        concentration = squares(columns * columns / sizes)  # 1 / m
        ridges = ridge * sizes * (1 + (support * concentration) ** constants.SUPPORT_POWER)
        self._factor = _cholesky(products, ridges)
        self.new: Mask = self._factor.diagonal() ** 2 > _NEW * ridges  # no repeat of earlier ones

    def vectors(self) -> Floats:
        """The orthonormal columns, as column × row."""
        return self._solve(self._columns.T)

    def coordinates(self, responses: Floats) -> Floats:
        return self._solve(self._columns.T @ responses)

    def slopes(self, coordinates: Floats) -> Floats:
        return self._solve(coordinates, transposed=True)

    def _solve(self, right: Floats, transposed: bool = False) -> Floats:
        """On a few columns, scipy's `solve_triangular` takes longer to check than to solve."""
        solve = linalg.get_lapack_funcs("trtrs", (self._factor, right))
        solved: Floats = solve(self._factor, right, lower=True, trans=transposed)[0]
        return solved


def _cholesky(products: Floats, ridges: Floats) -> Floats:
    for times in _MORE_RIDGE:
        products.flat[:: len(products) + 1] += times * ridges  # on the diagonal
        factor: Floats
        factor, failed = linalg.get_lapack_funcs("potrf", [products])(products.T, lower=True)
        if not failed:
            return factor
    raise UsageError("The controls overflow. Rescale the model's quantities, or use 'plain'.")


def layered_slopes(
    basis: Basis, responses: Floats, layers: Ints, blocks: Ints, runs: int
) -> Floats:
    """Column × response, from the `centred` rows of `runs` runs. A negative block is not shrunk.

    By chance alone, coordinate j would have the variance `OVERLAP` · Σ Q[i, j]² · e[i]², where e[i]
    is the error in row i. Unlike the usual formula, that allows for rows of unequal variance.
    """
    vectors = basis.vectors()
    scales = np.sqrt(squares(responses)) + TINY
    responses = (responses / scales).astype(vectors.dtype)
    along = vectors @ responses
    depths, errors = _best_depths(vectors, along, responses, layers, runs)
    along *= np.arange(len(layers))[:, None] < depths
    noise = np.square(vectors, out=vectors) @ errors * constants.OVERLAP
    noise[blocks < 0] = 0
    return basis.slopes(shrunk(along, blocks, noise)) * scales


def _best_depths(
    vectors: Floats, along: Floats, responses: Floats, layers: Ints, runs: int
) -> tuple[Ints, Floats]:
    """Per response, the number of columns to use, and then each row's squared error.

    Let r be one run's residuals, and Q its rows of the columns so far. A fit without that run would
    leave it the residuals (I − QQᵀ)⁻¹r, so no fit has to be repeated. The 1 / runs below is the
    share of a run in the means that `centred` took out.
    """
    by_run = vectors.T.reshape(runs, -1, len(vectors))
    residuals = responses.reshape(runs, by_run.shape[1], responses.shape[1]).copy()
    diagonal = 1 - 1 / runs + 1e-9  # never quite singular
    rest = np.tile(np.eye(by_run.shape[1]) * diagonal, (runs, 1, 1))  # I − QQᵀ, for each run
    least = np.full(responses.shape[1], np.inf)
    depths, errors = np.zeros(len(least), dtype=int), np.zeros_like(residuals)
    for start, stop in pairwise(_checkpoints(layers)):
        part = by_run[:, :, start:stop]
        residuals -= part @ along[start:stop]
        rest -= part @ part.transpose(0, 2, 1)
        left_out = _solve_each(rest, residuals) * (1 - 1 / runs)
        total = (left_out * left_out).sum(axis=(0, 1))
        better = total < least
        least[better], depths[better] = total[better], stop
        errors[..., better] = (left_out * residuals)[..., better]  # one errs high, the other low
    return depths, errors.reshape(responses.shape)


def _solve_each(matrices: Floats, rights: Floats) -> Floats:
    """They are positive definite but for rounding, and Cholesky's way is quicker on large ones."""
    if matrices.shape[1] > _LARGE_MATRIX:
        found = [linalg.lapack.dposv(a.T, b) for a, b in zip(matrices, rights, strict=True)]
        if not any(failed for *_, failed in found):
            return np.array([solved for _, solved, _ in found])
    return np.linalg.solve(matrices, rights)


def _checkpoints(layers: Ints) -> list[int]:
    """0 and the ends of layers, but only where the controls have doubled since the last."""
    ends, free = [0], int((layers < 0).sum())
    for end in _starts(layers)[1:].tolist():
        if end - free >= 2 * (ends[-1] - free):
            ends.append(end)
    return [*ends, len(layers)]


def shrunk(coordinates: Floats, blocks: Ints, noise: Floats) -> Floats:
    """Scales each block by its share of signal: 1 − Σ noise / Σ coordinates², or 0 if that is less.

    `noise` is the variance that each coordinate would have by chance.
    """
    starts = _starts(blocks)
    energy, expected = (np.add.reduceat(each, starts) for each in (coordinates**2, noise))
    share = np.clip(1 - expected / np.where(energy > 0, energy, 1), 0, 1)
    scaled: Floats = coordinates * share.repeat(np.diff(starts, append=len(blocks)), axis=0)
    return scaled


def _starts(labels: Ints) -> Ints:
    return np.flatnonzero(np.concatenate([[True], labels[1:] != labels[:-1]]))
