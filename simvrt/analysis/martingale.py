"""Approximating martingales (Henderson and Glynn, 2002), fitted to runs that were cut into slices.

Over any stretch of a run, output + change in H = slopes · controls + noise, where H(state) is the
excess output that a state still holds in store. So a run's total is its controls times the slopes,
plus H at the start of the window, less H at its end. Those two are predicted in turn from the
controls that precede them. Only controls enter a correction, so its mean is exactly zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simvrt.analysis.shrinkage import Basis, Moments, all_but_each, shrunk
from simvrt.arrays import Floats, Ints, Mask

_ROWS_WANTED = 500
_SUPPORT = 5  # stretches that a control must draw on, lest a rare one get a wild slope
_END_CONTROLS = 160


@dataclass(frozen=True)
class SlicedRuns:
    """Runs on one grid of slices, the first `start` of which are warm-up."""

    sums: Floats  # run × slice × output
    weights: Floats  # likewise: the count or time that divides the sum; 0 for a total
    controls: Floats  # run × slice × control, each of mean zero, the most important first
    blocks: Ints  # per control: those of one block are adjacent, and are shrunk together
    states: Floats  # run × edge × function of the state; H is a combination of them
    start: int
    fixed_end: bool  # whether the last edge was known before the runs


class Corrections(NamedTuple):
    """From one fit, for every run and output."""

    noise: Floats  # of mean zero in the runs that the fit did not see; in units of the sum
    drift: Floats  # what the ends of the window add besides: of mean zero in steady state


def fit_martingales(runs: SlicedRuns, folds: list[slice]) -> Iterator[Corrections]:
    """For each fold of runs, the corrections of a fit to all the other folds."""
    stretches = _Stretches(runs, folds)
    ends = _Ends(runs, folds) if runs.fixed_end else None
    totals = runs.controls[:, runs.start :].sum(axis=1, dtype=float)
    changes = runs.states[:, -1] - runs.states[:, runs.start]
    for fold in folds:
        seen = np.ones(len(totals), dtype=bool)
        seen[fold] = False
        slopes, values, kept = stretches.fit_next(seen, changes[seen])
        end_noise = ends.predict_next(values, kept) if ends else 0
        yield Corrections(totals @ slopes + end_noise, changes @ values - end_noise)


class _Stretches:
    """The regression over half-overlapping stretches of a few slices."""

    def __init__(self, runs: SlicedRuns, folds: list[slice]) -> None:
        self._blocks = runs.blocks
        self._sums = runs.sums[:, runs.start :].sum(axis=1)
        self._weights = runs.weights[:, runs.start :].sum(axis=1)
        self._states, self._slices = runs.states.shape[2], runs.sums.shape[1] - runs.start
        # Longer stretches depend less on H being right, and shorter ones give more rows.
        available = len(runs.sums) * (1 - 1 / len(folds)) * self._slices
        longest = min(available / max(len(runs.blocks), _ROWS_WANTED), self._slices / 4)
        self._length = 1 << int(max(longest, 1)).bit_length() - 1
        self._overlap = 1.5 if self._length > 1 else 1.0  # how it inflates variances
        # A rough centre keeps the sums of squares accurate. Each fit replaces it by its own.
        self._centre = _ratio(self._sums.sum(axis=0), self._weights.sum(axis=0))
        self._moments = all_but_each([Moments.of(self._rows(runs, fold)) for fold in folds])

    def _rows(self, runs: SlicedRuns, fold: slice) -> Floats:
        window = (fold, slice(runs.start, None))
        sums, weights = runs.sums[window], runs.weights[window]
        parts = [np.diff(runs.states[window], axis=1), runs.controls[window]]
        rows = np.concatenate([*parts, sums - self._centre * weights, weights], axis=2)
        if self._length == 1:
            return rows
        halves = np.add.reduceat(rows, np.arange(0, self._slices, self._length // 2), axis=1)
        return halves[:, 1:] + halves[:, :-1]

    def fit_next(self, seen: Mask, changes: Floats) -> tuple[Floats, Floats, Ints]:
        """The slopes of the controls and of the states' changes, and the states that were used."""
        moments = next(self._moments)
        products, states = moments.centred(), self._states
        size = states + len(self._blocks)
        usable = moments.usable(products, _SUPPORT * self._overlap)[:size]
        # A state that wanders off, such as a running total, would take the controls' place.
        per_stretch = products.diagonal()[:states] / max(moments.df, 1)
        usable[:states] &= changes.var(axis=0) < 0.4 * per_stretch * self._slices / self._length
        rows = moments.df / self._overlap
        used = np.flatnonzero(usable)[: int(0.8 * rows)]

        slopes = np.zeros((size, len(self._centre)))
        if len(used):
            response = self._response(seen)
            basis = Basis(products[np.ix_(used, used)], np.where(used < states + 32, 1e-6, RIDGE))
            along = basis.coordinates(products[used, size:] @ response) * basis.new[:, None]
            total = (response * (products[size:, size:] @ response)).sum(axis=0)
            variance = np.maximum(total - (along**2).sum(axis=0), 0) / (rows - basis.new.sum())
            blocks = np.concatenate([np.full(states, -1), self._blocks])[used]
            noise = np.outer(basis.new & (blocks >= 0), variance)
            slopes[used] = basis.slopes(shrunk(along, blocks, noise))
        return slopes[states:], slopes[:states], used[used < states]

    def _response(self, seen: Mask) -> Floats:
        """Turns the last columns into sum − mean × weight, with the mean of the runs seen."""
        mean = _ratio(self._sums[seen].sum(axis=0), self._weights[seen].sum(axis=0))
        return np.vstack([np.eye(len(mean)), np.diag(self._centre - mean)])


