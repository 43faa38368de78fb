"""Follows a run's draws into its delays, and its processes from one `yield` to the next."""

from collections.abc import Callable
from math import inf
from types import GeneratorType
from typing import Any

from simpy.resources.base import Get, Put

from simvrt.arrays import Floats
from simvrt.kernel import native
from simvrt.kernel.agenda import Agenda, Onlooker
from simvrt.kernel.events import EventCore, ProcessCore, TimeoutCore
from simvrt.kernel.requests import RequestCore
from simvrt.recording.news import drawn as floats
from simvrt.recording.news.drawn import DrawnCore
from simvrt.recording.news.ladders import Ladder
from simvrt.recording.news.secrets import Secret
from simvrt.recording.news.spots import DELAY, DRAWN, KNOWN, Spot, Spots
from simvrt.recording.news.variables import Variables

# With more draws and delays than this in a slice, the state at its start says little about them.
# Following them then stops, and so costs a long run nothing.
_STEPS_PER_SLICE = 150
_STEPS_PER_SPOT = 10  # more in a large model, where each part sees few of them
_SLICES_OF_GRACE = 24


class Law:
    """One distribution of one source. It has a spot, or one for each outcome but the first."""

    def __init__(self, spots: Spots, source: str, ladder: Ladder) -> None:
        self.source, self.ladder = source, ladder
        places = [f"{ladder.label}={outcome}" for outcome in range(1, ladder.outcomes)]
        kind = DRAWN if ladder.can_hide else KNOWN
        self._spots = [spots.named(kind, source, place) for place in places or [ladder.label]]

    def add(self, u: float, unit: float) -> None:
        ladder, spot = self.ladder, self._spots[0]
        if not ladder.outcomes:
            spot.news += unit * (ladder.score_of(u) - ladder.mean)
            spot.news_of_uniform += u - 0.5
            return
        for cell in range(1, ladder.outcomes):
            low, high, spot = ladder.edges[cell], ladder.edges[cell + 1], self._spots[cell - 1]
            spot.news += (1.0 if low <= u < high else 0.0) - (high - low)

    def add_many(self, u: Floats, unit: float) -> None:
        ladder, spot = self.ladder, self._spots[0]
        if not ladder.outcomes:
            spot.news += unit * (ladder.sum_of(u) - len(u) * ladder.mean)
            spot.news_of_uniform += float(u.sum()) - len(u) / 2
            return
        counts = ladder.counts_of(u)
        for cell in range(1, ladder.outcomes):
            spot = self._spots[cell - 1]
            spot.news += counts[cell] - len(u) * (ladder.edges[cell + 1] - ladder.edges[cell])


class _Delay:
    """One that was running at the last edge, or has begun since."""

    event: Any
    spot: Spot
    drawn: DrawnCore | None  # its length, if that was a secret
    line: Any  # the queue behind it, or None
    start: float
    end: float


class _Notes:
    """On one process."""

    kind: Spot
    born: float
    spot: Spot | None  # at which it waits
    since: float
    line: Any  # the queue for what it took last


