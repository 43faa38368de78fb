"""The method "martingale" on independent runs, or groups of runs.

For each fold, a fit to the other folds gives every run's *noise*: N = b·C, plus the predicted part
of H at the ends of the window. The corrected value of a run in that fold is

    Z = Y − N − c·(N, the sums of each source's draws).

The last slopes c come from a cautious regression on whole runs, and mend an N that is somewhat too
large or too small. The estimate is the mean of Z, and its interval is Student's over the groups,
widened by `guards.guarded_variance`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from simvrt.analysis import Estimate, t_interval
from simvrt.analysis.groups import count_groups, group_means, make_estimate
from simvrt.analysis.series import Batches
from simvrt.arrays import Floats, Ints, Mask
from simvrt.cautions import Cause, Caution
from simvrt.vrt.martingale import constants, guards
from simvrt.vrt.martingale.alignment import SlicedRuns, align
from simvrt.vrt.martingale.crossfit import blend, cautious_slopes, split_into_folds
from simvrt.vrt.martingale.ends import end_noise
from simvrt.vrt.martingale.guards import Evidence
from simvrt.vrt.martingale.news.courses import Course, Courses, course_of_monitor
from simvrt.vrt.martingale.news.fit import NewsFit
from simvrt.vrt.martingale.news.trails import trails_of, without_news
from simvrt.vrt.martingale.shrinkage import TINY, in_single_precision, one_thread
from simvrt.vrt.martingale.stretches import Stretches, excess
from simvrt.vrt.runs import Runs

# In the regression on whole runs, these blocks come before the recorded ones.
_FIRST, _INPUTS, _OTHER_OUTPUTS = -3, -2, -1


class Corrections(NamedTuple):
    """From one fit, as run × output, in units of the output's sum."""

    noise: Floats  # of mean zero in the runs that the fit did not see
    drift: Floats  # what the ends of the window add besides: of mean zero in steady state
    slopes: Floats  # b, as control × output


class Corrected(NamedTuple):
    """One output's value in each run, or in each group."""

    before: Floats
    after: Floats
    drift: Floats
    evidence: Evidence

    def share_left(self, group_size: int) -> float:
        """Of the variance."""
        before, after = (group_means(each, group_size).var() for each in (self.before, self.after))
        return float(after / before) if before else 1

    def mapped(self, shift: float, factor: float) -> "Corrected":
        """Of shift + factor × the value."""
        evidence = self.evidence._replace(by_fit=shift + factor * self.evidence.by_fit)
        before, after = shift + factor * self.before, shift + factor * self.after
        return Corrected(before, after, factor * self.drift, evidence)


def fit_folds(runs: SlicedRuns, folds: list[Mask]) -> Iterator[Corrections]:
    """For each fold of runs, the corrections of a fit to the other folds."""
    runs = replace(
        runs, controls=in_single_precision(runs.controls), states=in_single_precision(runs.states)
    )
    totals = runs.controls[:, runs.start :].sum(axis=1, dtype=float)
    changes = runs.states[:, -1] - runs.states[:, runs.start]
    sums, weights = runs.sums[:, runs.start :], runs.weights[:, runs.start :]
    stretches = Stretches(runs, share_seen=1 - 1 / len(folds))
    for fold in folds:
        seen = np.flatnonzero(~fold)
        fit = stretches.fit(seen)
        noise, drift = totals @ fit.controls, changes @ fit.states
        left = (excess(sums[seen], weights[seen]).sum(axis=1) - noise[seen]).var(axis=0)
        if runs.fixed_end and (drift[seen].var(axis=0) > constants.ENDS_WORTHWHILE * left).any():
            ends = end_noise(runs, seen, fit)
            noise, drift = noise + ends, drift - ends
        yield Corrections(noise, drift, fit.controls)


