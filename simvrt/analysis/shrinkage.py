"""Least squares with many columns, shrunk block by block.

A Cholesky factor turns the columns, in their order of importance, into uncorrelated ones. Each
block of these is then shrunk by James and Stein's rule, so a block that explains no more than
chance would is dropped. It takes one factorization for any number of responses, and no tuning.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

import numpy as np
from scipy import linalg
from threadpoolctl import ThreadpoolController

from simvrt.arrays import Floats, Ints, Mask

_RIDGE = 1e-6


@dataclass(frozen=True)
class Moments:
    """Sums over runs of rows that each run has at the same positions."""

    runs: int
    products: Floats  # column × column
    sums: Floats  # position × column
    fourth_powers: Floats  # per column

    @classmethod
    def of(cls, rows: Floats) -> "Moments":
        """`rows` is run × position × column."""
        flat = rows.reshape(rows.shape[0] * rows.shape[1], -1)
        squares = flat * flat
        return cls(
            len(rows), flat.T @ flat, rows.sum(axis=0), np.einsum("ij,ij->j", squares, squares)
        )

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.runs + other.runs,
            self.products + other.products,
            self.sums + other.sums,
            self.fourth_powers + other.fourth_powers,
        )

    @property
    def df(self) -> int:
        return (self.runs - 1) * len(self.sums)

    def centred(self) -> Floats:
        """The products about each position's own mean, which takes out any trend."""
        centred: Floats = self.sums.T @ (self.sums / -self.runs)
        centred += self.products
        return centred

    def usable(self, centred: Floats, rows: float) -> Mask:
        """The columns that vary, and whose variation is spread over at least `rows` rows."""
        squares = self.products.diagonal()
        return (centred.diagonal() > 1e-10 * squares) & (squares**2 >= rows * self.fourth_powers)


def all_but_each(parts: list[Moments]) -> Iterator[Moments]:
    """For each part, the sum of the others. Subtracting it would leave traces of it behind."""
    later = list(accumulate(reversed(parts[1:])))[::-1]
    yield later[0]
    for earlier, rest in zip(accumulate(parts[:-1]), [*later[1:], None], strict=True):
        yield earlier if rest is None else earlier + rest


def one_thread() -> AbstractContextManager[object]:
    """numpy and scipy each bring a pool of threads; taking turns, they run several times slower."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


_thread_pools = cache(ThreadpoolController)


class Basis:
    """The columns of a matrix of products, made orthonormal in order."""

    def __init__(self, products: Floats, ridge: Floats | float = _RIDGE) -> None:
        self._scale = 1 / np.sqrt(products.diagonal())[:, None]
        scaled = products * self._scale
        scaled *= self._scale.T
        scaled[np.diag_indices_from(scaled)] += ridge
        self._factor = linalg.cholesky(scaled.T, lower=True, overwrite_a=True, check_finite=False)
        self.new: Mask = self._factor.diagonal() ** 2 > 10 * ridge  # not a repeat of earlier ones

    def coordinates(self, cross_products: Floats) -> Floats:
        return self._solve(cross_products * self._scale, "N")

    def slopes(self, coordinates: Floats) -> Floats:
        return self._solve(coordinates, "T") * self._scale

    def _solve(self, right: Floats, transposed: str) -> Floats:
        solved: Floats = linalg.solve_triangular(
            self._factor, right, lower=True, trans=transposed, check_finite=False
        )
        return solved


def shrunk(coordinates: Floats, blocks: Ints, noise: Floats) -> Floats:
    """Scales each block by its share of signal. `noise` is each coordinate's variance by chance."""
    starts = np.flatnonzero(np.diff(blocks, prepend=blocks[0] - 1))
    energy, expected = (np.add.reduceat(each, starts) for each in (coordinates**2, noise))
    share = np.maximum(energy - expected, 0) / np.where(energy > 0, energy, 1)
    scaled: Floats = coordinates * share.repeat(np.diff(starts, append=len(blocks)), axis=0)
    return scaled
