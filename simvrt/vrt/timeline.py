"""The outputs of an experiment slice by slice, from the start of the runs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from simvrt.analysis.patterns import evened
from simvrt.analysis.series import Batches
from simvrt.arrays import Floats, Mask
from simvrt.errors import UsageError, non_negative, unknown
from simvrt.kernel.monitors import OutputKind
from simvrt.recording.moments import Count, Moment, format_moment
from simvrt.recording.record import Record, Slices
from simvrt.recording.window import before_the_start
from simvrt.vrt.grid import all_names, in_chunks, on_one_grid, stack

_ALL_BUT_ROUNDING = 1 - 1e-11
_EARLY = 0.25  # of a run; a schedule that has ended by then is part of its start
_BYTES_HELD = 16_000_000  # a study with more in its slices is read a few outputs at a time


class Timeline:
    """Its axis is that of `until`: the clock, or the count of a tally.

    `spans` holds the times at which each run's window starts and ends, and `end` is the latter if
    all share it. The model's `cycle`, 0 if it has none, is `period` slices long; that is 0 if the
    slices do not fit it. A model `follows_a_timetable` if a schedule that does not repeat changes
    well within the window, as on a day with a closing time. Any other `seeks_long_run` if it has a
    warm-up, or is a `lone` run or group.
    """

    def __init__(
        self,
        records: Sequence[Record],
        kinds: Mapping[str, OutputKind],
        until: Moment | None,
        lone: bool = False,
    ) -> None:
        runs = self._runs = on_one_grid(records)
        self.kinds, self.runs = kinds, len(runs)
        self.width, self.start = runs[0].width, runs[0].start
        self.origin = float(runs[0].times[0])  # the clock's first value
        self.tally = until.tally if isinstance(until, Count) else None
        self.unit = f"observations of {self.tally}" if self.tally else "time"
        self._places = [self._places_of(run) for run in runs]
        self.edges = max(self._places, key=lambda places: (len(places), places[-1]))
        self.length = float(self.edges[-1] - self.edges[self.start])  # of the window
        self.slices = len(self.edges) - 1 - self.start  # likewise
        end = until.n if isinstance(until, Count) else until
        self.reached_until = all(places[-1] == end for places in self._places)
        self.last_cut = min(map(len, self._places)) - 2  # that leaves every run a slice
        edges = len(self.edges)
        self.outputs = all_names(run.outputs for run in runs)
        self._held: dict[str, Batches] = {}
        self._lengths = np.zeros((len(runs), edges - 1))
        for row, places in zip(self._lengths, self._places, strict=True):
            row[: len(places) - 1] = np.diff(places)
        self.spans = np.array([run.times[[run.start, -1]] for run in runs])
        shared = not self.tally and not np.ptp(self.spans[:, 1])
        self.end = float(self.spans[0, 1]) if shared else None
        self.cycle = max(record.cycle for record in records)
        self.period = self._period()
        self.first_whole_cycle = (edges - 1) % max(self.period, 1)  # the edge at which it starts
        last_change = max(record.last_change for record in records)
        start, end = self.spans.mean(axis=0)
        early = self.origin + _EARLY * (end - self.origin)
        self.follows_a_timetable = bool(last_change > max(start, early))
        one_day = self.follows_a_timetable or (self.end or math.inf) - self.origin <= self.cycle
        self.seeks_long_run = (self.start > 0 or lone) and not one_day

    def batches(self, output: str) -> Batches:
        """Run × slice. A total is weighed by the length of the slice, which makes it a rate."""
        if output not in self.kinds:
            raise unknown("output", output, self.kinds)
        if output not in self.outputs:
            raise UsageError(
                f"Output {output!r} is one number per run, with no course over time. Choose a "
                "tally, a level, a counter or a resource's output."
            )
        if output not in self._held:
            self._hold(output)
        sums, weights = self._held[output]
        return Batches(sums, self._lengths if self.kinds[output] == "total" else weights)

    def window(self, output: str) -> Batches:
        return self.batches(output).part(self.start)

    def evened(self, output: str, since: int) -> Batches:
        """`batches`, less the pattern of the cycles from this edge on, if there are two or more."""
        runs = self.batches(output)
        return evened(runs, self.period, since) if runs.size - since >= 2 * self.period else runs

    def states(self, family: str) -> Floats:
        """Run × edge × variable, for the variables of this family."""
        variables = all_names(run.variables for run in self._runs)
        wanted = [each for each in variables if each.family == family]
        tables = ((run.variables, run.states) for run in self._runs)
        return stack(wanted, tables, len(self.edges), carry=True)

    def mean_times(self, last: int) -> Floats:
        """Of the edges up to this one, which every run must have."""
        times: Floats = np.mean([run.times[: last + 1] for run in self._runs], axis=0)
        return times

    def whole_cycles_from(self, edge: int) -> int:
        """The first edge from this one on that leaves whole cycles; itself if none is near."""
        if not self.cycle or self.end is None:
            return edge
        later = self.edges[edge : self.last_cut + 1]
        fits = is_whole((self.end - later) / self.cycle) & (later - later[0] < self.cycle)
        return edge + int(fits.argmax()) if fits.any() else edge

    def moment(self, edge: int) -> Moment:
        place = float(self.edges[edge]) if edge else 0.0
        return Count(self.tally, round(place)) if self.tally and place else place

    def first_edge_from(self, place: float) -> int:
        return int(self.edges.searchsorted(place * _ALL_BUT_ROUNDING))

    def edge_at(self, moment: Moment) -> int:
        """The first edge at or after this moment, if a warm-up can end there."""
        if isinstance(moment, Count):
            tally, place = moment.tally, float(moment.n)
        else:
            tally, place = None, non_negative("The warm-up", moment)
        if place and tally != self.tally:
            form = f"sv.Count({self.tally!r}, n)" if self.tally else "a time"
            raise UsageError(f"These runs are sliced by {self.unit}. Give the warm-up as {form}.")
        if not tally and 0 < place < self.origin:
            raise before_the_start("warmup", place, self.origin)
        edge = self.first_edge_from(place)
        if edge > self.last_cut:
            raise UsageError(
                f"A warm-up of {format_moment(moment)} leaves nothing of the runs. The longest "
                f"that they allow is {format_moment(self.moment(self.last_cut))}."
            )
        if edge == 1 and place < self.edges[1] * _ALL_BUT_ROUNDING:
            self.check_start_is_sliced()
        return edge

    def check_start_is_sliced(self) -> None:
        lengths = np.diff(self.edges)
        if self.start and lengths[0] > 2 * lengths[1:].max():
            raise UsageError(
                f"The runs were not sliced before {format_moment(self.moment(1))}, so a warm-up "
                "cannot be found or put there. Run again with warmup=0."
            )

    def check_shared(self) -> None:
        """A warm-up can be found or moved only if every run was sliced at the same places."""
        if not self.outputs:
            raise UsageError(
                "The model has no tally, level, counter or resource, so simvrt cannot see its "
                "outputs over time. Give sv.analysis.find_warmup its series instead."
            )
        if any((places[:-1] != self.edges[: len(places) - 1]).any() for places in self._places):
            raise UsageError(
                "warmup and until are not both times or both counts of one tally, so each run was "
                "sliced at other places. Run again with warmup=0."
            )

    def _hold(self, output: str) -> None:
        """Reads its sums and weights, with those of as many of its neighbours as have room."""
        count = max(_BYTES_HELD // (2 * self._lengths.nbytes), 1)
        first = self.outputs.index(output) // count * count
        names, self._held = self.outputs[first : first + count], {}
        changes = np.empty((*self._lengths.shape, len(names), 2))
        for chunk in in_chunks(range(self.runs)):
            tables = ((self._runs[each].outputs, self._runs[each].totals) for each in chunk)
            changes[chunk] = np.diff(stack(names, tables, len(self.edges), carry=True), axis=1)
        for column, name in enumerate(names):
            self._held[name] = Batches(changes[:, :, column, 0], changes[:, :, column, 1])

    def _period(self) -> int:
        if not self.cycle or self.end is None or len(self.edges) < 3:
            return 0
        step = float(np.median(np.diff(self.edges[self.start :])))
        if is_whole(np.array(self.cycle / step)):
            return round(self.cycle / step)
        return int(is_whole(np.array(step / self.cycle)))

    def _places_of(self, run: Slices) -> Floats:
        if not self.tally:
            return run.times
        return run.totals[:, run.outputs.index(self.tally), 1].copy()  # a view would hold them all


def is_whole(counts: Floats) -> Mask:
    """Which are 1, 2, 3 and so on, but for rounding."""
    whole: Mask = (np.abs(counts - counts.round()) < 1e-6) & (counts > 0.5)
    return whole
