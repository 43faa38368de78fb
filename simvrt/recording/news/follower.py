"""Follows a run's draws into its delays, and its processes from one `yield` to the next."""

from collections.abc import Callable
from math import inf
from types import GeneratorType
from typing import Any

from simpy.resources.base import Get

from simvrt.arrays import Floats
from simvrt.kernel import native
from simvrt.kernel.agenda import Onlooker
from simvrt.kernel.environment import EnvironmentCore
from simvrt.kernel.events import EventCore, ProcessCore, Timeout
from simvrt.kernel.requests import RequestCore, ResourceCore
from simvrt.kernel.station import Station
from simvrt.kernel.transfers import TransferCore
from simvrt.recording.news import drawn as floats
from simvrt.recording.news.drawn import DrawnCore
from simvrt.recording.news.laws import Law
from simvrt.recording.news.secrets import Secret
from simvrt.recording.news.spots import DELAY, KNOWN, QUEUE, Spot, Spots
from simvrt.recording.news.variables import Variables

# With more draws and delays than this in a slice, the state at its start says little about them.
# Following them then stops, and so costs a long run nothing.
_STEPS_PER_SLICE = 80
_STEPS_PER_SPOT = 5  # more in a large model, where each part sees few of them
_SLICES_OF_GRACE = 32
_MOST_SLICES = 512  # that a trail keeps
_MOST_RANKS = 12


class _Delay:
    """One that was running at the last edge, or has begun since."""

    event: Any
    spot: Spot
    drawn: DrawnCore | None  # its length, if that was a secret
    line: Any  # the queue behind it, or None
    start: float
    end: float
    known_until: float  # the time up to which its news has been announced
    reached: float  # how long it had lasted by then, as a value on its ladder


class _Notes:
    """On one process."""

    kind: Spot
    born: float
    rank: int  # among the few of its kind that the model starts with, such as its shops; else 0
    entities: list[Any] | None  # see `Variables.entities_of`
    spot: Spot | None  # at which it waits
    since: float
    line: Any  # the queue for what it took last


