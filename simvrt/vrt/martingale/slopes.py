"""For each fold of runs, the slopes that the other folds teach."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Ints, Mask
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.alignment import SlicedRuns
from simvrt.vrt.martingale.ends import end_noise, end_slopes
from simvrt.vrt.martingale.shrinkage import scales_of
from simvrt.vrt.martingale.stretches import Stretches, excess

# A value so many times as large as any in the first runs is not learned from. Its column was 0 in
# those, or rounding error, and its square could overflow.
_OUT_OF_SCALE = 2.0**20


class Corrections(NamedTuple):
    """From one fit, as run × output, in units of the output's sum."""

    noise: Floats  # of mean zero in the runs that the fit did not see
    drift: Floats  # what the ends of the window add besides: of mean zero in steady state


class Fit(NamedTuple):
    """The slopes that some runs have taught, each as column × output."""

    controls: Floats  # b
    states: Floats  # v
    ends: list[Floats]  # per lag; none unless the ends of the window are worth correcting
    limits: tuple[Floats, Floats] | None = None  # of the counts, if the slopes fade beyond them

    def corrections(self, runs: SlicedRuns, totals: Floats) -> Corrections:
        """`totals` holds the runs' controls over the window."""
        changes = runs.states[:, -1] - runs.states[:, runs.start]
        ends = end_noise(runs, self.ends)
        noise = totals @ self.controls + ends - self._faded(runs)
        return Corrections(noise, changes @ self.states - ends)

    def _faded(self, runs: SlicedRuns) -> Floats:
        """The noise to leave out. A slice's share is known at its start, so its mean is zero."""
        faded = np.zeros((len(runs.sums), self.controls.shape[1]))
        if self.limits is not None:
            (low, high), counts = self.limits, runs.states[:, :-1, runs.counts]
            reach = (
                np.maximum(counts - low, high - counts)[..., high > low] / (high - low)[high > low]
            )
            shares = 1 - reach.max(axis=2, initial=1) ** -constants.BEYOND_THE_RANGE
            at = np.nonzero(shares > 0)
            np.add.at(faded, at[0], shares[at][:, None] * (runs.controls[at] @ self.controls))
        return faded


def fit_folds(
    runs: SlicedRuns, folds: list[Mask], later: Iterable[SlicedRuns] = ()
) -> Iterator[Fit]:
    """For each fold, a fit to the other folds. These are of the `runs` and of the `later` ones."""
    of_controls, of_states = scales_of(runs.controls), scales_of(runs.states)

    def scaled(part: SlicedRuns) -> SlicedRuns:
        controls = _rescaled(part.controls, of_controls[: part.controls.shape[2]])
        return replace(part, controls=controls, states=_rescaled(part.states, of_states))

    parts = map(scaled, chain(runs.in_chunks(), later))
    stretches = Stretches(parts, len(folds[0]), share_seen=1 - 1 / len(folds))
    totals = window_totals(runs)
    for fold in folds:
        found, seen = stretches.fit(np.flatnonzero(~fold)), np.flatnonzero(~fold[: len(totals)])
        fit = Fit(found.controls * of_controls[:, None], found.states * of_states[:, None], [])
        if not runs.start:
            counts = runs.states[:, :-1, runs.counts][seen]
            fit = fit._replace(limits=(counts.min(axis=(0, 1)), counts.max(axis=(0, 1))))
        if runs.fixed_end and _ends_matter(runs, seen, fit.corrections(runs, totals)):
            simplest = scaled(replace(runs, controls=runs.controls[:, :, : constants.END_CONTROLS]))
            ends = end_slopes(simplest, seen, found)
            fit = fit._replace(ends=[each * of_controls[: len(each), None] for each in ends])
        yield fit


def _rescaled(values: Floats, scales: Floats) -> Floats:
    """As `in_single_precision`, with the scales of the first runs."""
    with np.errstate(over="ignore"):
        scaled = (values * scales).astype(np.float32, copy=False)
    scaled[np.abs(scaled) > _OUT_OF_SCALE] = 0
    return scaled


def _ends_matter(runs: SlicedRuns, seen: Ints, found: Corrections) -> bool:
    sums, weights = runs.sums[seen, runs.start :], runs.weights[seen, runs.start :]
    left = (excess(sums, weights).sum(axis=1) - found.noise[seen]).var(axis=0)
    return bool((found.drift[seen].var(axis=0) > constants.ENDS_WORTHWHILE * left).any())


def window_totals(runs: SlicedRuns) -> Floats:
    """Run × control."""
    totals: Floats = runs.controls[:, runs.start :].sum(axis=1, dtype=float)
    return totals
