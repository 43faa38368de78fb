"""The method "martingale" on one long run, or one group of runs added together.

Sections of the window take the place of runs, and each is a fold. A slice's correction is

    b·C + H(state at its end) − H(state at its start),

with b and H from a fit to the other sections. The change in H has mean zero only in steady state,
so H is made of no state that drifts. The interval is by batch means of the corrected slices, with
`guards.guarded_variance` as the least variance that it may claim.
"""

import math
from dataclasses import replace

import numpy as np

from simvrt.analysis import Estimate
from simvrt.analysis.patterns import without_pattern
from simvrt.analysis.series import Batches, even_edges
from simvrt.analysis.steady import choose_batches, corrected_interval, settled_interval
from simvrt.arrays import Floats
from simvrt.errors import UsageError
from simvrt.vrt.martingale import constants, guards
from simvrt.vrt.martingale.alignment import SlicedRuns, align, keep_their_level
from simvrt.vrt.martingale.guards import Evidence
from simvrt.vrt.martingale.shrinkage import in_single_precision, one_thread
from simvrt.vrt.martingale.stretches import Stretches, excess
from simvrt.vrt.runs import Runs
from simvrt.vrt.timeline import Timeline


class OneRunFit:
    """One fit per section, which serves every output.

    A cycle of `period` slices is taken out first, or the states would be fitted to it.
    """

    def __init__(self, runs: Runs, period: int) -> None:
        if not is_long_enough(runs.timeline):
            raise UsageError(
                "The method 'martingale' needs 3 groups of runs, or one run of some thousands of "
                "draws. Make more or longer runs."
            )
        sliced = align(runs.records, fixed_end=False, steady=True)
        self._runs, self._draws = runs, sliced.draws
        with one_thread():
            self._corrections = _fit_sections(_as_one_window(sliced, period))

    def noise(self, output: str) -> Floats:
        """The correction of each slice's sum, by the fit that did not see its section."""
        by_fit = self._corrections[:, :, self._runs.timeline.outputs.index(output)]
        sections, slices = by_fit.shape
        section = np.arange(sections).repeat(np.diff(even_edges(slices, sections)))
        return by_fit[section, np.arange(slices)]

    def estimate(self, output: str, cells: Batches, confidence: float) -> Estimate:
        """`cells` holds the output's slices."""
        timeline = self._runs.timeline
        by_fit = self._corrections[:, :, timeline.outputs.index(output)]
        corrections, plain = self.noise(output), settled_interval(cells, confidence)
        if _is_implausible(corrections, cells):
            return plain.warned(guards.REFUSED)
        kind = self._runs.kinds[output]
        occasions = max(guards.count_occasions(timeline.window(output), kind, self._draws), 1)
        evidence = Evidence(occasions, by_fit.sum(axis=1) / cells.weights.sum())
        # Batch means measure the corrected variance, and allow for correlation, on their own.
        floor = guards.guarded_variance(0, plain.std_error**2, 1, evidence, folds_add=False)
        found = corrected_interval(cells, corrections, confidence, floor=floor)
        is_wild = found.std_error > math.sqrt(constants.WILD) * plain.std_error
        return plain if is_wild else found.renamed("martingale")


def is_long_enough(timeline: Timeline) -> bool:
    return timeline.slices >= constants.FEWEST_SLICES


def _is_implausible(corrections: Floats, cells: Batches) -> bool:
    count = min(choose_batches(cells).batches, constants.TESTED_BATCHES)
    noise, batches = Batches(corrections, cells.weights).merged(count), cells.merged(count)
    return guards.is_implausible(noise.sums, batches.deviations * batches.weights.mean())


def _as_one_window(runs: SlicedRuns, period: int) -> SlicedRuns:
    """The sum of the runs' windows, without the cycle's pattern or any state that drifts."""
    sums, weights, controls, states = (
        each[:, runs.start :].sum(axis=0, keepdims=True)
        for each in (runs.sums, runs.weights, runs.controls, runs.states)
    )
    if period > 1:
        sums = without_pattern(excess(sums, weights), period)
        states = without_pattern(states, period)
    states = states[:, :, keep_their_level(states[0], constants.DRIFTING)]
    states = states[:, :, : sums.shape[1] // constants.SLICES_PER_STATE]
    controls, states = in_single_precision(controls), in_single_precision(states)
    return replace(runs, sums=sums, weights=weights, controls=controls, states=states, start=0)


def _fit_sections(window: SlicedRuns) -> Floats:
    """Section × slice × output: the corrections of all slices, by a fit without that section."""
    count, slices = constants.SECTIONS, window.sums.shape[1]
    edges = even_edges(slices, count)[:-1, None] + np.arange(slices // count + 1)
    sections = replace(
        window,
        sums=window.sums[0, edges[:, :-1]],
        weights=window.weights[0, edges[:, :-1]],
        controls=window.controls[0, edges[:, :-1]],
        states=window.states[0, edges],
    )
    stretches = Stretches(iter([sections]), count, share_seen=1 - 1 / count)
    fits = (stretches.fit(np.delete(np.arange(count), fold)) for fold in range(count))
    changes = np.diff(window.states[0], axis=0)
    return np.array([window.controls[0] @ fit.controls + changes @ fit.states for fit in fits])
