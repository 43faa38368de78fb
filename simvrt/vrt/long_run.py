"""Intervals from one run, or one group of runs, by batch means over its slices."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from simvrt.analysis import Estimate, steady_state
from simvrt.analysis.patterns import evened
from simvrt.analysis.series import Batches
from simvrt.analysis.steady import (
    controlled_interval,
    settled_interval,
)
from simvrt.analysis.warmup_rules import checked_mser
from simvrt.arrays import Floats
from simvrt.cautions import Cause, Caution
from simvrt.errors import UsageError
from simvrt.vrt.classical import Controls, known_means
from simvrt.vrt.draws import source_tables
from simvrt.vrt.grid import on_one_grid
from simvrt.vrt.martingale.one_run import OneRunFit, is_long_enough
from simvrt.vrt.measures.measure import Measure
from simvrt.vrt.methods import Method
from simvrt.vrt.runs import Runs

_FEWEST_SLICES = 32  # with fewer, their independence cannot be tested
_FEWEST_CYCLES = 8  # to tell their pattern from the noise
_ONE_DAY = Caution(
    "The model follows a schedule, so one run does not show how its days differ from each other, "
    "and the interval is not to be trusted. Make 10 runs or more.",
    Cause.SHORT,
)


class LongRun:
    """Takes the window to be in steady state."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._timeline = runs.timeline
        self._slices = self._timeline.slices
        period = self._timeline.period
        enough = period and self._slices % period == 0 and self._slices >= _FEWEST_CYCLES * period
        self._period = period if enough else 0

    def refusal(self, measure: Measure) -> str | None:
        """Why it has no interval."""
        return next(filter(None, map(self._refusal, measure.outputs)), None)

    def _refusal(self, output: str) -> str | None:
        runs = self._runs
        tally, q = runs.quantiles.get(output, (None, 0))
        remedy = f"An interval needs at least {2 * runs.replications} replications"
        if not runs.sampling.unbiased:
            return f"{remedy}: batches of one run under {runs.sampling!r} are not independent."
        if runs.kinds[output] == "total" and not self._timeline.reached_until:
            return f"{remedy} for the total {output!r}, since the model chose when the run ended."
        if output in self._timeline.outputs:
            return f"{remedy}, or a longer run." if self._slices < _FEWEST_SLICES else None
        single = 0 < q < 1 and runs.replications == 1 and runs.kinds.get(tally or "") == "mean"
        if single and tally in runs.records[0].series:
            return None
        value = np.mean([record.outputs.get(output, np.nan) for record in runs.records])
        if single:
            remedy += f", or keep=[{tally!r}]"
        return f"Output {output!r} is {value:.6g}. {remedy}."

    def suits_controls(self, measure: Measure) -> bool:
        sliced = [name in self._timeline.outputs for name in measure.outputs]
        return bool(sliced) and all(sliced) and is_long_enough(self._timeline)

    def estimate(
        self, measure: Measure, method: Method, controls: Controls | None, confidence: float
    ) -> Estimate:
        if measure.course:
            return self._of_output(measure.course, method, controls, confidence)
        if method != "plain" and not (method == "martingale" and measure.outputs):
            raise UsageError(f"The method {method!r} needs several independent runs here.")
        cells = self._cells_of(measure)
        estimate = settled_interval(cells, confidence)
        if method == "martingale" and estimate.std_error:
            estimate = measure.straightened(self._with_noises(measure, cells, estimate))
        return replace(estimate, warnings=(_ONE_DAY,)) if self._is_one_day else estimate

    def _of_output(
        self, output: str, method: Method, controls: Controls | None, confidence: float
    ) -> Estimate:
        quantile = self._runs.quantiles.get(output)
        if method in ("ps", "weighted") or (quantile and method != "plain"):
            raise UsageError(f"The method {method!r} needs several independent runs here.")
        if quantile:
            values = self._runs.records[0].observations(quantile[0])
            return steady_state(values, warmup=0, quantile=quantile[1], confidence=confidence)
        cells = self._cells(output)
        if method == "martingale":
            estimate = self._martingales.estimate(output, cells, confidence)
        elif method == "cv":
            estimate = controlled_interval(cells, self._control_sums(controls), confidence)
        else:
            estimate = settled_interval(cells, confidence)
        if self._runs.kinds[output] == "total":
            length = cells.weights.sum() / self._runs.replications
            estimate = replace(
                estimate, mean=estimate.mean * length, std_error=estimate.std_error * length
            )
        if self._is_one_day:
            return replace(estimate, warnings=(_ONE_DAY,))
        return estimate.warned(*self._check_start(output, estimate))

    @property
    def _is_one_day(self) -> bool:
        cycle, (start, end) = self._timeline.cycle, self._timeline.spans[0]
        return self._timeline.follows_a_timetable or 0 < end - start < _FEWEST_CYCLES * cycle

    def _cells_of(self, measure: Measure) -> Batches:
        values = measure.values[None]
        period, uneven = divmod(self._period * values.size, self._slices)
        return evened(Batches(values, np.ones_like(values)), 0 if uneven else period).pooled()

    def _with_noises(self, measure: Measure, cells: Batches, plain: Estimate) -> Estimate:
        """Its outputs' corrections are its controls, and it may gain no more than they do."""
        outputs = dict.fromkeys(measure.outputs)
        noises = np.column_stack([self._martingales.noise(name) for name in outputs])
        if measure.ticks is not None:
            ticks = max(
                (run.ticks[run.start :] for run in on_one_grid(self._runs.records)), key=len
            )
            sums = np.vstack([np.zeros(len(outputs)), noises.cumsum(axis=0)])
            noises = np.diff([np.interp(measure.ticks, ticks, each) for each in sums.T]).T
        own = [self._martingales.estimate(name, self._cells(name), 0.95) for name in outputs]
        if any(each.method != "martingale" for each in own):
            return plain
        found = controlled_interval(cells, noises, plain.confidence)
        gain = min(found.variance_ratio, max(1, *(each.variance_ratio for each in own)))
        error = plain.std_error / math.sqrt(gain)
        return replace(
            found, std_error=error, variance_ratio=gain, method="martingale", loss_factor=None
        )

    def _cells(self, output: str) -> Batches:
        return evened(self._timeline.window(output), self._period).pooled()

    def _check_start(self, output: str, estimate: Estimate) -> list[str]:
        window = evened(self._timeline.window(output), self._period)
        cut, cells = checked_mser(window).cut, window.pooled()
        shift = abs(cells.mean - cells.part(cut).mean) if cut else 0
        if shift <= settled_interval(cells.part(cut), estimate.confidence).std_error:
            return []
        text = (
            "The start of this window is unlike the rest, and an interval from one run needs all "
            "its parts to be alike. Lengthen the warm-up; or if the start belongs to the question, "
            "make several runs."
        )
        return [Caution(text, Cause.START)]

    def _control_sums(self, controls: Controls | None) -> Floats:
        columns: list[Floats] = []
        for name, mean in known_means(self._runs, controls).items():
            if mean is None:
                columns.extend(self._source_sums(name))
                continue
            sums, weights = self._cells(name)
            if self._runs.kinds[name] == "total":  # whose mean is per run
                weights = weights / weights.sum() * self._runs.replications
            columns.append(sums - mean * weights)
        return np.column_stack(columns)

    def _source_sums(self, source: str) -> Floats:
        """Score × slice."""
        records = self._runs.records
        totals = np.zeros((source_tables(records)[source].scores, self._slices))
        for run in on_one_grid(records):
            for score, total in enumerate(totals):
                own = run.source_sums(source, score)
                total[: len(own)] += own
        return totals

    @cached_property
    def _martingales(self) -> OneRunFit:
        return OneRunFit(self._runs, self._period)
