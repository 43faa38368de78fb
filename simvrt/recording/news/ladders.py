"""A distribution as a table of quantiles."""

import math
import warnings
import zlib
from typing import Any

import numpy as np
from scipy import special

from simvrt.arrays import Floats
from simvrt.kernel import native
from simvrt.streams.discrete import table_of
from simvrt.streams.distribution import Distribution

# Evenly spaced normal scores, so that the cells narrow towards both tails. The widest holds 1.4%.
_EDGES: Floats = special.ndtr(np.linspace(-4.5, 4.5, 255))
_MOST_CELLS = 4096
_MOST_OUTCOMES = 8
_GUIDES = 512  # evenly spaced uniforms, from whose cells a search starts


class Ladder:
    """Cuts the uniforms into cells, and gives each cell a *score*: about the value of its draws.

    The chances of the cells are exact. So the mean of the score is too, even if the distribution
    states a wrong mean or has none.

    Cell i lies between `edges[i]` and `edges[i + 1]`. `knots` holds the values at those edges, and
    `areas` the integral of the score up to them.
    """

    def __init__(self, edges: Floats, knots: Floats, scores: Floats) -> None:
        areas = np.concatenate([[0], np.cumsum(scores * np.diff(edges))])
        guide = edges[:-1].searchsorted(np.arange(_GUIDES + 1) / _GUIDES, side="right") - 1
        tables = edges, knots, scores, areas, guide
        self._views: Any = tuple(np.array(each, float).data for each in tables)
        self.edges, self.knots = native.doubles(self._views[0]), native.doubles(self._views[1])
        self.scores, self.areas = native.doubles(self._views[2]), native.doubles(self._views[3])
        self._guide = native.doubles(self._views[4])
        self.cells, self.mean = len(scores), float(areas[-1])
        self.label = f"{zlib.crc32(np.append(edges, scores).astype(np.float32).tobytes()):08x}"
        self.outcomes = 0  # of a choice among a few; each but the first has news of its own
        self.can_hide = False  # whether a value tells where its uniform lies
        self.is_flat = False  # whether the value, and the score, is the uniform itself

    def cell_of(self, u: float) -> int:
        place = int(u * _GUIDES)
        cell = int(self._guide[place])
        while u >= self.edges[cell + 1] and cell + 1 < self.cells:
            cell += 1
        return cell

    def score_of(self, u: float) -> float:
        return u if self.is_flat else self.scores[self.cell_of(u)]

    def counts_of(self, u: Floats) -> Any:
        """How many of these uniforms lie in each cell."""
        cells = np.searchsorted(self._views[0], u, side="right") - 1
        return np.bincount(cells, minlength=self.cells)

    def sum_of(self, u: Floats) -> float:
        """That of their scores."""
        return float((u if self.is_flat else self.counts_of(u) * self._views[2]).sum())


def _flat() -> Ladder:
    ladder = Ladder(np.array([0.0, 1.0]), np.array([0.0, 1.0]), np.array([0.5]))
    ladder.is_flat = True
    ladder.can_hide = True
    return ladder


FLAT = _flat()


def ladder_of(distribution: Distribution) -> Ladder | None:
    """None if it has just one value, or its far quantiles are not finite."""
    if distribution.variance == 0:
        return None
    table = table_of(distribution)
    if table is not None and len(table.values) <= _MOST_CELLS:
        edges = np.concatenate([[0], np.cumsum(table.probabilities)[:-1], [1]])
        labelled = table.values.dtype == object
        ladder = Ladder(edges, edges, table.standardized() if labelled else table.values * 1.0)
        ladder.outcomes = ladder.cells if ladder.cells <= _MOST_OUTCOMES else 0
        return ladder
    with warnings.catch_warnings(action="ignore"):
        values = distribution.ppf(_EDGES)
    if values.dtype.kind not in "fiu" or not (np.abs(values) < 1e30).all():
        return None
    scores = (np.append(values, values[-1]) + np.append(values[0], values)) / 2
    knots = np.concatenate([[-math.inf], values, [math.inf]])
    ladder = Ladder(np.concatenate([[0], _EDGES, [1]]), knots, scores)
    ladder.can_hide = not distribution.discrete and bool((np.diff(values) >= 0).all())
    return ladder
