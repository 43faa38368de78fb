"""The method "martingale": from the records of an experiment to corrected runs."""

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np
from scipy import special

from simvrt.analysis.crossfit import cautious_slopes, split
from simvrt.analysis.estimate import Estimate
from simvrt.analysis.groups import count_groups, group_means, make_estimate
from simvrt.analysis.martingale import Corrections, fit_martingales
from simvrt.analysis.shrinkage import one_thread
from simvrt.arrays import Floats, Ints, Mask
from simvrt.models.record import Record
from simvrt.vrt.slicing import align

FEWEST_GROUPS = 3
_GROUPS_FOR_CURVES = 20  # fitted to fewer, a curve goes wild on a run beyond their range
_FIRST, _INPUTS, _OTHER_OUTPUTS = -3, -2, -1  # blocks that come before the recorded ones


class Corrected(NamedTuple):
    """One output's runs.

    From N `occasions`, no fit can vouch for more than N times less variance. An output may be
    linear in the draws but for one occasion in N, as a maximum or overtime is. The corrected runs
    would agree to the last digit, and all miss what that one adds.
    """

    target: Floats  # before the correction
    values: Floats  # after it
    by_fit: list[float]  # the mean of all the runs, were they corrected by each fold's fit
    drift: Floats
    occasions: int


