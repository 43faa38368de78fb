"""Reads a run's monitors at the edges of its slices, and turns the readings into a record."""

import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from simvrt.arrays import Floats
from simvrt.errors import UsageError, label, unknown
from simvrt.kernel.environment import Environment, Roster
from simvrt.kernel.monitors import Monitor, OutputKind, Tally
from simvrt.kernel.stuck import Place
from simvrt.recording.calendar import Calendar
from simvrt.recording.changing import directions_of, evidence_in
from simvrt.recording.controls import loops
from simvrt.recording.controls.scores import branches
from simvrt.recording.exposure import Exposure
from simvrt.recording.journal import Journal
from simvrt.recording.moments import Count, Moment
from simvrt.recording.news.follower import Follower
from simvrt.recording.news.trail import Trail
from simvrt.recording.packing import changed, on_grid, shared
from simvrt.recording.periods import PeriodReader
from simvrt.recording.places import PlaceKeeper
from simvrt.recording.quantiles import QuantileSketch
from simvrt.recording.readings import Readings
from simvrt.recording.record import Input, Periods, Record, Slices, Timing
from simvrt.recording.sections import SectionCutter
from simvrt.recording.series import KeptSeries
from simvrt.recording.sources import Source
from simvrt.recording.trail_reader import TrailReader
from simvrt.recording.window import SLICES_OF_A_LONE_RUN, Window
from simvrt.streams.tails import draws_to_trust, roughness

_WITH_NEWS = 4  # the first format whose runs have a trail
_LARGEST_SUM = 1e37  # that single precision holds


