"""The slopes of the controls, from a regression on short stretches of the runs.

Let H(x) be minus the excess output that is still to come from the state x: a long queue holds waits
in store. Take any stretch of a run, from the state x to the state y, and let S be an output's sum
over it, less the overall mean times the stretch's count or time. Then

    S = b·C + H(y) − H(x) + error,

where C holds the stretch's controls. With the true H and enough controls, the error would be 0
(Henderson and Glynn, 2002). H is not known, so it is written as v·φ(x), with φ the functions of the
state that `align` gives. One regression of S on φ(y) − φ(x) and C then gives both v and b.

Without the change in H, the slopes b would come out too small, since part of a draw's effect falls
after the end of its stretch.
"""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Ints, Mask, power_of_2_up_to
from simvrt.recording.record import FULL_RUNS
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.alignment import SlicedRuns
from simvrt.vrt.martingale.shrinkage import Basis, centred, layered_slopes, squares

_STATES = (
    -1
)  # the layer and block of the functions of the state, which are never left out or shrunk


class Slopes(NamedTuple):
    controls: Floats  # b, as control × output
    states: Floats  # v, as function of the state × output
    kept: Ints  # the functions that were used


class Stretches:
    """The window in half-overlapping stretches of a few slices, which are the rows of the fit.

    There are `count` runs, which come in `parts`, and it takes as many as it has use for. Each fit
    will see `share_seen` of them.
    """

    def __init__(self, parts: Iterator[SlicedRuns], count: int, share_seen: float) -> None:
        runs = next(parts)
        slices, runs_seen = runs.sums.shape[1] - runs.start, count * share_seen
        # Longer stretches depend less on H being right, and shorter ones give more rows.
        half = power_of_2_up_to(
            min(
                runs_seen * slices / constants.ROWS_WANTED, slices / constants.FEWEST_HALF_STRETCHES
            )
        )
        self._edges = [*range(runs.start, runs.start + slices, half), runs.start + slices]
        self._per_run = max(len(self._edges) - 2, 1)
        self._most_runs = constants.MOST_ROWS // self._per_run
        self._states = runs.states.shape[2]

        rows = min(runs_seen * self._per_run, constants.MOST_ROWS)
        afforded = _controls_afforded(runs.draws, rows, self._states)
        self._controls = min(afforded, len(runs.layers))
        self._layers = np.append(np.full(self._states, _STATES), runs.layers)
        self._blocks = np.append(np.full(self._states, _STATES), runs.blocks)
        tables = zip(*self._tables(chain([runs], parts), share_seen), strict=True)
        self._columns, self._sums, self._weights, self._whole_change, self._late_change = map(
            np.concatenate, tables
        )

    def fit(self, seen: Ints) -> Slopes:
        """From the stretches of the runs with these numbers."""
        seen, states = seen[seen < len(self._sums)][: self._most_runs], self._states
        columns = centred(self._columns[seen])
        variation = squares(columns)
        usable = variation > 0
        usable[:states] &= self._settle(seen, variation[:states])
        free_rows = len(columns) - self._per_run  # centring has used a row for each position
        used = np.flatnonzero(usable)[: int(constants.COLUMNS_PER_ROW * free_rows)]

        slopes = np.zeros((len(self._layers), self._sums.shape[2]))
        if len(used):
            columns = columns.take(used, axis=1)  # which frees the others
            slopes[used] = layered_slopes(
                Basis(columns, constants.RIDGE, constants.SUPPORT),
                centred(excess(self._sums[seen], self._weights[seen])),
                self._layers[used],
                self._blocks[used],
                runs=len(seen),
            )
        return Slopes(slopes[states:], slopes[:states], used[used < states])

    def _tables(self, parts: Iterator[SlicedRuns], share_seen: float) -> Iterator[list[Floats]]:
        per_run = self._per_run * (self._states + self._controls)
        room = max(constants.MOST_NUMBERS // max(per_run, 1), FULL_RUNS)
        wanted = min(room, max(self._most_runs / share_seen, FULL_RUNS))
        start, end = self._edges[0], self._edges[-1]
        for runs in parts:
            steps, controls = np.diff(runs.states, axis=1), runs.controls[:, :, : self._controls]
            yield [
                np.dstack([self._summed(steps), self._summed(controls)]),
                self._summed(runs.sums),
                self._summed(runs.weights),
                runs.states[:, -1] - runs.states[:, start],
                runs.states[:, -1] - runs.states[:, (start + end) // 2],
            ]
            if (wanted := wanted - len(steps)) <= 0:
                return

    def _summed(self, values: Floats) -> Floats:
        """From run × slice × anything to run × stretch × anything."""
        halves = [values[:, a:b].sum(axis=1) for a, b in pairwise(self._edges)]
        return np.stack([a + b for a, b in pairwise(halves)] or halves, axis=1)

    def _settle(self, seen: Ints, variation: Floats) -> Mask:
        """A state that wanders off, such as a running total, would take the controls' place.

        One that only starts far off has settled by the second half of the window.
        """
        whole, late = squares(self._whole_change[seen]), squares(self._late_change[seen])
        settled: Mask = np.minimum(whole, 2 * late) < constants.WANDERING * variation
        return settled


def excess(sums: Floats, weights: Floats) -> Floats:
    """S: the sums less the overall mean times the weights, both run × position × output."""
    weight = weights.sum(axis=(0, 1))
    left: Floats = sums - weights * (sums.sum(axis=(0, 1)) / np.where(weight > 0, weight, 1))
    return left


def _controls_afforded(draws: int, rows: float, states: int) -> int:
    columns = max(int((constants.WORK_PER_DRAW * draws / rows) ** 0.5), constants.ALWAYS_AFFORDED)
    return max(columns - states, constants.ALWAYS_AFFORDED // 2)
