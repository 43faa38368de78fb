"""What the monitors and the sources showed at each edge of a run."""

from simvrt.arrays import Floats
from simvrt.kernel.monitors import Monitor
from simvrt.recording.journal import Journal
from simvrt.recording.rows import Rows
from simvrt.recording.sources import Source
from simvrt.recording.trail_reader import TrailReader


class Readings:
    """A monitor or a source that is made late reads zero at the edges before."""

    def __init__(self, journal: Journal, trail: TrailReader) -> None:
        self._journal, self._trail = journal, trail
        self._monitors: list[Monitor] = []
        self._sources: list[Source] = []
        self._totals, self._counts = Rows(2), Rows(0)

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
        self._trail.take()

    def totals_now(self) -> Floats:
        """A pair of totals per output, after one that holds the time. No edge is marked."""
        self._read_monitors(0)
        return self._totals.copy_of_row().reshape(-1, 2)

    def _read_monitors(self, tick: float) -> None:
        row, at = self._totals.next_row(), 2
        row[0], row[1] = tick, float(self._journal.env.now)
        for monitor in self._monitors:
            at = monitor._read(row, at)

    def has_trail(self) -> bool:
        return self._trail.is_on()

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
