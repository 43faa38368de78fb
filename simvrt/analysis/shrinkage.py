"""Least squares with many columns and heavy tails, kept from overfitting.

A Cholesky factor turns the columns, in their order of importance, into orthonormal ones. The fit
stops at the layer of columns that predicts left-out runs best. Up to there, each block is shrunk by
James and Stein's rule, which drops one that explains no more than chance would. It takes one
factorization for any number of responses.
"""

from contextlib import AbstractContextManager
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import linalg
from threadpoolctl import ThreadpoolController

from simvrt.arrays import Floats, Ints, Mask
from simvrt.errors import UsageError

_thread_pools = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """numpy and scipy each bring a pool of threads; taking turns, they run several times slower."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


def single(values: Floats) -> Floats:
    """In single precision, which halves the time of a fit; scaled so that no square overflows."""
    sizes = np.maximum(np.abs(values).max(axis=(0, 1)), 1e-30)
    scaled: Floats = values * np.exp2(-np.frexp(sizes)[1]).astype(values.dtype)  # exactly
    return scaled.astype(np.float32, copy=False)


def centred(rows: Floats) -> Floats:
    """Run × position × column, less each position's own mean, as row × column."""
    means = rows.mean(axis=0)
    deviations: Floats = (rows - means).reshape(len(rows) * len(means), rows.shape[2])
    # What is left of a constant is rounding error, which must not pass for a signal.
    deviations[:, squares(deviations) <= 1e-11 * len(rows) * squares(means) + 1e-30] = 0
    return deviations


def squares(columns: Floats) -> Floats:
    sums: Floats = np.einsum("ij,ij->j", columns, columns)
    return sums


class Basis:
    """Columns, none of them zero, made orthonormal in order; with a ridge, a little shorter."""

    def __init__(self, columns: Floats, ridge: float, support: float = 0) -> None:
        """A column whose variation comes from fewer than `support` rows gets far more ridge.

        Else one rare event would set its slope, and a larger one would be corrected wildly.
        """
        self._columns, products = columns, columns.T @ columns
        sizes = products.diagonal().copy()
        ridges = ridge * sizes * (1 + (support * squares(columns * columns / sizes)) ** 4)
        self._factor = _cholesky(products, ridges)
        self.new: Mask = self._factor.diagonal() ** 2 > 1e3 * ridges  # no repeat of earlier ones

    def vectors(self) -> Floats:
        """The orthonormal columns, as column × row."""
        return self._solve(self._columns.T, "N")

    def coordinates(self, responses: Floats) -> Floats:
        return self._solve(self._columns.T @ responses, "N")

    def slopes(self, coordinates: Floats) -> Floats:
        return self._solve(coordinates, "T")

    def _solve(self, right: Floats, transposed: str) -> Floats:
        solved: Floats = linalg.solve_triangular(
            self._factor, right, lower=True, trans=transposed, check_finite=False
        )
        return solved


def _cholesky(products: Floats, ridges: Floats) -> Floats:
    for times in 1, 30, 1000:  # more, should rounding outweigh the ridge
        products[np.diag_indices_from(products)] += times * ridges
        factor: Floats
        factor, failed = linalg.get_lapack_funcs("potrf", [products])(products.T, lower=True)
        if not failed:
            return factor
    raise UsageError("The controls overflow. Rescale the model's quantities, or use 'plain'.")


def layered_slopes(
    basis: Basis, responses: Floats, layers: Ints, blocks: Ints, runs: int, overlap: float
) -> Floats:
    """Column × response, from the `centred` rows of `runs` runs. A negative block is not shrunk.

    `overlap` is the factor by which overlapping rows inflate the variance of a coordinate.
    """
    vectors = basis.vectors()
    scales = np.sqrt(squares(responses)) + 1e-300
    responses = (responses / scales).astype(vectors.dtype)
    along = vectors @ responses
    depths, errors = _best_depths(vectors, along, responses, layers, runs)
    along *= np.arange(len(layers))[:, None] < depths
    noise = np.square(vectors, out=vectors) @ errors * overlap
    noise[blocks < 0] = 0
    return basis.slopes(shrunk(along, blocks, noise)) * scales


def _best_depths(
    vectors: Floats, along: Floats, responses: Floats, layers: Ints, runs: int
) -> tuple[Ints, Floats]:
    """Per response, the number of columns to use, and then each row's squared error."""
    by_run = vectors.T.reshape(runs, -1, len(vectors))
    residuals = responses.reshape(runs, by_run.shape[1], responses.shape[1]).copy()
    # Solving by `rest` turns a run's residuals into those of a fit without that run.
    rest = np.tile(np.eye(by_run.shape[1]) * (1 - 1 / runs + 1e-9), (runs, 1, 1))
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
    if matrices.shape[1] > 32:
        found = [linalg.lapack.dposv(a.T, b) for a, b in zip(matrices, rights, strict=True)]
        if not any(failed for *_, failed in found):
            return np.array([solved for _, solved, _ in found])
    return np.linalg.solve(matrices, rights)


def _checkpoints(layers: Ints) -> list[int]:
    """0 and the ends of layers, skipping those that add too few columns to be worth a look."""
    ends, free = [0], int((layers < 0).sum())
    for end in _starts(layers)[1:].tolist():
        if end - free >= 2 * (ends[-1] - free):
            ends.append(end)
    return [*ends, len(layers)]


def shrunk(coordinates: Floats, blocks: Ints, noise: Floats) -> Floats:
    """Scales each block by its share of signal. `noise` is each coordinate's variance by chance."""
    starts = _starts(blocks)
    energy, expected = (np.add.reduceat(each, starts) for each in (coordinates**2, noise))
    share = np.clip(1 - expected / np.where(energy > 0, energy, 1), 0, 1)
    scaled: Floats = coordinates * share.repeat(np.diff(starts, append=len(blocks)), axis=0)
    return scaled


def _starts(labels: Ints) -> Ints:
    return np.flatnonzero(np.concatenate([[True], labels[1:] != labels[:-1]]))