class Follower(Onlooker):
    def __init__(
        self, env: EnvironmentCore, edges_are_timed: bool, decoys: frozenset[str] | None
    ) -> None:
        self.spots, self.variables = Spots(decoys), Variables()
        self.env, self._edges_are_timed = env, edges_are_timed
        self._delays: list[_Delay] = []
        self._steps_left: float = _STEPS_PER_SLICE * _SLICES_OF_GRACE
        self._last_edge = float(env.origin)
        self.env.onlooker = self
        self.env.at_start.append(self.variables.at_start)

    def stop(self) -> None:
        self.spots.is_open = False
        self.env.onlooker = None
        self._delays = []

    def drawn(self, value: Any, u: float, law: Law, factor: float, shift: float) -> Any:
        """What the model gets in place of this value, which is factor × the law's own + shift."""
        self._step()
        # What is drawn while the model is being set up is known from the start.
        if not law.ladder.can_hide or type(value) is not float or not self.env.started:
            law.add(u, factor)
            return value
        secret: Secret = Secret.__new__(Secret)
        secret._start(self.spots, law, u, factor)
        return floats.new_drawn(value, secret, factor, shift)

    def drawn_many(self, u: Floats, law: Law, factor: float) -> None:
        law.add_many(u, factor)
        self._step()

    def surprised(self, source: str, excess: float) -> None:
        """By a draw that has no law, and lies so far above its mean."""
        notes = _notes_of(self.env.active_process)  # type: ignore[attr-defined]
        rank = 0 if notes is None else notes.rank
        spot = self.spots.of_owner(self.spots.here(KNOWN, source), rank)
        spot.news += excess
        self._step()

    def stretched(
        self, drawn: Any, value: float, inverse: Callable[[float], float], may_be_infinite: bool
    ) -> Any:
        """A value that rises with a draw, as a gap does with the rate that it must add up."""
        if not isinstance(drawn, DrawnCore):
            return value
        ours = drawn
        ours._secret.to_ladder = inverse
        if may_be_infinite:  # `math.isinf` would not say that it had looked
            ours._secret.compare(inf)
        return floats.new_drawn(value, ours._secret, 1.0, 0.0)

    # ---- What the kernel tells

    def begins(self, process: Any, generator: Any) -> None:
        ours: ProcessCore = process
        if type(generator) is not GeneratorType:
            return
        notes: _Notes = _Notes.__new__(_Notes)
        notes.kind, notes.born = self.spots.of_function(native.code_of(generator)), self.time()
        notes.spot = notes.line = None
        notes.rank = 0 if self.env.started else int(notes.kind.count + 1) % _MOST_RANKS
        ours._notes = notes
        # Of the processes that come and go, the first of each kind stands for all.
        if not notes.kind.is_known or not self.env.started:
            notes.kind.is_known = True
            notes.kind.has_entities = self.variables.meet(generator)
        notes.entities = self.variables.entities_of(generator) if notes.kind.has_entities else None
        _enter(notes.kind, 1, notes.born)

    def ends(self, own: Any) -> None:
        notes: _Notes | None = own
        if notes is not None:
            _enter(notes.kind, -1, notes.born)
            notes.kind.ended += 1
            if notes.entities is not None:
                for entry in notes.entities:
                    entry[1] = self.time()

    def delays(self, event: Any, length: Any, process: Any, station: Any) -> Any:
        drawn = length if isinstance(length, DrawnCore) else None
        if drawn is not None:
            length = drawn._number
            if drawn._scale < 0 or not float(length) > 0:
                drawn._secret.tell()
        if (type(length) is not float and type(length) is not int) or not float(length) > 0:
            return length
        self._step()
        start, horizon = self.time(), self.env.alarm_time if self._edges_are_timed else 0.0
        is_short = start + float(length) < horizon
        if is_short and (drawn is None or not drawn._secret.is_hidden()):
            return length  # no edge will see it
        delay: _Delay = _Delay.__new__(_Delay)
        delay.event, delay.drawn, delay.start = event, drawn, start
        delay.end, delay.known_until, delay.reached = start + float(length), start, 0.0
        self._place(delay, process, station)
        if drawn is not None and drawn._secret.is_hidden():
            if drawn._secret.spot is not None:
                self._catch_up(drawn._secret)
            _send_news(delay, delay.spot)
            # News until the next edge falls in this slice anyway. Told now, it needs no following.
            _reveal(delay, horizon)
        if not is_short:
            self._delays.append(delay)
        return length

    def _place(self, delay: _Delay, process: Any, station: Any) -> None:
        law = None if delay.drawn is None else delay.drawn._secret.law
        source = "" if law is None else law.source
        if station is not None:
            ours: Station = station
            delay.spot, delay.line = self.spots.of_place(DELAY, source, ours.monitor), ours.queue
            return
        notes = _notes_of(process)
        delay.line = None if notes is None else notes.line
        delay.spot = self.spots.here(DELAY, source) if law is None else law.delay_here(self.spots)

    def resumes(self, own: Any, event: Any) -> None:
        notes: _Notes | None = own
        if notes is None:
            return
        if notes.spot is not None:
            _enter(notes.spot, -1, notes.since)
            notes.spot = None
        if type(event) is Timeout:  # the commonest, which spares it the tests below
            return
        resource = _resource_of(event)
        if resource is not None:
            notes.line = resource.put_queue
        elif not isinstance(event, EventCore) or isinstance(event, TransferCore):
            queue = "get_queue" if Get in type(event).__mro__ else "put_queue"
            notes.line = getattr(getattr(event, "resource", None), queue, notes.line)

    def waits(self, own: Any, generator: Any, event: Any) -> None:
        notes: _Notes | None = own
        if notes is None:
            return
        resource = _resource_of(event)
        if resource is None:
            notes.spot = self.spots.of_generator(generator)
        else:
            notes.spot = self.spots.of_place(QUEUE, "", resource.monitor)
        notes.since = self.time()
        _enter(notes.spot, 1, notes.since)

    # ---- At an edge

    def pass_edge(self, parts: int) -> None:
        """Brings the news of the delays up to the present, and counts those that still run.

        The model has so many `parts`: spots and monitors.
        """
        now, running = self.time(), []
        self._steps_left += (_STEPS_PER_SLICE + _STEPS_PER_SPOT * parts) * self._share_of_slice(now)
        for delay in self._delays:
            _reveal(delay, now)
            if delay.end < now:
                continue
            left = _time_left(delay, now)
            running.append(delay)
            spot = delay.spot if _is_awaited(delay.event) else self.spots.nowhere
            crowd = _send_news(delay, spot)
            if left < inf:
                spot.count += 1
                spot.work += left
                spot.work_by_crowd += left * crowd
        self._delays = running

    def _share_of_slice(self, now: float) -> float:
        """The first slices of a run with no set end are merged later, the more the longer it is."""
        passed, self._last_edge = now - self._last_edge, now
        shortest = (self.env.asked_end - float(self.env.origin)) / _MOST_SLICES
        return passed / shortest if passed < shortest < inf else 1.0

    def _catch_up(self, secret: Secret) -> None:
        """Before its news goes elsewhere, as when the rest of a preempted job begins."""
        now = self.time()
        for delay in self._delays:
            if delay.drawn is not None and delay.drawn._secret is secret:
                _reveal(delay, now)

    def time(self) -> float:
        return float(self.env.now)

    def _step(self) -> None:
        self._steps_left -= 1
        if self._steps_left < 0 and self.spots.is_open:
            self.stop()


def _notes_of(process: Any) -> Any:
    ours = process if isinstance(process, ProcessCore) else None
    return None if ours is None else ours._notes


def _enter(spot: Spot, count: float, time: float) -> None:
    spot.count += count
    spot.since += count * time


def _resource_of(event: Any) -> Any:
    """That of a request to one of simvrt's own resources."""
    request = event if isinstance(event, RequestCore) else None
    if request is not None and isinstance(request.resource, ResourceCore):
        return request.resource
    return None


def _reveal(delay: _Delay, time: float) -> None:
    """Announces what the model knows of its length by this time."""
    drawn = delay.drawn
    if time <= delay.known_until or drawn is None or not drawn._secret.is_hidden():
        return
    delay.known_until = time
    if delay.end <= time:
        drawn._secret.tell()
    else:
        delay.reached = drawn._secret.compare((time - delay.start - drawn._shift) / drawn._scale)


def _time_left(delay: _Delay, now: float) -> float:
    """As far as the model can know it."""
    drawn = delay.drawn
    if drawn is not None and drawn._secret.is_hidden():
        return drawn._scale * (drawn._secret.expected - delay.reached)
    return delay.end - now


def _send_news(delay: _Delay, spot: Spot) -> float:
    """To this spot, from now on. Gives the length of the queue behind the delay."""
    crowd = 0 if delay.line is None else len(delay.line)
    if delay.drawn is not None:
        secret = delay.drawn._secret
        secret.spot, secret.unit, secret.crowd = spot, delay.drawn._scale, crowd
    return crowd


def _is_awaited(event: Any) -> bool:
    """A timeout stays in the calendar when its process is interrupted, or has been served."""
    ours = event if isinstance(event, EventCore) else None
    return ours is None or ours._waiter is not None or ours._acts or bool(ours._listed)
