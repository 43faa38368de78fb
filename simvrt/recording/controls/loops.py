"""The steps that pass over every draw of a fold, or over every cell of a run's tables.

The compiled kernel uses `loops.pyx` instead, so a change here must be made there too.

`at` holds the rows of the journal in which a source drew. The i-th of the slices that it drew in
has its draws from `bounds[i]` up to `bounds[i + 1]`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simvrt.arrays import Floats, Ints
from simvrt.recording.controls.bins import bins

LEGENDRE_DEGREES = 8  # a bare uniform mostly meets a threshold, and a step takes many terms


def places(rows: Floats, sources: int) -> list[Ints]:
    """The rows that bear each mark: -1 for an edge, then each source's number."""
    marks = rows[:, 0].astype(np.int32)
    if sources < 8:
        return [(marks == mark).nonzero()[0] for mark in range(-1, sources)]
    order = np.argsort(marks, kind="stable")
    return list(np.split(order, marks[order].searchsorted(np.arange(sources))))


def cut(at: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """The slices that have draws, each as the number of edges before it, and their bounds."""
    bounds = np.concatenate([[0], at.searchsorted(edges), [len(at)]])
    slices = (bounds[1:] > bounds[:-1]).nonzero()[0]
    return slices, np.concatenate([bounds[slices], bounds[-1:]])


def product_sums(
    values: Floats, at: Ints, bounds: Ints, scores: Floats, factors: Ints, widths: Ints
) -> Floats:
    """A row per slice, with the sums of each score times each of its first `width` features.

    A feature is the product of two rows of `values`, the first row of which is all ones.
    """
    values = values.take(at, axis=1)
    features = values[factors[:, 0]]
    features *= values[factors[:, 1]]
    # No matrix product here: its rounding would depend on the number of threads.
    sums = [
        np.add.reduceat(features[:width] * score, bounds[:-1], axis=1)
        for score, width in zip(scores, widths.tolist(), strict=True)
    ]
    return np.concatenate(sums).T


def binned_sums(
    values: Floats, at: Ints, bounds: Ints, scores: Floats
) -> tuple[tuple[int, ...], Floats]:
    """The bins that occur, and a row per slice with the sums of each score in each of them."""
    numbers = bins(values.take(at))
    lowest, slices = numbers.min(), len(bounds) - 1
    numbers -= lowest
    counts = np.bincount(numbers)
    seen = counts.nonzero()[0]
    cells = numbers * slices + np.arange(slices).repeat(bounds[1:] - bounds[:-1])
    sums = [np.bincount(cells, score, len(counts) * slices) for score in scores]
    by_bin: Floats = np.concatenate([each.reshape(-1, slices)[seen] for each in sums])
    return tuple((seen + lowest).tolist()), by_bin.T


def add_block(table: Floats, first: int, slices: Ints, columns: Ints, sums: Floats) -> None:
    table[(first + slices)[:, None], columns] += sums


def used_columns(table: Floats, columns: Ints) -> Ints:
    """Those of the columns that are not all 0."""
    return columns.compress(table[:, columns].any(axis=0))


def single(table: Floats, columns: Ints, largest: float) -> Floats:
    """These columns in single precision, with 0 for what is not smaller in size than `largest`."""
    values = table.take(columns, axis=1)
    return np.where(np.abs(values) < largest, values, 0).astype(np.float32)


def moment_scores(u: Floats, x: NDArray[Any], mean: float, scale: float) -> Floats:
    """The standardized value, its square, and the uniform, each less its mean."""
    scores = np.empty((3, len(u)))  # filled in place: an array model spends much of its time here
    z, second, third = scores
    np.subtract(x, mean, out=z)
    z *= scale
    np.square(z, out=second)
    second -= 1
    np.subtract(u, 0.5, out=third)
    return scores


def legendre(u: Floats) -> Floats:
    """A row for each Legendre polynomial from degree 1 on, scaled by √3."""
    return math.sqrt(3) * np.polynomial.legendre.legvander(2 * u - 1, LEGENDRE_DEGREES).T[1:]
