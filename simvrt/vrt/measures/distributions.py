"""Percentiles and shares of all the values that a tally or a level had, in all runs together."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from simvrt.analysis import Estimate, t_interval
from simvrt.analysis.groups import group_means, rare
from simvrt.analysis.series import Batches
from simvrt.analysis.steady import settled_interval
from simvrt.arrays import Floats
from simvrt.cautions import Cause, Caution
from simvrt.errors import UsageError, probability, unknown
from simvrt.kernel import outline
from simvrt.kernel.outline import Outline
from simvrt.recording.record import Record, Sections
from simvrt.vrt.martingale.corrected import Corrected
from simvrt.vrt.martingale.many_runs import ManyRunsFit
from simvrt.vrt.measures.measure import Leeway, Measure, Pooled, check_enough, leeway_of
from simvrt.vrt.names import spelled
from simvrt.vrt.runs import Runs

_FEWEST_BEYOND = 10  # observations; fewer say too little of the tail
_FEWEST_SECTIONS = 32  # of a lone run; with fewer, their independence cannot be tested
_STEP = 0.5  # of a share's half-width; a value that holds more than this is a step
_IN_STEPS = Caution(
    "Many values are equal here, so this percentile moves in steps. Its interval reaches to the "
    "farthest step that it could be on, and is ± 0 if there is only one.",
    Cause.MEANING,
    "steps",
)


class Values:
    """Those of one tally or level: an outline for each run, or for each section of a lone one."""

    def __init__(self, runs: Runs, name: str, sections: Sequence[Sections]) -> None:
        known = dict.fromkeys(each for run in sections for each in run.outlines)
        name = spelled(name, known)
        if name not in known:
            raise unknown("tally or level", name, known)
        self.runs, self.name = runs, name
        self.is_timed = any(name in run.timed for run in sections)
        own = [run.outlines.get(name, []) for run in sections]
        if self.is_timed and name in runs.kinds and runs.is_zero_if_absent(name):
            own = list(map(_with_zeros, own, runs.records, sections))
        self.ticks = _shared_ticks(sections, runs) if runs.groups == 1 else None
        parts = own if self.ticks is None else zip(*filter(None, own), strict=True)
        self._parts = [
            each[0] if len(each) == 1 else outline.pooled(each, self.is_timed) for each in parts
        ]
        self.weights = np.array([each.weight for each in self._parts])
        check_enough(runs, self.weights, repr(name))

    @cached_property
    def all(self) -> Outline:
        return outline.pooled(self._parts, self.is_timed)

    @cached_property
    def grain(self) -> tuple[float, float]:
        """If a run had more repeated values than it could keep: their spacing, and one's share."""
        for each in self._parts:
            values, _, between = each.table.T
            # A level's values are all kept as ties, though only whole ones are likely to repeat.
            is_full = len(values) > outline.MOST_TIES and between.any()
            if is_full and not (self.is_timed and (values % 1).any()):
                steps = np.diff(values)
                steps = steps[steps > outline.SAME * np.abs(values[1:])]
                return float(np.median(steps)), 1 / len(steps)
        return 0, 0

    def below(self, value: float) -> Batches:
        return Batches(
            np.array([each.below(np.array(value)) for each in self._parts]), self.weights
        )

    def up_to(self, value: float) -> Batches:
        return Batches(
            np.array([each.up_to(np.array(value)) for each in self._parts]), self.weights
        )

    def within(self, low: float, high: float) -> Batches:
        return Batches(self.below(high).sums - self.below(low).sums, self.weights)

    def half_width(self, share: Batches) -> float:
        """Of a plain 95% interval."""
        if self.ticks is not None:
            return settled_interval(share, 0.95).half_width
        return t_interval(share.deviations, group_size=self.runs.sampling.group_size).half_width


def _with_zeros(own: list[Outline], record: Record, sections: Sections) -> list[Outline]:
    """For a level that counts as 0 in a run that never made it."""
    start, end = record.slices.times[[record.slices.start, -1]]
    times = np.diff(sections.ticks) * (end - start) / (np.ptp(sections.ticks) or 1)
    return own or [Outline(np.array([[0, time, 0]])) for time in times]


def _shared_ticks(sections: Sequence[Sections], runs: Runs) -> Floats:
    ticks = sections[0].ticks
    alike = all(np.array_equal(each.ticks, ticks) for each in sections)
    if not alike or len(ticks) <= _FEWEST_SECTIONS:
        raise UsageError(
            f"An interval needs at least {2 * runs.replications} replications, or a longer run."
        )
    return ticks