class Follower(Onlooker):
    def __init__(self, env: Agenda) -> None:
        self.spots, self.variables = Spots(), Variables()
        self.env = env
        self._delays: list[_Delay] = []
        self._steps_left = _STEPS_PER_SLICE * _SLICES_OF_GRACE
        self.env.onlooker = self

    def stop(self) -> None:
        self.spots.is_open = False
        self.env.onlooker = None
        self._delays = []

    def drawn(self, value: Any, u: float, law: Law, factor: float, shift: float) -> Any:
        """What the model gets in place of this value, which is factor × the law's own + shift."""
        law.add(u, factor)
        self._step(1)
        # What is drawn while the model is being set up is known from the start.
        if not law.ladder.can_hide or type(value) is not float or not self.env.started:
            return value
        secret: Secret = native.new(Secret)
        secret._start(self.spots, law.source, law.ladder, u, factor)
        return floats.new_drawn(value, secret, factor, shift)

    def drawn_many(self, u: Floats, law: Law, factor: float) -> None:
        law.add_many(u, factor)
        self._step(1)

    def stretched(self, drawn: Any, value: float, inverse: Callable[[float], float]) -> Any:
        """A value that rises with a draw, as a gap does with the rate that it must add up."""
        if not isinstance(drawn, DrawnCore):
            return value
        ours = drawn
        ours._secret.to_ladder = inverse
        if inverse(inf) < inf:  # it may be infinite, and `math.isinf` would not say that it looked
            ours._secret.compare(inf)
        return floats.new_drawn(value, ours._secret, 1.0, 0.0)

    # ---- What the kernel tells

    def begins(self, process: Any, generator: Any) -> None:
        ours: ProcessCore = process
        if type(generator) is not GeneratorType:
            return
        notes: _Notes = native.new(_Notes)
        notes.kind, notes.born = self.spots.of_function(generator.gi_code), self.time()
        notes.spot = notes.line = None
        ours._notes = notes
        # Of the processes that come and go, the first of each kind stands for all.
        if not notes.kind.is_known or not self.env.started:
            notes.kind.is_known = True
            self.variables.meet(generator)
        _enter(notes.kind, 1, notes.born)

    def ends(self, process: Any) -> None:
        notes = _notes_of(process)
        if notes is not None:
            _enter(notes.kind, -1, notes.born)

    def delays(self, event: Any, length: Any, process: Any, station: Any) -> Any:
        drawn = length if isinstance(length, DrawnCore) else None
        source = ""
        if drawn is not None:
            length, source = native.plain(drawn), drawn._secret.source
            if drawn._factor < 0 or not length >= 0:
                drawn._secret.tell()
        if (type(length) is not float and type(length) is not int) or not float(length) > 0:
            if drawn is not None:
                drawn._secret.tell()
            return length
        delay: _Delay = native.new(_Delay)
        delay.event, delay.drawn, delay.start = event, drawn, self.time()
        delay.end = delay.start + float(length)
        if station is None:
            notes = _notes_of(process)
            delay.spot = self.spots.here(DELAY, source)
            delay.line = None if notes is None else notes.line
        else:
            delay.spot, delay.line = self.spots.named(DELAY, source, station.name), station.queue
        if drawn is not None and drawn._secret.is_hidden():
            if drawn._secret.spot is not None:
                self._catch_up(drawn._secret)
            _send_news(delay, delay.spot)
        self._delays.append(delay)
        self._step(1)
        return length

    def resumes(self, process: Any, event: Any) -> None:
        notes = _notes_of(process)
        if notes is None:
            return
        if notes.spot is not None:
            _enter(notes.spot, -1, notes.since)
            notes.spot = None
        if isinstance(event, RequestCore):
            request = event
            notes.line = getattr(request.resource, "put_queue", None)
        elif not isinstance(event, TimeoutCore):
            if isinstance(event, Put):
                notes.line = event.resource.put_queue
            elif isinstance(event, Get):
                notes.line = event.resource.get_queue

    def waits(self, process: Any, generator: Any) -> None:
        notes = _notes_of(process)
        if notes is not None:
            notes.spot, notes.since = self.spots.of_generator(generator), self.time()
            _enter(notes.spot, 1, notes.since)

    # ---- At an edge

    def pass_edge(self) -> None:
        """Brings the news of the delays up to the present, and counts those that still run."""
        now, running = self.time(), []
        self._steps_left += _STEPS_PER_SLICE + _STEPS_PER_SPOT * len(self.spots.all)
        for delay in self._delays:
            left = _time_left(delay, now)
            if delay.end < now:
                continue
            running.append(delay)
            spot = delay.spot if _is_awaited(delay.event) else self.spots.nowhere
            crowd = _send_news(delay, spot)
            if left < inf:
                spot.count += 1
                spot.work += left
                spot.work_by_crowd += left * crowd
        self._delays = running

    def _catch_up(self, secret: Secret) -> None:
        """Before its news goes elsewhere, as when the rest of a preempted job begins."""
        now = self.time()
        for delay in self._delays:
            if delay.drawn is not None and delay.drawn._secret is secret:
                _time_left(delay, now)

    def time(self) -> float:
        return float(self.env.now)

    def _step(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            self.stop()


def _notes_of(process: Any) -> Any:
    ours = process if isinstance(process, ProcessCore) else None
    return None if ours is None else ours._notes


def _enter(spot: Spot, count: float, time: float) -> None:
    spot.count += count
    spot.since += count * time


def _time_left(delay: _Delay, now: float) -> float:
    """As far as the model can know it. It announces what the time so far has shown."""
    drawn = delay.drawn
    if drawn is not None and drawn._secret.is_hidden():
        secret = drawn._secret
        if delay.end <= now:
            secret.tell()
        else:
            reached = secret.compare((now - delay.start - drawn._shift) / drawn._factor)
            if secret.is_hidden():
                return drawn._factor * (secret.expected - reached)
    return delay.end - now


def _send_news(delay: _Delay, spot: Spot) -> float:
    """To this spot, from now on. Gives the length of the queue behind the delay."""
    crowd = 0 if delay.line is None else len(delay.line)
    if delay.drawn is not None:
        secret = delay.drawn._secret
        secret.spot, secret.unit, secret.crowd = spot, delay.drawn._factor, crowd
    return crowd


def _is_awaited(event: Any) -> bool:
    """A timeout stays in the calendar when its process is interrupted, or has been served."""
    ours = event if isinstance(event, EventCore) else None
    return ours is None or ours._waiter is not None or ours._acts or bool(ours._listed)