class Recorder:
    """One run's clock, journal and monitors. `record` gives what they saw.

    `keep` names the monitors whose raw values are wanted, and `slices` is the most that the window
    is cut into. A run that goes into an older store has the outputs of that `format`; in format 1,
    its slices also ignore any cycle. One that `is_full` is among those that a study learns from.
    """

    def __init__(
        self,
        *,
        start: float,
        warmup: Moment,
        until: Moment | None,
        period: float | None,
        keep: Collection[str],
        slices: int,
        calendar: Calendar,
        format: int,
        decoys: frozenset[str] | None = None,
        is_full: bool = True,
    ) -> None:
        self._started = time.perf_counter()
        env = self.env = Environment(start)
        self.journal = Journal(
            env, is_full and format >= _WITH_NEWS and slices < SLICES_OF_A_LONE_RUN
        )
        self.follower = Follower(
            env, not isinstance(warmup, Count) and not isinstance(until, Count), decoys
        )
        if format < _WITH_NEWS or slices >= SLICES_OF_A_LONE_RUN:
            self.follower.stop()
        self._trail = TrailReader(self.follower, self.journal)
        self._readings = Readings(self.journal, self._trail)
        self.sources: dict[str, Source] = {}
        self.tallies: dict[str, Tally] = {}  # not the optional ones, which a model cannot ask for
        self.on_monitor: list[Callable[[Monitor], None]] = []  # called with each that is added
        self.on_place: list[Callable[[Place], None]] = []
        self.calendar = calendar
        calendar.make_current()
        followed = calendar if format > 1 else None
        self.window = Window(env, warmup, until, slices, self._readings, self._at_a_cut, followed)
        self.counted_since = start  # until the warm-up ends, and from then on that time
        self._format = format
        self._kinds: dict[str, OutputKind] = {}
        self._monitors: list[Monitor] = []
        self._functions: dict[str, Callable[[], object]] = {}
        self._sketches: list[QuantileSketch] = []
        self._quantiles: dict[str, tuple[str, float]] = {}
        self._optional: dict[str, Monitor] = {}  # whose names a model may take for its own outputs
        self._is_needed: dict[str, Callable[[], object]] = {}  # of some of those
        self._incidental: list[str] = []  # likewise
        self._left_out: set[Monitor] = set()
        self._series = KeptSeries(env, keep) if keep else None
        self._places, self._sections = PlaceKeeper(env, format), SectionCutter()
        self._periods = PeriodReader(env, period, self._readings, calendar) if period else None
        self.window.open()
        env.at_start.append(self._check_counted_tallies)

    def add(self, monitor: Monitor) -> None:
        self._follow(monitor)
        if isinstance(monitor, Tally):
            self.tallies[monitor.name] = monitor
        for listener in self.on_monitor:
            listener(monitor)

    def add_optional(
        self, monitor: Monitor, first_format: int, is_needed: Callable[[], object] | None = None
    ) -> None:
        """One that came with a later release, and so gives way to a model's output of its name.

        It has one output, which the record lacks if `is_needed` is false when the run ends.
        """
        (name,) = monitor.outputs
        if first_format <= self._format and name not in self._kinds:
            self._follow(monitor)
            self._optional[name] = monitor
            if first_format > 2:
                self._incidental.append(name)
            if is_needed:
                self._is_needed[name] = is_needed

    def add_source(self, source: Source) -> None:
        self.sources[source.name] = source
        self._readings.add_source(source)

    def add_place(self, place: Place, roster: Roster | None = None) -> None:
        """A resource, a station, a store or a container."""
        for monitor, first_format, is_needed in self._places.add(place, roster):
            if first_format > 1:
                self.add_optional(monitor, first_format, is_needed)
            else:
                self.add(monitor)
        for listener in self.on_place:
            listener(place)

    def add_function(self, name: str, function: Callable[[], object]) -> None:
        self._claim(label("an output", name), "whole run")
        self._functions[name] = function

    def put_first(self, names: Collection[str]) -> None:
        """Among the outputs."""
        self._kinds = {name: self._kinds[name] for name in names} | self._kinds

    def has(self, name: str) -> bool:
        return name in self._kinds

    def add_quantiles(self, name: str, shares: list[float]) -> None:
        """Of a tally's observations within the window, or of the values that a gauge held."""
        if not shares:
            return
        quantile: Callable[[float], float] = partial(self._sections.quantile, name)
        if name in self.tallies:
            quantile = self._sketch_of(self.tallies[name]).quantile
        for q in shares:
            output = f"{name}.p{100 * q:.10g}"
            self.add_function(output, partial(quantile, q))
            self._quantiles[output] = name, q

    def add_schedule(self, schedule: Timing) -> None:
        if self._periods:
            self._periods.schedules[schedule.name] = schedule

    def record(self, run: int) -> Record:
        try:
            return self._record(run)
        finally:  # last, because a process that catches the failure must not change the record
            self.env.raise_unseen_failure()

    def _record(self, run: int) -> Record:
        self.window.close()
        self.window.check_warmed_up()
        slices, trail, periods = self._tables()
        series = self._series.result(slices.times[-1]) if self._series else {}
        outputs = {name: _result(name, function) for name, function in self._functions.items()}
        outputs |= slices.values(self._kinds)
        return Record(
            run=run,
            outputs={name: outputs[name] for name in self._kinds},
            kinds=dict(self._kinds),
            quantiles=self._quantiles,
            inputs=slices.inputs({name: _traits(source) for name, source in self.sources.items()}),
            draws={name: source.drawn() for name, source in self.sources.items()},
            pacing=tuple(name for name, source in self.sources.items() if source.paced_the_run),
            end_time=self.env.now,
            idle_time=self._idle_time(),
            seconds=time.perf_counter() - self._started,
            slices=_compact(slices),
            series=series,
            stray_generators=(),
            cycle=self.calendar.cycle,
            last_change=self.calendar.last_change,
            incidental=tuple(name for name in self._incidental if name in self._optional),
            sections=self._sections.result(),
            periods=periods,
            trail=trail,
            exposure=self._exposure(),
            **self._places.findings(set(self._shown())),
        )

    def _follow(self, monitor: Monitor) -> None:
        for name, kind in monitor.outputs.items():
            self._claim(name, kind)
        self._monitors.append(monitor)
        self._readings.add_monitor(monitor)
        if self._series:
            self._series.follow(monitor)
        if isinstance(monitor, Tally):
            self.window.follow(monitor)

    def _check_counted_tallies(self) -> None:
        for name in self.window.counted:
            known = [each.name for each in self._shown() if isinstance(each, Tally)]
            if name not in known:
                error = unknown("tally", name, known)
                raise UsageError(f"{error} sv.Count needs it made before the clock starts.")

    def _idle_time(self) -> float:
        now: float = self.env.now
        awaited = self.env.last_awaited
        if awaited is None:
            return float(now - self.env.origin)
        return now - awaited if self.window.until is None else 0

    def _claim(self, name: str, kind: OutputKind) -> None:
        if name in self._optional:
            self._leave_out(name)
        if name in self._kinds:
            raise UsageError(f"The model has two outputs named {name!r}. Rename one.")
        self._kinds[name] = kind

    def _leave_out(self, name: str) -> None:
        monitor = self._optional.pop(name)
        self._left_out.add(monitor)
        self._is_needed.pop(name, None)
        del self._kinds[name]
        if isinstance(monitor, Tally):
            monitor.listeners.clear()  # or the window might count its observations

    def _shown(self) -> Iterator[Monitor]:
        return (each for each in self._monitors if each not in self._left_out)

    def _sketch_of(self, tally: Tally) -> QuantileSketch:
        """A run's own quantile is exact, or nearly so, where an outline would be coarser."""
        sketch = QuantileSketch()
        self._sketches.append(sketch)

        def until_closed(x: float) -> None:
            if not self.window.closed:
                sketch.add(x)

        tally.listeners.insert(0, until_closed)  # before any listener that ends the run
        return sketch

    def _at_a_cut(self, tick: float) -> None:
        """What has no slices is taken here."""
        if self.window.closed:
            for name in [name for name, is_needed in self._is_needed.items() if not is_needed()]:
                self._leave_out(name)
        self._sections.cut(tick, self._shown())
        if tick == 0:
            self.counted_since = self.env.now
            self._places.open()
            for sketch in self._sketches:
                sketch.clear()
            if self._periods:
                self._periods.open()
        if self.window.closed:
            for each in self._places, self._periods, self._series:
                if each:
                    each.close()

    def _tables(self) -> tuple[Slices, Trail | None, Periods | None]:
        columns = [(name, monitor) for monitor in self._monitors for name in monitor.outputs]
        kept = [index for index, (_, each) in enumerate(columns) if each not in self._left_out]
        names = tuple(columns[index][0] for index in kept)
        ticks, times, totals, counts = self._readings.tables()
        totals = totals.take(kept, axis=1)
        rates = [self._kinds[name] == "rate" for name in names]
        totals[:, rates, 1] = times[:, None]
        return (
            self._slices_of(ticks, times, counts, names, totals),
            self._trail_of(ticks, times, totals),
            self._periods.result(kept, rates) if self._periods else None,
        )

    def _slices_of(
        self, ticks: Floats, times: Floats, counts: Floats, names: tuple[str, ...], totals: Floats
    ) -> Slices:
        ticks, width = self._grid(ticks, self.window.slices_kept())
        keep = on_grid(ticks, width)
        self.journal.sums.keep_edges(keep)
        self.journal.fold()
        ticks, times, draws = (
            shared(ticks[keep]),
            shared(times[keep]),
            counts[keep].astype(np.int64),
        )
        return Slices(ticks, width, times, draws, names, totals[keep], *self.journal.sums.result())

    def _exposure(self) -> Exposure | None:
        if not self.journal.sums.exposes:
            return None
        controls, sums = self.journal.sums.exposure()
        sums = loops.single(sums, np.arange(len(controls)), _LARGEST_SUM)
        return Exposure(controls, sums, directions_of(self.sources), evidence_in(self.sources))

    def _trail_of(self, ticks: Floats, times: Floats, totals: Floats) -> Trail | None:
        if not self._trail.has_slices():
            return None
        ticks, width = self._grid(ticks, self.window.fine_slices_kept())
        trail = self._trail.result(ticks, self.window.width, times, totals)
        if trail.complete and self._functions.keys() - self._quantiles.keys():
            trail = replace(trail, logs=self._trail.logs())
        return trail.coarsened(width)

    def _grid(self, ticks: Floats, limit: float) -> tuple[Floats, float]:
        """The ticks, and the least width that leaves the window fewer slices than the limit."""
        ticks, width = ticks.copy(), self.window.width
        while ticks[-1] / width >= limit:
            width *= 2
        ticks[0] = max(ticks[0], ticks[1] - width)  # for minus infinity
        return ticks, width


def _compact(slices: Slices) -> Slices:
    columns = np.arange(len(slices.controls))
    return changed(slices, sums=loops.single(slices.sums, columns, _LARGEST_SUM))


def _traits(source: Source) -> Input:
    law = source.distribution
    return Input(0, 0, draws_to_trust(law), roughness(law), branches(law))


def _result(name: str, function: Callable[[], object]) -> float:
    value = function()
    if isinstance(value, str | bytes) or np.ndim(value) or not hasattr(value, "__float__"):  # type: ignore[arg-type]
        raise UsageError(f"Output {name!r} is {value!r}. An output must be one number.")
    return float(value)
