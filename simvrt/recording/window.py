"""When the warm-up and the run end, and where the run is cut into slices.

The window is [warmup, until): what happens at the very end of the warm-up counts, and what is due
at the very end of the run does not happen, as in SimPy. By count, the window holds observations
warmup + 1 to until.
"""

import math
from collections.abc import Callable, Iterator
from math import inf

from simvrt.arrays import power_of_2_up_to
from simvrt.errors import UsageError, non_negative, positive
from simvrt.kernel.environment import EnvironmentCore
from simvrt.kernel.monitors import Tally
from simvrt.recording.calendar import Calendar
from simvrt.recording.moments import Count, Moment
from simvrt.recording.readings import Readings

SLICES = 128
SLICES_OF_A_LONE_RUN = 1024  # which must supply all the rows that controls are fitted on
_SLICES_PER_SECTION = 8  # of a lone run, whose percentiles get their interval from its sections
_FEWEST_SLICES = 8
_DRAWS_PER_SLICE = 16
# A trail is small, and gains by shorter slices. Only a run with no set end is cut finely for it.
_DRAWS_PER_FINE_SLICE = 3
_FEWEST_FINE_SLICES, _MOST_FINE_SLICES = 32, 512


class _Point:
    """A count of a tally; or with no `tally`, a time."""

    def __init__(self, tally: str | None, at: float) -> None:
        self.tally, self.at = tally, at

    def is_at(self, tally: str | None, at: float) -> bool:
        return self.tally == tally and self.at == at


def _point_of(moment: Moment) -> _Point:
    return _Point(moment.tally, moment.n) if isinstance(moment, Count) else _Point(None, moment)


def check_window(warmup: Moment, until: Moment | None, origin: float = 0) -> None:
    non_negative("start, the clock's first value,", origin)
    if not isinstance(warmup, Count):
        non_negative("warmup (a time, unless given as sv.Count)", warmup)
        if 0 < warmup < origin:
            raise before_the_start("warmup", warmup, origin)
    if until is None:
        return
    start, end = _point_of(warmup), _point_of(until)
    positive("until (a time, unless given as sv.Count or None)", end.at)
    if not end.tally and end.at <= origin:
        raise before_the_start("until", end.at, origin)
    if start.tally == end.tally and start.at >= end.at:
        raise UsageError(
            f"The warm-up ({warmup}) is not before the end of the run ({until}). "
            "until includes the warm-up: raise until, or shorten the warm-up."
        )


def before_the_start(name: str, time: float, origin: float) -> UsageError:
    return UsageError(
        f"{name}={time:.12g} is a time on the clock, which only starts at {origin:.12g}. For a "
        f"length of {time:.12g}, give {name}={origin + time:.12g}."
    )


