"""The state of the model before each draw, in the order of the draws.

Monitors keep one row of numbers current, and a draw copies that row to the log before it hands
out its value. So a draw cannot see itself or a later one, even at the same instant.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from simvrt.errors import UsageError
from simvrt.kernel import native
from simvrt.kernel.agenda import Agenda
from simvrt.kernel.monitors import StateCell
from simvrt.recording.controls.sums import EDGE, ControlSums, Draws
from simvrt.recording.news.drawn import told

_LOG_LIMIT = 8192  # rows; few enough to fold within the cache
MAX_STATES = 256  # further ones are not logged


class Drawer(Protocol):
    def settle(self) -> Draws:
        """The draws made since the last call."""


class Journal:
    """A row is: the source's number (or EDGE, for the edge of a slice), the time, the states."""

    def __init__(self, env: Agenda, exposes: bool = False) -> None:
        self.env = env
        # The last place takes the states that are too many, and is never logged.
        self._cells: memoryview[float] = memoryview(bytearray(8 * (3 + MAX_STATES))).cast("d")
        self._row, self._used = native.doubles(self._cells), self._cells[:2]
        self._log = bytearray()
        self.watches: list[tuple[StateCell, str, Callable[[], float]]] = []
        self.sums = ControlSums(exposes)
        self.states: list[str] = []
        self._sources: list[Drawer] = []
        self._watching = self._has_draws = False

    def add_state(self, name: str) -> StateCell:
        """The new variable's place in the row, for its monitor to write to."""
        if len(self.states) == MAX_STATES:
            return self._cells[-1:]
        self.fold_draws()
        size = self._used.nbytes
        for end in range(len(self._log), 0, -size):  # it is 0 in the rows from before it was made
            self._log[end:end] = bytes(8)
        self.states.append(name)
        self._used = self._cells[: 2 + len(self.states)]
        return self._used[-1:]

    def state(self, number: int) -> float:
        return self._row[2 + number]

    def add_source(self, source: Drawer) -> int:
        """Returns the number that marks the source's rows."""
        self.fold_draws()
        self._sources.append(source)
        return len(self._sources) - 1

    def refresh_watches(self) -> None:
        if self._watching:
            raise UsageError("A function given to sim.watch made a draw. It may only read state.")
        self._watching = True
        for state, name, function in self.watches:
            value = function()
            try:
                state[0] = told(value)
            except TypeError:
                value = math.nan
            if not math.isfinite(value):
                raise UsageError(
                    f"Watch {name!r} gave {function()!r}. It must give a finite number."
                )
        self._watching = False

    def write(self, mark: int = EDGE) -> None:
        if self.watches:
            self.refresh_watches()
        self.log_row(mark)

    def log_row(self, mark: float) -> None:
        """`write`, for a caller that has refreshed any watches."""
        self._has_draws = self._has_draws or mark != EDGE
        self._row[0] = mark
        self._row[1] = float(self.env.now)
        native.append_row(self._log, self._used)

    def fold_if_full(self) -> None:
        if len(self._log) > _LOG_LIMIT * self._used.nbytes:
            self.fold()

    def fold_draws(self) -> None:
        """Before a change of layout, which must not reach back to a draw that caused it."""
        if self._has_draws:
            self.fold()

    def fold(self) -> None:
        """Add the log to the sums and empty it, so that memory does not grow with the run."""
        if self._log:
            rows = np.frombuffer(self._log).reshape(-1, len(self._used))
            self._log, self._has_draws = bytearray(), False
            self.sums.add(rows, tuple(self.states), [each.settle() for each in self._sources])
