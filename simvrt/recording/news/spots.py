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
WAITING = "waiting"  # for anything but a delay
ALIVE = "alive"  # the processes of one function, wherever they are
LATE = SEEN, DELAY

_OURS = "simvrt.kernel.", "simvrt.recording.", "simvrt.models.s", "simvrt.logbook."
_CALLER = "simvrt.execution."
_LINES_NAMED = 3  # enough to look past a wrapper such as `sample()`


class Spot:
    """Its `crowd` is the number who queue for what a delayed process took last."""

    def __init__(self, kind: str, source: str, place: str) -> None:
        self.name = kind, source, place
        self.is_known = False  # whether the variables of one of its processes have been looked for
        # Since the last edge:
        self.news = 0.0
        self.news_by_crowd = 0.0
        self.news_of_uniform = 0.0
        # At present:
        self.count = 0.0  # of the processes here
        self.work = 0.0  # the time that their delays are expected to last from now
        self.work_by_crowd = 0.0
        self.since = 0.0  # the sum of the times at which they came, if they are not delayed


class Spots:
    """Those of one run. A name is the same in every run, and holds no address or path."""

    def __init__(self) -> None:
        self.all: list[Spot] = []
        self.is_open = True
        self.nowhere = Spot("", "", "")  # for news that nobody waits for
        self._named: dict[tuple[str, str, str], Spot] = {}
        self._found: dict[int, Spot] = {}  # by a hash of the kind, the source and the lines
        self._codes: list[Any] = []  # whose addresses are in those hashes

    def named(self, kind: str, source: str, place: str) -> Spot:
        name = kind, source, place
        if name not in self._named:
            self._named[name] = Spot(kind, source, place)
            self.all.append(self._named[name])
        return self._named[name]

    def here(self, kind: str, source: str) -> Spot:
        """That of the model's line which is running."""
        key = native.hash_of_lines(kind, source)
        spot = self._found.get(key)
        if spot is None:
            frames = _frames_of_model(sys._getframe())
            self._codes += [frame.f_code for frame in frames]
            place = ", ".join([_line(frame.f_code, frame.f_lineno) for frame in frames])
            spot = self._found[key] = self.named(kind, source, place)
        return spot

    def of_function(self, code: Any) -> Spot:
        key = native.hash_of_line(code, -1)
        spot = self._found.get(key)
        if spot is None:
            self._codes.append(code)
            spot = self._found[key] = self.named(ALIVE, "", code.co_qualname)
        return spot

    def of_generator(self, generator: Any) -> Spot:
        """That of the `yield` at which it waits."""
        while getattr(generator.gi_yieldfrom, "gi_frame", None) is not None:
            generator = generator.gi_yieldfrom
        frame, code = generator.gi_frame, generator.gi_code
        key = native.hash_of_line(code, frame.f_lasti)
        spot = self._found.get(key)
        if spot is None:
            self._codes.append(code)
            spot = self._found[key] = self.named(WAITING, "", _line(code, frame.f_lineno))
        return spot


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