class Window:
    """Takes the `readings` at each edge of a slice, and halts the clock at the last.

    At the first and the last edge of the window, and between the sections of a lone run, it also
    calls `at_a_cut(tick)`. The slices fit any cycle that the `calendar` expects when the clock
    first moves.
    """

    def __init__(
        self,
        env: EnvironmentCore,
        warmup: Moment,
        until: Moment | None,
        slices: int,
        readings: Readings,
        at_a_cut: Callable[[float], None],
        calendar: Calendar | None,
    ) -> None:
        self.warmup, self.until = warmup, until
        self._most = slices
        self.width = 1.0
        self.closed = False
        self._env, self._readings, self._at_a_cut = env, readings, at_a_cut
        self._start = _point_of(warmup or env.origin)
        self._section = _SLICES_PER_SECTION if slices >= SLICES_OF_A_LONE_RUN else 0
        self._slices_passed = 0
        self._end = _Point(None, inf) if until is None else _point_of(until)
        self._deadline = inf if self._end.tally else self._end.at
        self._counts = {point.tally: 0 for point in (self._start, self._end) if point.tally}
        self._calendar = calendar if until is not None and not self._counts else None
        self._is_fine = until is None and readings.has_trail()
        self._tick = -inf
        self._upcoming = 0.0  # the time of the event that set off the alarm
        self._plan = self._edges()
        env.ends_by_time = self._deadline < inf
        env.on_alarm = self._on_alarm

    @property
    def counted(self) -> list[str]:
        """The tallies that the window depends on."""
        return list(self._counts)

    def open(self) -> None:
        if self._warmup_length():
            self._on_edge(self._tick)
        self._arm()
        if not self._warmup_length():
            self._pass_edge()
        if self._calendar:
            self._env.set_alarm(math.nextafter(self._env.origin, inf))

    def follow(self, tally: Tally) -> None:
        def on_record(_: float) -> None:
            count = self._counts[tally.name] = tally.count
            while not self.closed and self._next.tally == tally.name and count >= self._next.at:
                self._pass_edge()
            if self._end.is_at(tally.name, count):
                self.close()

        if tally.name in self._counts:
            tally.listeners.append(on_record)

    def run_out(self) -> None:
        """There are no more events: let the time that is left pass."""
        if not self._env.halted:
            self._on_alarm(inf)

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self._env.halt()
            self._on_edge(self._next_tick)

    def check_warmed_up(self) -> None:
        if self._tick < 0:
            raise UsageError(
                f"The run ended at time {self._env.now:g}, before its warm-up ({self.warmup}) was "
                "over. Shorten the warm-up, or let the model run longer."
            )

    def slices_wanted(self) -> int:
        """Short runs get fewer slices, which keeps them cheap to make and to keep."""
        return min(max(self._readings.draws() // _DRAWS_PER_SLICE, _FEWEST_SLICES), self._most)

    def slices_kept(self) -> int:
        """A record has fewer than so many."""
        return self.slices_wanted() + 1 if self._is_fine else 2 * self.slices_wanted()

    def fine_slices_kept(self) -> int:
        """Likewise, of its trail."""
        return self._fine_slices() + 1 if self._is_fine else 2 * self._fine_slices()

    def _fine_slices(self) -> int:
        wanted: int = max(self._readings.draws() // _DRAWS_PER_FINE_SLICE, _FEWEST_FINE_SLICES)
        return min(wanted, _MOST_FINE_SLICES)

    def _warmup_length(self) -> float:
        length: float = self._start.at - (0 if self._start.tally else self._env.origin)
        return length

    def _on_alarm(self, time: float) -> None:
        self._upcoming = time
        if self._calendar:
            self._fit_cycle(self._calendar.cycle_to_slice_by)
        if time == inf and (self.until is None or self._end.tally):
            self._end_early()
        while not self.closed and time >= self._env.alarm:
            self._env.now = self._env.alarm
            if self._env.now == self._deadline:
                self.close()
            else:
                self._pass_edge()

    def _fit_cycle(self, cycle: float) -> None:
        self._calendar = None
        if 0 < cycle <= min((self._end.at - self._env.origin) / 2, self._end.at - self._start.at):
            self._plan = self._cyclic_edges(cycle)
            self._arm()
        else:
            self._set_alarm()

    def _end_early(self) -> None:
        if self._end.tally:
            raise UsageError(
                f"The model ran out of events after {self._counts[self._end.tally]} observations "
                f"of {self._end.tally!r}, short of until={self.until}. Lower the count."
            )
        self.close()

    def _pass_edge(self) -> None:
        if self._end.is_at(self._next.tally, self._next.at) and self._next_tick > 0:
            self.close()
            return
        self._tick = self._next_tick
        self._on_edge(self._tick)
        self._arm()

    def _on_edge(self, tick: float) -> None:
        self._readings.take(tick)
        self._slices_passed += tick > 0
        ends_a_section = tick > 0 and self._section and not self._slices_passed % self._section
        if tick == 0 or self.closed or ends_a_section:
            self._at_a_cut(tick)

    def _arm(self) -> None:
        self._next_tick, self._next = next(self._plan)
        self._set_alarm()

    def _set_alarm(self) -> None:
        if not self._env.halted:
            by_deadline = self._next.tally or self._next.at > self._deadline
            self._env.set_alarm(self._deadline if by_deadline else self._next.at)

    def _edges(self) -> Iterator[tuple[float, _Point]]:
        tally, end = self._end.tally, self._end.at
        if self.until is not None and self._start.tally == tally:
            # The same grid runs back through the warm-up.
            start = self._start.at
            step = (end - start) / self._slices(end - start)
            for tick in range(-min(math.ceil(self._warmup_length() / step) - 1, self._most), 0):
                yield tick, _Point(tally, start + tick * step)
        yield 0, self._start
        if self.until is None:
            yield from self._open_ended(self._env.now)
        start = self._counts[tally] if tally else self._env.now
        slices = self._slices(end - start)
        for tick in range(1, slices):
            yield tick, _Point(tally, start + (end - start) * tick / slices)
        yield slices, self._end

    def _cyclic_edges(self, cycle: float) -> Iterator[tuple[float, _Point]]:
        """Counted back from the end, so that a warm-up can be moved and leave whole cycles.

        A slice is the cycle times a power of 2, which stays true when slices are merged in pairs.
        """
        start, end = self._start.at, self._end.at
        step = cycle * 2.0 ** round(math.log2((end - start) / self._most / cycle))
        unit, slack = max(cycle, step), 1e-9 * step
        last = round(math.ceil((end - start - slack) / unit) * unit / step)
        places = {tick: end - (last - tick) * step for tick in range(-last, last)}
        if self._warmup_length():
            first = self._env.origin + slack
            yield from ((t, _Point(None, at)) for t, at in places.items() if t < 0 and at > first)
            yield 0, self._start
        yield from ((t, _Point(None, at)) for t, at in places.items() if at > start + slack)
        yield last, self._end

    def _slices(self, length: float) -> int:
        most = self._most
        return min(most, power_of_2_up_to(length)) if self._end.tally else most

    def _open_ended(self, start: float) -> Iterator[tuple[float, _Point]]:
        """With no known end, the grid starts at the scale of the first event and doubles."""
        self.width = 2.0**-1000  # an edge just past the start, to learn when that event is
        yield self.width, _Point(None, math.nextafter(start, inf))
        tick, self.width = 0.0, 2.0 ** math.floor(math.log2(self._upcoming - start))
        if self._is_fine:  # the first gap may happen to be a long one
            self.width /= 8
        while True:
            tick += self.width
            yield tick, _Point(None, start + tick)
            if tick % (2 * self.width) == 0:
                wanted = self._fine_slices() if self._readings.has_trail() else self.slices_wanted()
                if tick / self.width >= wanted:
                    self.width *= 2
