"""An output's mean in one period of the clock, such as from 9 to 10 on any day."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from simvrt.analysis import Estimate
from simvrt.analysis.series import Batches
from simvrt.analysis.skewness import of_the_mean
from simvrt.arrays import Floats
from simvrt.cautions import Cause, Caution
from simvrt.errors import UsageError, unknown
from simvrt.recording.record import Record
from simvrt.vrt.martingale.corrected import Corrected
from simvrt.vrt.martingale.many_runs import ManyRunsFit
from simvrt.vrt.martingale.periods import Grid, PeriodsFit
from simvrt.vrt.measures.measure import Pooled
from simvrt.vrt.runs import Runs

_SLIVER = 1e-6  # of a period; rounding leaves so much of one at an end of the window
_NEIGHBOURS = 2  # on each side, whose skewness a period is taken to share
_TOO_SKEWED = 0.35  # the periods' typical skewness; by Edgeworth's series it costs 3 points of 95
_STANDING_OUT = Caution(
    "In many periods a few runs stand far from the rest. A period that happens to have seen no "
    "such run gets too narrow an interval. Make more or longer runs, or choose longer periods.",
    Cause.SHORT,
)


class ByPeriod:
    """One output's totals as run × period. Those a `cycle` apart are added up."""

    def __init__(self, runs: Runs, output: str, records: Sequence[Record]) -> None:
        if output not in runs.kinds:
            raise unknown("output", output, runs.outputs)
        if runs.kinds[output] == "whole run":
            raise UsageError(
                f"Output {output!r} is one number per run, with no course over time. Choose a "
                "tally, a threshold's share, a level, a counter or a resource's output."
            )
        self.runs, self.output = runs, output
        own = [each.periods for each in records if each.periods]
        self.width, self.cycle = own[0].width, max(each.cycle for each in own)
        self.schedules = list({s.name: s for each in own for s in each.schedules}.values())
        per_cycle = round(self.cycle / self.width)  # a run may have ended before it met a cycle
        numbers = [each.numbers % per_cycle if per_cycle else each.numbers for each in own]
        first, last = min(map(np.min, numbers)), max(map(np.max, numbers))
        table = np.zeros((len(own), last - first + 1, 3))
        for row, places, periods, record in zip(table, numbers, own, records, strict=True):
            np.add.at(row[:, 2], places - first, periods.durations)
            if output in record.slices.outputs:
                column = record.slices.outputs.index(output)
                np.add.at(row[:, :2], places - first, periods.totals[:, column])
        is_used = table[:, :, 2].max(axis=0) > _SLIVER * self.width
        if runs.kinds[output] in ("mean", "total"):  # which may come at a run's very last instant
            is_used |= table[:, :, :2].any(axis=(0, 2))
        used = np.flatnonzero(is_used)
        self.starts = [float(f"{(first + each) * self.width:.12g}") for each in used]
        sums, weights, self.durations = np.moveaxis(table[:, used], -1, 0)
        if runs.kinds[output] == "total":  # which is given for one such period
            weights = np.maximum(self.durations / self.width, 1)
        elif runs.is_zero_if_absent(output):
            weights = self.durations
        self.totals = Batches(sums, weights)
        self._fit: PeriodsFit | None = None

    def place_of(self, start: float) -> int:
        if start not in self._places:
            raise UsageError(
                f"No period starts at {start:.12g}. They start every {self.width:.12g}, from "
                f"{self.starts[0]:.12g} to {self.starts[-1]:.12g}."
            )
        return self._places[start]

    def fit(self, runs: ManyRunsFit) -> PeriodsFit:
        if self._fit is None:
            timeline = self.runs.timeline
            edges = timeline.mean_times(timeline.last_cut + 1) if timeline.tally else timeline.edges
            grid = Grid(edges, timeline.start, np.array(self.starts), self.width, self.cycle)
            self._fit = PeriodsFit(runs, self.output, self.totals, grid)
        return self._fit

    @cached_property
    def skewness(self) -> Floats:
        """Of each period's mean."""
        periods = (Batches(*each) for each in zip(*(each.T for each in self.totals), strict=True))
        groups = (each.merged(self.runs.groups) for each in periods)
        return np.array(
            [of_the_mean(each.deviations) if each.weights.any() else 0 for each in groups]
        )

    def skewness_around(self, place: int) -> float:
        """The largest nearby. A period's own runs look least skewed when its interval misses."""
        near = np.arange(place - _NEIGHBOURS, place + _NEIGHBOURS + 1)
        return float(np.abs(self.skewness.take(near, mode="wrap" if self.cycle else "clip")).max())

    @cached_property
    def _places(self) -> dict[float, int]:
        return {start: place for place, start in enumerate(self.starts)}


class Period(Pooled):
    spans_the_window = False

    def __init__(self, table: ByPeriod, start: float) -> None:
        self._table, self._place = table, table.place_of(start)
        runs, output = table.runs, table.output
        if runs.groups == 1:
            raise UsageError(
                f"An interval for a period needs at least {2 * runs.replications} replications. "
                "Make 20 or more, which may be shorter."
            )
        parts = Batches(*(each[:, self._place] for each in table.totals))
        super().__init__(runs, [output], parts, f"In the period from {start:.12g}, {output!r}")
        self.has_start_bias = bool(table.cycle)  # else the start is part of the question
        self.leeway = self.leeway._replace(skewness=table.skewness_around(self._place))

    def warnings(self, estimate: Estimate) -> Iterator[str]:
        yield from super().warnings(estimate)
        if abs(self._table.skewness.mean()) > _TOO_SKEWED:
            yield _STANDING_OUT

    def notes(self, estimate: Estimate) -> Iterator[str]:
        table = self._table
        durations: Floats = table.durations[:, self._place]
        if durations.min() >= (1 - _SLIVER) * table.width:
            return
        text = "The runs cover only a part of this period."
        if np.ptp(durations) > _SLIVER * table.width:
            is_total = self.runs.kinds[table.output] == "total"
            effect = "count as 0 for the rest" if is_total else "count only while they lasted"
            text = f"Some runs did not last through this period, and they {effect}."
        yield Caution(text, Cause.MEANING, "part")

    def _correct(self, fit: ManyRunsFit) -> Corrected:
        if self._table.output not in self.runs.timeline.outputs:  # a count that never moved
            return super()._correct(fit)
        return self._table.fit(fit).correct(self._place, self.values)
