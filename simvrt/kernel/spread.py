"""Gathers the values that a monitor sees, for their percentiles and their histogram."""

from typing import Any

import numpy as np

from simvrt.kernel import native, outline
from simvrt.kernel.outline import FINE_KNOTS, KNOTS, Outline

_WHOLES = 64  # a level is mostly a small whole number, whose time is added up in place
_ROW = 24  # bytes: those of an outline's row
_LOG_LIMIT = 4096 * _ROW
_MOST_PARTS = 16


class Spread:
    """Of observations, or if it has a time to count `since`, of values that hold for a while.

    It logs them, and turns a full log into an outline. So its memory does not grow with the run.
    """

    def __init__(self, since: float | None = None) -> None:
        self.is_timed = since is not None
        self._since = 0.0 if since is None else float(since)
        self._cells: memoryview[float] = memoryview(bytearray(_ROW + 8 * _WHOLES)).cast("d")
        self._numbers, self._row = native.doubles(self._cells), self._cells[:3]
        self._wholes_used = 0
        self._log = bytearray()
        self._parts: list[Outline] = []

    def __reduce__(self) -> tuple[Any, ...]:
        """The copy of a monitor is not recorded, and a pointer cannot be copied."""
        return Spread, (self._since if self.is_timed else None,)

    def observe(self, x: float) -> None:
        self._write(x, 1.0)

    def hold(self, x: float, now: float) -> None:
        """`x` has been the value since the last call."""
        time, self._since = now - self._since, now
        if time <= 0:
            return
        whole = int(x) if 0 <= x < _WHOLES else -1
        if whole >= 0 and whole == x:
            self._numbers[3 + whole] += time
            self._wholes_used = max(self._wholes_used, whole + 1)
        else:
            self._write(x, time)

    def clear(self) -> None:
        for whole in range(self._wholes_used):
            self._numbers[3 + whole] = 0.0
        self._log, self._parts = bytearray(), []

    def take(self) -> Outline:
        """Of what it has gathered since the last call."""
        for whole in range(self._wholes_used):
            if self._numbers[3 + whole]:
                self._write(whole, self._numbers[3 + whole])
                self._numbers[3 + whole] = 0.0
        if not self._parts:
            return self._outline_of_log(KNOTS)
        parts, self._parts = self._parts, []
        return outline.pooled([*parts, self._outline_of_log(FINE_KNOTS)], self.is_timed, KNOTS)

    def _write(self, x: float, weight: float) -> None:
        self._numbers[0], self._numbers[1] = x, weight
        native.append_row(self._log, self._row)
        if len(self._log) >= _LOG_LIMIT:
            self._parts.append(self._outline_of_log(4 * KNOTS))
            if len(self._parts) == _MOST_PARTS:
                self._parts = [outline.pooled(self._parts, self.is_timed)]

    def _outline_of_log(self, knots: int) -> Outline:
        rows, self._log = np.frombuffer(bytes(self._log)).reshape(-1, 3), bytearray()
        if len(rows) <= knots:
            return Outline(rows)
        if self.is_timed:
            return outline.of_weighted(rows[:, 0], rows[:, 1], knots)
        return outline.of_observations(rows[:, 0], knots)
