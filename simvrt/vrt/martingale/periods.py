"""The method "martingale" for an output's mean in one period, such as an hour of the day.

A period's error comes from the draws in it and shortly before it. The fit to whole runs has already
weighed each slice's draws by their effect on the output. Those noises are summed over a few spans
of time around each period, as are the plain sums of each source's draws. A regression on all the
periods together gives the weight of each span. One on the runs then adapts it to each period.

Both are fitted without the fold that they correct, and a span depends on the clock alone. So the
corrections have mean zero.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simvrt.analysis.groups import group_means
from simvrt.analysis.series import Batches
from simvrt.arrays import Floats, Mask
from simvrt.vrt.martingale import constants, stretches
from simvrt.vrt.martingale.corrected import Corrected
from simvrt.vrt.martingale.crossfit import cautious_slopes
from simvrt.vrt.martingale.differences import slopes_from_noise
from simvrt.vrt.martingale.guards import Evidence
from simvrt.vrt.martingale.many_runs import ManyRunsFit
from simvrt.vrt.martingale.shrinkage import one_thread

_SPANS = 1, 0.5, 0, -0.5, -1, -2, -4, -8  # their ends, in periods from the start of one


class Grid(NamedTuple):
    """The slices and the periods, in time."""

    edges: Floats
    start: int  # the edge at which the warm-up ends
    periods: Floats  # when each starts
    width: float
    cycle: float

    def overlaps(self, low: float, high: float) -> Floats:
        """Period × slice: the share of the slice that lies in this span around the period."""
        length, lengths = (high - low) * self.width, np.diff(self.edges)
        since = self.edges - (self.periods[:, None] + low * self.width)
        if self.cycle:  # which leaves out the periods of the warm-up
            ends = self.edges[[self.start, -1]] - self.periods[:, None]
            turns, since = np.divmod(since.clip(ends[:, :1], ends[:, 1:]), self.cycle)
            covered = turns * length + np.minimum(since, length)
        else:
            covered = since.clip(0, length)
        return np.divide(np.diff(covered), np.where(lengths > 0, lengths, 1))


class PeriodsFit:
    """For one output, whose `totals` are run × period."""

    def __init__(self, runs: ManyRunsFit, output: str, totals: Batches, grid: Grid) -> None:
        self._runs, self._weights = runs, totals.weights.mean(axis=0)
        self._occasions = runs.occasions(output) * self._weights / self._weights.sum()
        self._moved = np.count_nonzero(totals.sums, axis=0)
        self._spans = np.array([grid.overlaps(low, high) for high, low in pairwise(_SPANS)])
        excess = stretches.excess(*(each[:, None] for each in totals))[:, 0]
        slices = self._spans.shape[2]
        with one_thread():
            noises, inputs = runs.by_slice(output)
            self._inputs = inputs[:, :slices]
            self._noises = [
                self._noise(np.dstack([noises[:, :slices, fold], self._inputs]), excess, seen)
                for fold, seen in enumerate(runs.seen)
            ]

    def correct(self, period: int, y: Floats) -> Corrected:
        """`y` holds the runs' values for that period."""
        inputs = np.einsum("rsc,s->rc", self._inputs, self._spans[:4, period].sum(axis=0))
        blocks, k = [1] * inputs.shape[1], self._runs.group_size
        by_fit = []
        for noise, seen in zip(self._noises, self._runs.seen, strict=True):
            columns = np.column_stack([noise[:, period] / self._weights[period], inputs])
            slopes = slopes_from_noise(
                group_means(y[seen], k), group_means(columns[seen], k), blocks
            )
            by_fit.append(y - columns @ slopes)
        # An output that is 0 in most runs has had an occasion only in the others.
        seldom = self._moved[period] < len(y) / 2
        occasions = len(y) if seldom else max(round(self._occasions[period]), len(y))
        after = self._runs.unseen_parts(by_fit)
        return Corrected(y, after, np.zeros(len(y)), Evidence(occasions, np.mean(by_fit, axis=1)))

    def _noise(self, controls: Floats, excess: Floats, seen: Mask) -> Floats:
        """Run × period, from `controls` that are run × slice × control."""
        spans, periods, _ = self._spans.shape
        rows = np.flatnonzero(seen)[: max(constants.MOST_ROWS // periods, 2)]
        columns = np.einsum("rsc,wps->rpcw", controls[rows], self._spans, optimize=True)
        columns = (columns - columns.mean(axis=0)).reshape(len(rows) * periods, -1)
        y = (excess[rows] - excess[rows].mean(axis=0)).ravel()
        slopes = cautious_slopes(y, columns, np.arange(controls.shape[2]).repeat(spans))
        weights = np.einsum("cw,wps->scp", slopes.reshape(-1, spans), self._spans)
        return np.asarray(np.tensordot(controls, weights, 2))
