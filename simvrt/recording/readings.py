"""What the monitors and the sources showed at each edge of a run."""

import numpy as np

from simvrt.arrays import Floats
from simvrt.kernel import native
from simvrt.kernel.monitors import Monitor
from simvrt.recording.journal import Journal
from simvrt.recording.sources import Source


class Readings:
    """A monitor or a source that is made late reads zero at the edges before."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._monitors: list[Monitor] = []
        self._sources: list[Source] = []
        self._totals, self._counts = _Rows(2), _Rows(0)

    def add_monitor(self, monitor: Monitor) -> None:
        self._monitors.append(monitor)
        self._totals.width += 2 * len(monitor.outputs)

    def add_source(self, source: Source) -> None:
        self._sources.append(source)
        self._counts.width += 1

    def take(self, tick: float) -> None:
        """At an edge, which it also marks in the journal."""
        self._read_monitors(tick)
        self._totals.keep_row()
        row = self._counts.next_row()
        for at, source in enumerate(self._sources):
            row[at] = source.drawn()
        self._counts.keep_row()
        self._journal.write()

    def totals_now(self) -> Floats:
        """A pair of totals per output, after one that holds the time. No edge is marked."""
        self._read_monitors(0)
        return self._totals.copy_of_row().reshape(-1, 2)

    def _read_monitors(self, tick: float) -> None:
        row, at = self._totals.next_row(), 2
        row[0], row[1] = tick, float(self._journal.env.now)
        for monitor in self._monitors:
            at = monitor._read(row, at)

    def draws(self) -> int:
        """From all sources, so far."""
        total = 0
        for source in self._sources:
            total += source.drawn()
        return total

    def tables(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Per edge: its tick, its time, a pair of totals per output, and the draws per source."""
        table = self._totals.table()
        totals = table[:, 2:].reshape(len(table), table.shape[1] // 2 - 1, 2)
        return table[:, 0].copy(), table[:, 1].copy(), totals, self._counts.table()


class _Rows:
    """A table that is filled row by row, while its `width` may grow."""

    def __init__(self, width: int) -> None:
        self.width, self._rows = width, 0
        self._parts: list[tuple[int, int, bytearray]] = []  # first row, width, and the rows since
        self._start_part()

    def next_row(self) -> "memoryview[float]":
        if self.width != self._part_width:
            self._start_part()
        return native.doubles(self._row)

    def keep_row(self) -> None:
        native.append_row(self._log, self._row)
        self._rows += 1

    def copy_of_row(self) -> Floats:
        return np.array(self._row)

    def table(self) -> Floats:
        table = np.zeros((self._rows, self.width))
        for first, width, log in self._parts:
            if log:
                rows = np.frombuffer(log).reshape(-1, width)
                table[first : first + len(rows), :width] = rows
        return table

    def _start_part(self) -> None:
        self._part_width, self._log = self.width, bytearray()
        # A view of no bytes cannot be cast, so the buffer has one number to spare.
        self._row = memoryview(bytearray(8 * (self.width + 1))).cast("d")[: self.width]
        self._parts.append((self._rows, self.width, self._log))
