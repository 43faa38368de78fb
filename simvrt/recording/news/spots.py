"""The places in a model at which news comes, or processes wait."""

import sys
from inspect import CO_GENERATOR
from types import CodeType, FrameType
from typing import Any

from simvrt.kernel import native

# The kinds of spot.
KNOWN = "known"  # a value that cannot be kept secret, such as a whole number
DRAWN = "drawn"  # all the news of any other, as if the model had looked at it at once
SEEN = "seen"  # the model compares a value, or needs all of it
DELAY = "delay"
QUEUE = "queue"  # at one of simvrt's resources
WAITING = "waiting"  # for anything else
ALIVE = "alive"  # the processes of one function, wherever they are
LATE = SEEN, DELAY

_OURS = (
    "simvrt.kernel.",
    "simvrt.recording.",
    "simvrt.models.s",
    "simvrt.logbook.",
    "simvrt.adoption.",
)
_CALLER = "simvrt.execution."
_RECENT = 64
_MOST_PLACES = 4096
_places: dict[int, tuple[str, list[CodeType]]] = {}
_LINES_NAMED = 3  # enough to look past a wrapper such as `sample()`


class Spot:
    """Its `crowd` is the number who queue for what a delayed process took last."""

    def __init__(self, kind: str, source: str, place: str) -> None:
        self.name = kind, source, place
        self.has_entities = False  # whether they are given objects of the model's own
        self.key = 0  # the hash by which it was last found
        self.is_known = False  # whether the variables of one of its processes have been looked for
        # Since the last edge:
        self.news = 0.0
        self.news_by_crowd = 0.0
        self.news_of_uniform = 0.0
        # At present:
        self.count = 0.0  # of the processes here
        self.work = 0.0  # the time that their delays are expected to last from now
        self.work_by_crowd = 0.0
        self.ended = 0.0  # how many have, so far
        self.since = 0.0  # the sum of the times at which they came, if they are not delayed


class Spots:
    """Those of one run. A name is the same in every run, and holds no address or path."""

    def __init__(self, decoys: frozenset[str] | None) -> None:
        self.decoys = decoys  # the sources that show them, in a trial
        self.all: list[Spot] = []
        self.is_open = True
        self.nowhere = Spot("", "", "")  # for news that nobody waits for
        self._named: dict[tuple[str, str, str], Spot] = {}
        self._found: dict[int, Spot] = {}  # by a hash of the kind, the source and the lines
        self._recent: list[Any] = [None] * _RECENT  # which saves a dictionary's lookup
        self._hashed: list[Any] = []  # kept alive, since their addresses are in those hashes

    def named(self, kind: str, source: str, place: str) -> Spot:
        name = kind, source, place
        if name not in self._named:
            self._named[name] = Spot(kind, source, place)
            self.all.append(self._named[name])
        return self._named[name]

    def here(self, kind: str, source: str) -> Spot:
        """That of the model's line which is running."""
        key = native.hash_of_lines(kind, source)
        spot = self._known(key)
        if spot is None:
            place, codes = _place_here()
            spot = self._add(key, codes, kind, source, place)
        return spot

    def of_place(self, kind: str, source: str, monitor: Any) -> Spot:
        """That of a resource or a station."""
        key = native.hash_of_pair(monitor, source)
        spot = self._known(key)
        return self._add(key, monitor, kind, source, monitor.name) if spot is None else spot

    def of_owner(self, shared: Spot, rank: int) -> Spot:
        """That of one process among several that run the same line."""
        key = native.hash_of_line(shared, rank)
        spot = self._known(key)
        kind, source, place = shared.name
        return self._add(key, shared, kind, source, f"{place} #{rank}") if spot is None else spot

    def of_function(self, code: Any) -> Spot:
        key = native.hash_of_line(code, -1)
        spot = self._known(key)
        return self._add(key, code, ALIVE, "", code.co_qualname) if spot is None else spot

    def of_generator(self, generator: Any) -> Spot:
        """That of the `yield` at which it waits."""
        while getattr(generator.gi_yieldfrom, "gi_frame", None) is not None:
            generator = generator.gi_yieldfrom
        frame, code = generator.gi_frame, native.code_of(generator)
        key = native.hash_of_line(code, frame.f_lasti)
        spot = self._known(key)
        if spot is None:
            spot = self._add(key, code, WAITING, "", _line(code, frame.f_lineno))
        return spot

    def _known(self, key: int) -> Spot | None:
        spot: Spot | None = self._recent[key % _RECENT]
        if spot is None or spot.key != key:
            spot = self._recent[key % _RECENT] = self._found.get(key)
            if spot is not None:
                spot.key = key
        return spot

    def _add(self, key: int, hashed: Any, kind: str, source: str, place: str) -> Spot:
        self._hashed.append(hashed)
        spot = self._found[key] = self.named(kind, source, place)
        return spot


def _place_here() -> tuple[str, list[CodeType]]:
    """Its name, and the code that it lies in. Every run asks for the same few."""
    key = native.hash_of_lines(None, None)
    if key not in _places:
        if len(_places) > _MOST_PLACES:
            _places.clear()
        frames = _frames_of_model(sys._getframe())
        name = ", ".join([_line(frame.f_code, frame.f_lineno) for frame in frames])
        _places[key] = name, [frame.f_code for frame in frames]
    return _places[key]


def _frames_of_model(frame: FrameType | None) -> list[FrameType]:
    """From the innermost out, up to the process."""
    frames: list[FrameType] = []
    while frame is not None and len(frames) < _LINES_NAMED:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(_CALLER):
            break
        if not module.startswith(_OURS):
            frames.append(frame)
            if frame.f_code.co_flags & CO_GENERATOR:
                break
        frame = frame.f_back
    return frames


def _line(code: CodeType, number: int | None) -> str:
    """Counted from the start of the function, so that an edit elsewhere leaves it as it is."""
    return f"{code.co_qualname}+{(number or code.co_firstlineno) - code.co_firstlineno}"
