"""The stand-in for SimPy's environment, and the monitors of the processes on it."""

import dis
import math
import sys
from collections.abc import Callable
from functools import lru_cache
from types import CodeType, FrameType
from typing import Any

from simvrt.adoption.calls import scope_of
from simvrt.adoption.findings import Findings
from simvrt.adoption.patches import Halt, current
from simvrt.kernel import environment
from simvrt.kernel.census import Census, Population
from simvrt.kernel.monitors import Level, Tally

_FIRST_FORMAT = 4  # of the stores whose runs can be adopted ones

Stack = list[tuple[FrameType, int]]  # frames from the outermost in, each with its line


class _TheRuns(type):
    def __call__(cls, *given: Any, **named: Any) -> Any:
        env = current().clock.claim()
        env.__class__ = cls
        cls.__init__(env, *given, **named)  # type: ignore[misc]
        return env

    def __setattr__(cls, name: str, value: object) -> None:
        if cls is Environment:  # a script's replacement must not outlast its run
            current().findings.patches.set(cls, name, value)
        else:
            super().__setattr__(name, value)


class Environment(environment.Environment, metaclass=_TheRuns):
    """Calling it gives the run's own. It stands in for the one that keeps real time too."""

    def __init__(self, initial_time: float = 0, factor: float = 1, strict: bool = True) -> None:
        if initial_time != self.origin:
            current().findings.refuse(
                f"The code starts its clock at {initial_time!r}, and the study at {self.origin!r}. "
                f"Give start={initial_time!r}, or --start {initial_time!r}."
            )

    def run(self, until: Any = None) -> Any:
        if self.halted:  # by the study's own end, after which a loop of the script might go on
            current().findings.note("other end", "a later time")
            raise Halt
        return super().run(until)

    def sync(self) -> None:
        """As in SimPy's `RealtimeEnvironment`."""


class Clock:
    """Hands the run's environment to the code. `on_second` is told of an attempt at another run."""

    def __init__(
        self, findings: Findings, on_second: Callable[[Stack, Stack, Stack], None]
    ) -> None:
        self.made: Stack = []
        self.running: Stack = []  # as the clock started
        self.is_claimed = False
        self.is_barred = False  # whether the code that is running is to be left if it asks
        self._name = ""  # of its variable
        self._findings, self._on_second, self._env = findings, on_second, findings.recorder.env
        self._populations: dict[str, Population] = {}
        self._env.at_start.append(self._note_start)
        Census(self._env, self._population_of)

    def claim(self) -> Any:
        if self.is_barred:
            raise Halt
        here, env = self._here(), self._env
        name = self._findings.sites.variable(sys._getframe(), {frame for frame, _ in here})[0]
        if self.is_claimed and not self._is_replaced(name, here):
            self._on_second(self.made, self.running, here)
        self._name = name
        self.made, self._findings.setting_up = here, {frame for frame, _ in here}
        self.is_claimed = True
        return env

    def _is_replaced(self, name: str, here: Stack) -> bool:
        """As where a script begins with an `env` that it never uses, and makes another later."""
        is_used = self._env.started or self._env.peek() < math.inf or self._findings.has_places
        return (
            not is_used
            and name == self._name
            and here[-1:] != self.made[-1:]
            and len(self.made) == 1
        )

    def _note_start(self) -> None:
        self.running = self._here()

    def _here(self) -> Stack:
        frames = self._findings.sites.frames(sys._getframe())
        return [(frame, frame.f_lineno) for frame in frames][::-1]

    def _population_of(self, code: CodeType) -> Population | None:
        name, recorder = scope_of(code), self._findings.recorder
        if not _can_end(code):  # as a source of arrivals, of which there is nothing to tell
            return None
        if name not in self._populations:
            state = recorder.journal.add_state(f"{name}.alive")
            alive = Level(self._env, f"{name}.alive", 0, state, recorder.counted_since)
            duration = Tally(f"{name}.duration")
            recorder.add_optional(duration, _FIRST_FORMAT, lambda: duration.count)
            recorder.add_optional(alive, _FIRST_FORMAT)
            self._populations[name] = Population(alive, duration)
        return self._populations[name]


@lru_cache(maxsize=1024)
def _can_end(code: CodeType) -> bool:
    return any(
        each.opname in ("RETURN_VALUE", "RETURN_CONST") for each in dis.get_instructions(code)
    )