class ManyRunsFit:
    """One fit per fold of runs, which serves every output. Each has `seen` the other folds."""

    def __init__(self, runs: Runs) -> None:
        self._runs, self.group_size = runs, runs.sampling.group_size
        purpose = "The method 'martingale'"
        count_groups(runs.replications, self.group_size, constants.FEWEST_GROUPS, purpose)
        sliced = align(runs.records, fixed_end=runs.until is not None)
        self._outputs, self._inputs, self._blocks = sliced.outputs, sliced.inputs, sliced.blocks
        self._warmed_up = sliced.start > 0
        self._are_long = sliced.draws >= constants.LONG_RUN_DRAWS * runs.replications
        sums, weights = sliced.sums[:, sliced.start :], sliced.weights[:, sliced.start :]
        self._sums, self._weights = sums.sum(axis=1), weights.sum(axis=1)
        self._totals = sliced.controls[:, sliced.start :].sum(axis=1, dtype=float)
        self.inputs = self._totals[:, : self._inputs]  # run × plain sum of a source's draws
        self._occasions = {
            name: guards.count_occasions(
                Batches(sums[..., column], weights[..., column]), runs.kinds[name], sliced.draws
            )
            for column, name in enumerate(self._outputs)
        }
        folds = split_into_folds(runs.groups, self.group_size)
        self.seen, self._sources = [~fold for fold in folds], sliced.sources
        trails = trails_of(runs.records)
        self._news = trails and NewsFit(trails, self.seen)
        self._trails = trails or without_news(sliced)
        nothing = Corrections(*[self._sums] * 3)  # with no sliced output, these are empty
        with one_thread():
            self._fits = list(fit_folds(sliced, folds)) if self._outputs else [nothing] * len(folds)

    def occasions(self, output: str) -> int:
        return max(self._occasions.get(output, 0), self._runs.replications)

    def correct(self, output: str, pooled: bool | None = None) -> Corrected:
        """Each run, corrected by the fit that did not see it.

        The values' mean is that of all observations together if `pooled`, as it is by default after
        a warm-up. The mean of the runs' own means misses the long-run mean by about 1 /
        (observations per run). A plain interval hides that, and one this narrow would not.
        """
        if output not in self._outputs:
            is_average = self._warmed_up and self._are_long
            kinked = not is_average and output not in self._runs.quantiles
            return self.correct_whole(self._runs.values(output), kinked)
        column = self._outputs.index(output)
        sums, weights = self._sums[:, column], self._weights[:, column]
        pooled = self._warmed_up if pooled is None else pooled
        # A run that counts as 0 for lack of this output has no weight to pool it by.
        if pooled and (weights.all() or not self._runs.is_zero_if_absent(output)):
            ratio = sums.sum() / weights.sum()
            y = ratio + (sums - ratio * weights) / weights.mean()
        else:
            y = self._runs.values(output)
        by_fit, drifts = [], []
        with one_thread():
            for fold, (fit, seen) in enumerate(zip(self._fits, self.seen, strict=True)):
                # Pooling divides by the weight of all runs. Any other divisor is part of the slope.
                weight = (weights if pooled else weights[seen]).mean() or 1
                own = fit.noise[:, column] / weight
                noise = self._with_news(y, [own], fold, self._own_course(output, fold))
                by_fit.append(self._correct_sliced(y, noise, seen))
                drifts.append(fit.drift[:, column] / weight)
        evidence = Evidence(self.occasions(output), np.mean(by_fit, axis=1))
        return Corrected(y, self.unseen_parts(by_fit), self.unseen_parts(drifts), evidence)

    def correct_whole(self, y: Floats, kinked: bool) -> Corrected:
        """As `correct`, for values that are no sums over slices."""
        by_fit, occasions = [], []
        with one_thread():
            for fold, (fit, seen) in enumerate(zip(self._fits, self.seen, strict=True)):
                courses = self._courses_of(y, fold)
                own = [self._noise_of_monitor(each, fold) for each in courses if each.is_monitor]
                noise = self._with_news(y, own, fold, courses)
                noises = np.column_stack([fit.noise, noise]) if noise.any() else fit.noise
                by_fit.append(self._correct_whole(y - noise, noises, seen))
                repeated = [each.occasions for each in courses if each.fit >= constants.REPEATS]
                occasions.append(max([1, *repeated]) * len(y))
        evidence = Evidence(round(min(occasions)), np.mean(by_fit, axis=1), kinked)
        return Corrected(y, self.unseen_parts(by_fit), np.zeros(len(y)), evidence)

    def unseen_parts(self, by_fit: Sequence[Floats]) -> Floats:
        """From each fit's values for all runs, each run's by the fit that did not see it."""
        return np.select([~seen for seen in self.seen], by_fit)

    def noises_by_slice(self, output: str) -> Iterator[Floats]:
        """For each fit, b·C as run × slice, warm-up included."""
        column = self._outputs.index(output)
        for fit in self._fits:
            size = np.abs(fit.slopes[:, column]).max(initial=TINY)  # for single precision
            yield size * (
                self._controls @ (fit.slopes[:, column] / size).astype(np.float32)
            ).astype(float)

    @property
    def inputs_by_slice(self) -> Floats:
        return self._controls[:, :, : self._inputs].astype(float)

    @cached_property
    def _controls(self) -> Floats:
        """They are large and seldom wanted, so they are not kept from the fit."""
        sliced = align(self._runs.records, fixed_end=self._runs.until is not None)
        return in_single_precision(sliced.controls)

    @cached_property
    def _courses(self) -> Courses:
        return Courses(self._trails)

    def _teachers(self, fold: int) -> Ints:
        if self._news:
            return self._news.teachers(fold)
        return np.flatnonzero(self.seen[fold][: len(self._trails.totals)])

    def _own_course(self, output: str, fold: int) -> list[Course]:
        if not self._news or output not in self._trails.outputs:
            return []
        return [course_of_monitor(self._trails, output, self._teachers(fold))]

    def _courses_of(self, y: Floats, fold: int) -> list[Course]:
        return self._courses.best(y, self._teachers(fold))

    def _noise_of_monitor(self, course: Course, fold: int) -> Floats:
        column = self._outputs.index(course.name)
        weight = self._weights[self.seen[fold], column].mean() or 1
        return np.multiply(self._fits[fold].noise[:, column], course.slope / weight)

    def _with_news(self, y: Floats, own: list[Floats], fold: int, courses: list[Course]) -> Floats:
        """A blend of the output's `own` noises and of those that the news gives these courses."""
        seen, noises = self.seen[fold], list(own)
        is_enough = any((y - n)[seen].var() * constants.GAIN_ENOUGH < y[seen].var() for n in own)
        if self._news and not is_enough:
            found = (self._news.noise(fold, each) for each in courses)
            noises += [each for each in found if each is not None and np.isfinite(each).all()]
        weights = blend(y[seen], [each[seen] for each in noises])
        return np.asarray(weights @ np.reshape(noises, (-1, len(y))))

    def _correct_sliced(self, y: Floats, noise: Floats, seen: Mask) -> Floats:
        """Subtracts the output's own noise, rescaled if whole runs show it to be off."""
        controls = np.column_stack([noise, self.inputs])
        blocks = np.repeat([_FIRST, _INPUTS], [1, self._inputs])
        return self._regressed(y - noise, controls, blocks, seen, searched=1)

    def _correct_whole(self, y: Floats, noises: Floats, seen: Mask) -> Floats:
        """An output with no slices borrows the noises of the others, the closest first."""
        known = noises[seen] - noises[seen].mean(axis=0)
        closeness = np.abs((y[seen] - y[seen].mean()) @ known)
        order = np.argsort(-closeness / np.maximum(np.linalg.norm(known, axis=0), TINY))
        first, others = noises[:, order[:1]], noises[:, order[1:]]
        inputs, curved = np.hsplit(self._totals, [self._inputs])
        sizes = [first.shape[1], inputs.shape[1], others.shape[1]]
        columns, blocks = (
            [first, inputs, others],
            np.repeat([_FIRST, _INPUTS, _OTHER_OUTPUTS], sizes),
        )
        if seen.sum() >= constants.GROUPS_FOR_CURVES * self.group_size:
            columns.append(curved)
            blocks = np.append(blocks, self._blocks[self._inputs :])
        return self._regressed(y, np.hstack(columns), blocks, seen, searched=max(len(order), 1))

    def _regressed(
        self, y: Floats, controls: Floats, blocks: Ints, seen: Mask, searched: int
    ) -> Floats:
        y_seen = group_means(y[seen], self.group_size)
        controls_seen = group_means(controls[seen], self.group_size)
        return np.subtract(y, controls @ cautious_slopes(y_seen, controls_seen, blocks, searched))