class Share(Pooled):
    """Of the values from `low` on that are below `high`."""

    def __init__(self, values: Values, low: float, high: float) -> None:
        if not low < high:
            raise UsageError(f"A share's lower end, {low:g}, must be below its upper, {high:g}.")
        super().__init__(values.runs, [values.name], values.within(low, high), "The share")
        self.ticks, self.leeway = values.ticks, self.leeway._replace(blur=values.grain[1])


class Quantile(Measure):
    """By Woodruff's (1952) method, which turns the error in a share into that of the quantile.

    With x the quantile of all values, a run's value is x − s·e. There e is what the run adds to the
    error in the share of values up to x, and s is the slope of the quantiles over that share's
    interval, on the side where they are steeper.
    """

    def __init__(self, values: Values, share: float) -> None:
        if not 0 < probability("A quantile", share) < 1:
            raise UsageError(
                f"No interval exists for the quantile {share:g}: more runs always find a more "
                f"extreme value. For that of a typical run, make {values.name!r} with "
                f"quantiles=[{share:g}]."
            )
        self._all, self._share, self._of = values.all, share, values
        point = self._all.quantile(share)
        below, self._up_to = values.below(point), values.up_to(point)
        self._reach = max(values.half_width(below), values.half_width(self._up_to))
        if self._has_a_step():
            self._slope = 0.0
            own, leeway = np.full(len(values.weights), point), Leeway(step=self._arm(share))
        else:
            self._slope = self._arm(share) / self._reach
            own = point - self._slope * self._up_to.deviations
            leeway = leeway_of(values.runs, self._up_to)
        super().__init__(values.runs, [values.name], own)
        self.leeway, self.ticks = leeway._replace(blur=values.grain[0] / 2), values.ticks

    @property
    def suits_controls(self) -> bool:
        """Far out in a tail, the quantiles bend too much to be corrected along a line."""
        return super().suits_controls and min(self._share, 1 - self._share) > 2 * self._reach

    def straightened(self, estimate: Estimate) -> Estimate:
        if not self._slope or not estimate.std_error:
            return estimate
        share = self._share + (estimate.mean - self.values.mean()) / self._slope
        reach = replace(estimate, confidence=0.95).half_width / self._slope
        factor = self._arm(share, reach) / reach / self._slope
        return replace(
            estimate,
            mean=float(self._quantiles(share)[0]),
            std_error=estimate.std_error * factor,
            variance_ratio=estimate.variance_ratio / factor**2 if factor else math.nan,
        )

    def warnings(self, estimate: Estimate) -> Iterator[str]:
        tail = min(self._share, 1 - self._share)
        few = not self._of.is_timed and tail * self._all.weight < _FEWEST_BEYOND
        if few or tail < self._reach:
            yield rare(
                f"Too few values lie beyond the quantile {self._share:g} to bound it, so the "
                "interval may be too narrow. Make more or longer runs."
            )

    def notes(self, estimate: Estimate) -> Iterator[str]:
        if self.moves_in_steps:
            yield _IN_STEPS

    def _correct(self, fit: ManyRunsFit) -> Corrected:
        """The controls correct the share, and the quantile is then read off anew."""
        errors = fit.correct_whole(self._up_to.deviations, kinked=False)
        shift = float(errors.after.mean())
        groups = group_means(errors.after, self.runs.sampling.group_size)
        share, reach = self._share - shift, t_interval(groups).half_width or self._reach
        slope = self._arm(share, reach) / reach
        return errors.mapped(self._quantiles(share)[0] + slope * shift, -slope)

    def _quantiles(self, *shares: float) -> Floats:
        return self._all.quantiles(np.clip(shares, 0, 1))

    def _arm(self, share: float, reach: float | None = None) -> float:
        reach = self._reach if reach is None else reach
        low, point, high = self._quantiles(share - reach, share, share + reach)
        return float(max(high - point, point - low))

    def _has_a_step(self) -> bool:
        low, high = self._quantiles(self._share - self._reach, self._share + self._reach)
        values, weights = self._all.table[:, :2].T
        near = weights[(low <= values) & (values <= high)]
        least = max(_STEP * self._reach * self._all.weight, 0 if self._of.is_timed else 1.5)
        return not self._reach or bool(near.max(initial=0) > least)