class MartingaleFit:
    """One fit per fold of runs, which serves every output."""

    def __init__(
        self,
        records: Sequence[Record],
        group_size: int,
        fixed_end: bool,
        values: Callable[[str], Floats],
    ) -> None:
        """`values` gives an output's value in each run."""
        count_groups(len(records), group_size, FEWEST_GROUPS, "The method 'martingale'")
        self._values = values
        self._corrected: dict[str, Corrected] = {}
        runs, self._outputs, inputs = align(records, fixed_end)
        self._group_size = group_size
        self._warmed_up = runs.start > 0
        self._folds = split(len(records) // group_size, group_size)
        self._sums = runs.sums[:, runs.start :].sum(axis=1)
        self._weights = runs.weights[:, runs.start :].sum(axis=1)
        self._totals = runs.controls[:, runs.start :].sum(axis=1, dtype=float)
        # An output that moves all through a run has an occasion in every draw.
        moved = np.count_nonzero(runs.sums[:, runs.start :], axis=(0, 1))
        self._occasions = np.where(moved >= 8 * len(records), runs.draws, moved).clip(len(records))
        self._inputs, self._blocks = inputs, runs.blocks.copy()
        self._blocks[:inputs] = _INPUTS
        nothing = Corrections(self._sums, self._sums)
        fits = fit_martingales(runs, self._folds) if self._outputs else repeat(nothing)
        with one_thread():
            self._fits = list(zip(self._folds, fits, strict=False))

    def estimate(self, output: str, confidence: float) -> Estimate:
        found, k = self.correct(output), self._group_size
        unseen = group_means(found.target, k).var(ddof=1) / found.occasions
        y, means = self._values(output), group_means(found.values, k)
        return guarded_estimate(y, k, means, found.by_fit, unseen, confidence)

    def warnings(self, output: str) -> tuple[str, ...]:
        estimate, found = self.estimate(output, 0.95), self.correct(output)
        if not self._warmed_up or not estimate.std_error:
            return ()
        return *self._check_drift(estimate, found.drift), *_check_pooling(
            self._values(output), found.target
        )

    def correct(self, output: str) -> Corrected:
        if output not in self._corrected:
            with one_thread():
                self._corrected[output] = self._correct_runs(output)
        return self._corrected[output]

    def _correct_runs(self, output: str) -> Corrected:
        column = self._outputs.index(output) if output in self._outputs else None
        target = self._target(column, self._values(output))
        corrected, drift, by_fit = np.empty(len(target)), np.zeros(len(target)), []
        for fold, fit in self._fits:
            every, shifts = self._apply(fit, fold, column, target)
            corrected[fold], drift[fold] = every[fold], shifts[fold]
            by_fit.append(float(every.mean()))
        occasions = len(target) if column is None else int(self._occasions[column])
        return Corrected(target, corrected, by_fit, drift, occasions)

    def _apply(
        self, fit: Corrections, fold: slice, column: int | None, y: Floats
    ) -> tuple[Floats, Floats]:
        """Every run, corrected by the fit that left `fold` out, and every run's drift."""
        seen = np.ones(len(y), dtype=bool)
        seen[fold] = False
        if column is None:
            return self._correct_whole(y, fit.noise, seen), np.zeros(len(y))
        weight = self._weights[slice(None) if self._warmed_up else seen, column].mean() or 1
        noise, drift = (each[:, column] / weight for each in fit)
        return self._correct_sliced(y, noise, seen), drift

    def _target(self, column: int | None, y: Floats) -> Floats:
        """After a warm-up, a tally's observations are pooled over the runs.

        The mean of the runs' own means misses the long-run mean by about 1 / (observations per
        run). A plain interval hides that, and one this narrow would not.
        """
        if column is None or not self._warmed_up or not self._weights[:, column].all():
            return y
        sums, weights = self._sums[:, column], self._weights[:, column]
        pooled = sums.sum() / weights.sum()
        target: Floats = pooled + (sums - pooled * weights) / weights.mean()
        return target

    def _correct_sliced(self, y: Floats, noise: Floats, seen: Mask) -> Floats:
        """Subtracts the output's own martingale, rescaled if whole runs show it to be off."""
        controls = np.column_stack([noise, self._totals[:, : self._inputs]])
        blocks = np.append(_FIRST, self._blocks[: self._inputs])
        return self._correct(y - noise, controls, blocks, seen, searched=1)

    def _correct_whole(self, y: Floats, noises: Floats, seen: Mask) -> Floats:
        """An output with no slices borrows the martingales of the others, the closest first."""
        known = noises[seen] - noises[seen].mean(axis=0)
        closeness = np.abs((y[seen] - y[seen].mean()) @ known)
        order = np.argsort(-closeness / np.maximum(np.linalg.norm(known, axis=0), 1e-300))
        first, others = noises[:, order[:1]], noises[:, order[1:]]
        inputs, rest = np.hsplit(self._totals, [self._inputs])
        sizes = [first.shape[1], inputs.shape[1], others.shape[1]]
        blocks = np.repeat([_FIRST, _INPUTS, _OTHER_OUTPUTS], sizes)
        if seen.sum() < _GROUPS_FOR_CURVES * self._group_size:
            rest = rest[:, :0]
        controls = np.hstack([first, inputs, others, rest])
        blocks = np.append(blocks, self._blocks[self._inputs :][: rest.shape[1]])
        return self._correct(y, controls, blocks, seen, searched=max(len(order), 1))

    def _correct(
        self, y: Floats, controls: Floats, blocks: Ints, seen: Mask, searched: int
    ) -> Floats:
        y_seen = group_means(y[seen], self._group_size)
        controls_seen = group_means(controls[seen], self._group_size)
        return np.subtract(y, controls @ cautious_slopes(y_seen, controls_seen, blocks, searched))

    def _check_drift(self, estimate: Estimate, drift: Floats) -> Iterator[str]:
        means = group_means(drift, self._group_size)
        bias, error = means.mean(), means.std(ddof=1) / np.sqrt(len(means))
        certain = abs(bias) > error * special.stdtrit(len(means) - 1, 0.9995)
        if certain and abs(bias) > estimate.std_error / 2:
            yield (
                "The state at the end of the warm-up differs from that at the end of the run, "
                f"which shifts this estimate by about {bias:+.2g}. For a steady-state mean, "
                "lengthen the warm-up."
            )


def _check_pooling(y: Floats, pooled: Floats) -> Iterator[str]:
    gap = y.mean() - pooled.mean()
    if abs(gap) > y.std(ddof=1) / np.sqrt(len(y)) / 2:
        yield (
            "This is the mean over all observations. The other methods average the runs' own "
            f"means, which differ from it by {gap:+.2g} because the runs are short."
        )


def guarded_estimate(
    y: Floats,
    group_size: int,
    corrected: Floats,
    by_fit: list[float],
    unseen: float,
    confidence: float,
) -> Estimate:
    """From the `corrected` groups, and the variance that may have gone `unseen` in so few."""
    # Runs that happen to lack extremes agree with each other, but then the fits do not: the
    # jackknife over them shows an error that the runs' own spread hides.
    jackknife = float(np.var(by_fit)) * (len(by_fit) - 1)
    # All that is unseen, were the runs to agree; and about half of it where they show some.
    spread = max(corrected.var(ddof=1) + unseen / 2, unseen)
    return make_estimate(
        y,
        group_size,
        mean=corrected.mean(),
        variance=max(spread / len(corrected), jackknife),
        df=len(corrected) - 1,
        confidence=confidence,
        method="martingale",
    )