def estimate_of(y: Floats, group_size: int, runs: Corrected, confidence: float) -> Estimate:
    """From the corrected `runs`. `y` holds each run's own value."""
    before, after = group_means(runs.before, group_size), group_means(runs.after, group_size)
    return guarded_estimate(y, group_size, runs._replace(before=before, after=after), confidence)


def drift_of(runs: Corrected, group_size: int) -> float:
    """The bias from unlike states at the two ends of the window; 0 if chance explains it."""
    means = group_means(runs.drift, group_size)
    error = means.std(ddof=1) / np.sqrt(len(means))
    limit = special.stdtrit(len(means) - 1, 1 - constants.DRIFT_BY_CHANCE / 2)
    return float(means.mean()) if abs(means.mean()) > error * limit else 0


def guarded_estimate(y: Floats, group_size: int, groups: Corrected, confidence: float) -> Estimate:
    """From the corrected `groups`. `y` holds each run's own value."""
    if guards.is_implausible(groups.before - groups.after, groups.before):
        return t_interval(y, group_size=group_size, confidence=confidence).warned(guards.REFUSED)
    left, plain = float(groups.after.var(ddof=1)), float(groups.before.var(ddof=1))
    if not left <= constants.WILD * plain:
        return t_interval(y, group_size=group_size, confidence=confidence)
    estimate = make_estimate(
        y,
        group_size,
        mean=groups.after.mean(),
        variance=guards.guarded_variance(left, plain, len(groups.after), groups.evidence),
        df=len(groups.after) - 1,
        confidence=confidence,
        method="martingale",
    )
    enough = constants.OCCASIONS_FOR_EXACT
    if left >= constants.EXACT * plain or groups.evidence.occasions >= enough:
        return estimate
    text = (
        "In every run so far, this output was just a weighted sum of the draws. If the model has a "
        "rare exception to that, such as overtime or a penalty, no run has met it, and the "
        f"interval may miss its cost. Make {enough} runs or more."
    )
    return estimate.warned(Caution(text, Cause.RARE, "exact"))
