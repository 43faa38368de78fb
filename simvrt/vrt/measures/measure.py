"""Something to estimate, as a value per run, and what its interval must allow for besides."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simvrt.analysis import Estimate
from simvrt.analysis.groups import group_means, rare
from simvrt.analysis.series import Batches
from simvrt.analysis.skewness import of_the_mean
from simvrt.arrays import Floats
from simvrt.errors import UsageError, counted
from simvrt.vrt.martingale.corrected import Corrected
from simvrt.vrt.martingale.many_runs import ManyRunsFit
from simvrt.vrt.runs import Runs

_FEWEST_TELLING = 10  # groups; from fewer, nothing shows how skewed a rare thing is


class Leeway(NamedTuple):
    """What a t interval over a measure's values leaves out."""

    inflation: float = 1  # of the standard error
    df: float = math.inf  # the most that it may claim
    step: float | None = None  # if the estimate moves in steps: how far, within a 95% interval
    blur: float = 0  # how far the runs' outlines may all be off in one direction
    skewness: float = 0  # of the estimate, at least


class Measure:
    """It is made from the recorded `outputs`, and shares the doubts on them.

    A lone run has its `values` per slice, or else per section between the `ticks`.
    """

    course: str | None = None  # the output whose slices add up to this measure
    leeway: Leeway | None = None  # None for the mean of the runs' own values
    ticks: Floats | None = None
    has_start_bias = True
    spans_the_window = True  # and so is about as skewed as its outputs

    def __init__(self, runs: Runs, outputs: Sequence[str], values: Floats) -> None:
        self.runs, self.values = runs, values
        self.outputs = tuple(name for name in outputs if name in runs.kinds)
        self._corrected: Corrected | None = None

    @property
    def moves_in_steps(self) -> bool:
        return self.leeway is not None and self.leeway.step is not None

    @property
    def suits_controls(self) -> bool:
        return not self.moves_in_steps

    def corrected(self, fit: ManyRunsFit) -> Corrected:
        """Each run's value before and after the martingale controls."""
        if self._corrected is None:
            self._corrected = self._correct(fit)
        return self._corrected

    def straightened(self, estimate: Estimate) -> Estimate:
        """From one that a method has moved away from the mean of `values`, by a straight line."""
        return estimate

    def warnings(self, estimate: Estimate) -> Iterator[str]:
        yield from ()

    def notes(self, estimate: Estimate) -> Iterator[str]:
        yield from ()

    def _correct(self, fit: ManyRunsFit) -> Corrected:
        return fit.correct_whole(self.values, kinked=False)


class Pooled(Measure):
    """The ratio R of all runs' sums to all their weights, such as counts of observations.

    A run with the sum S and the weight W has the value R + (S − R·W) / mean(W), which needs no
    observation in any one run (Cochran, 1977, chapter 6).
    """

    leeway: Leeway

    def __init__(self, runs: Runs, outputs: Sequence[str], parts: Batches, subject: str) -> None:
        """An error that there is too little to pool starts with the `subject`."""
        check_enough(runs, parts.weights, subject)
        super().__init__(runs, outputs, parts.mean + parts.deviations)
        self._parts, self.leeway = parts, leeway_of(runs, parts)

    def warnings(self, estimate: Estimate) -> Iterator[str]:
        runs = self.runs
        if runs.groups == 1 or not estimate.std_error:
            return
        means = self._parts.merged(runs.groups).means
        means = means[np.isfinite(means)]
        usual = max(np.isclose(means, end, atol=0).sum() for end in (means.min(), means.max()))
        telling = len(means) - (usual if usual > 1 else 0)
        if telling < min(_FEWEST_TELLING, 0.75 * runs.groups):
            yield rare(
                f"This rests on what happened in {counted(int(telling), unit_of(runs))}, so the "
                "interval may be far too narrow. Make more or longer runs."
            )


def unit_of(runs: Runs) -> str:
    return "run" if runs.groups == runs.replications else "group"


def check_enough(runs: Runs, weights: Floats, subject: str) -> None:
    if not weights.any():
        raise UsageError(f"{subject} has no observations in any run.")
    if runs.groups > 1 and np.count_nonzero(group_means(weights, runs.sampling.group_size)) < 2:
        raise UsageError(
            f"{subject} has observations in only one {unit_of(runs)}, and an interval needs two. "
            "Make more or longer runs."
        )


def leeway_of(runs: Runs, parts: Batches) -> Leeway:
    """For runs of unequal weight.

    A group with the share h of all the weight pulls the ratio towards itself, which shrinks its
    squared residual by 1 − h. And a few heavy groups say no more than as many equal ones would.
    """
    if runs.groups == 1:
        return Leeway()
    groups = parts.merged(runs.groups)
    shares, squares = np.abs(groups.weights) / np.abs(groups.weights).sum(), groups.deviations**2
    df = max(1 / float(shares @ shares) - 1, 1)
    if not squares.any():
        return Leeway(df=df)
    restored = (squares / np.maximum(1 - shares, 1e-9)).sum() * (1 - 1 / runs.groups)
    return Leeway(math.sqrt(max(restored / squares.sum(), 1)), df)


def with_leeway(
    estimate: Estimate, values: Floats, measures: Sequence[Measure], weights: Floats
) -> Estimate:
    """The `estimate` of a weighted sum of measures, widened by their leeway.

    It is the mean of these `values`, one for each group, and is widened for their skewness too.
    """
    leeways = [each.leeway or Leeway() for each in measures]
    runs = measures[0].runs
    if not any(each.leeway for each in measures):
        return estimate
    if runs.groups > 1 and estimate.std_error:
        estimate = replace(
            estimate,
            std_error=estimate.std_error * max(each.inflation for each in leeways),
            df=min(estimate.df, *(round(each.df, 9) for each in leeways)),
            skewness=max(of_the_mean(values), *(each.skewness for each in leeways), key=abs),
        )
    if not any(each.step is not None or each.blur for each in leeways):
        return estimate
    # No correlation between scenarios makes their steps cancel, so these add up in full.
    steps = float(np.abs(weights) @ [(each.step or 0) + each.blur for each in leeways])
    unit = replace(estimate, std_error=1, confidence=0.95).half_width
    warnings = estimate.warnings if estimate.std_error else ()  # all values are alike by design
    return replace(estimate, std_error=estimate.std_error + steps / unit, warnings=warnings)