RIDGE = 1e-5


class _Ends:
    """Predicts H at the ends of the window from the controls before them.

    One regression gives the next state from this one and the controls between them. Applied to H
    again and again, it gives the slopes one slice earlier each time.
    """

    def __init__(self, runs: SlicedRuns, folds: list[slice]) -> None:
        first = min(runs.start, 1)  # the first slice of a warm-up has a length of its own
        self._start = runs.start - first
        self._controls = runs.controls[:, first:, :_END_CONTROLS]
        states = runs.states[:, first:]
        self._moments = all_but_each(
            [
                Moments.of(np.dstack([states[f, :-1], self._controls[f], states[f, 1:]]))
                for f in folds
            ]
        )

    def predict_next(self, values: Floats, kept: Ints) -> Floats:
        """The noise in `values` · (state at the end − state at the start), per run and output."""
        moments = next(self._moments)
        products, states = moments.centred(), len(values)
        size = states + self._controls.shape[2]
        usable = moments.usable(products, _SUPPORT)[:size]
        usable[:states] &= np.isin(np.arange(states), kept)
        used = np.flatnonzero(usable)[: moments.df // 3]
        noise = np.zeros((len(self._controls), values.shape[1]))
        if not len(used):
            return noise
        basis = Basis(products[np.ix_(used, used)])
        step = np.zeros((size, states))
        step[used] = basis.slopes(basis.coordinates(products[used, size:]) * basis.new[:, None])
        slopes = _walk_back(step, values, products[size:, size:], self._controls.shape[1])
        for edge, sign in (self._controls.shape[1], 1), (self._start, -1):
            lags = min(len(slopes), edge)
            before = self._controls[:, edge - lags : edge].reshape(len(noise), -1)
            noise += sign * before @ slopes[:lags][::-1].reshape(-1, values.shape[1])
        return noise


def _walk_back(step: Floats, values: Floats, products: Floats, slices: int) -> Floats:
    """Lag × control × output: the slopes on H, for as far back as its echo keeps fading."""
    states, slopes = len(values), []
    echo = first = (values * (products @ values)).sum(axis=0)
    while len(slopes) < slices:
        earlier = step @ values
        slopes.append(earlier[states:])
        values = earlier[:states]
        echo, last = (values * (products @ values)).sum(axis=0), echo
        fading = (echo < last) & (echo > 1e-4 * first)
        if not fading.any():
            break
        values = values * fading
    return np.array(slopes)


def _ratio(sums: Floats, weights: Floats) -> Floats:
    return sums / np.where(weights > 0, weights, np.inf)
