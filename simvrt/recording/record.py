"""What a run leaves behind: plain names and arrays, of a size that its length does not change."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Ints, Mask, Series, Steps
from simvrt.kernel.monitors import OutputKind
from simvrt.kernel.outline import Outline
from simvrt.recording.exposure import Exposure
from simvrt.recording.names import Control, Variable
from simvrt.recording.news.trail import Trail
from simvrt.recording.packing import (
    Array,
    changed,
    derived,
    foldable,
    folded,
    held,
    on_grid,
    rows_of,
    shared,
)
from simvrt.recording.signs import Sign

FORMAT = 4  # of a record, and of the store that holds it
# The first so many runs keep everything, and are enough to learn from. Later ones are `lean`.
FULL_RUNS = 256
# With fewer groups of runs, no controls are used. One fold is left out of each fit, and it takes
# two more groups to tell a slope from a mean.
FEWEST_GROUPS = 3
_TABLES = "draws", "totals", "states", "sums"  # of the slices
_ADDED_IN_TURN = 8  # rows; numpy adds more than so many pairwise, which rounds otherwise


class Input(NamedTuple):
    """One source's draws after the warm-up."""

    total: float = 0  # of their first scores
    draws: int = 0
    draws_to_trust: float = 0  # in a whole experiment, for the distribution's tails to show
    roughness: float = 0  # how far the distribution is from normal
    branches: int = 0  # of a routing, which has a control for all but one


@foldable(*_TABLES)
@dataclass(frozen=True)
class Slices:
    """A run cut into consecutive slices, whose edges lie on a grid of `width`.

    Tick 0 is the end of the warm-up. The first and last edges, the ends of the run, may lie off
    the grid. A lean run unpacks a table each time that it is read.
    """

    ticks: Floats  # per edge
    width: float
    times: Floats  # per edge
    draws: Ints  # edge × source, since the start of the run
    outputs: tuple[str, ...]
    totals: Floats  # edge × output × (sum, count or time), since the start of the run
    variables: tuple[Variable, ...]
    states: Floats  # edge × variable
    controls: tuple[Control, ...]
    sums: Floats  # slice × control

    @property
    def start(self) -> int:
        """The edge at which the warm-up ends."""
        return int(self.ticks.searchsorted(0))

    def values(self, kinds: dict[str, OutputKind]) -> dict[str, float]:
        """Each output over the window."""
        totals = self._over_window(self.totals).tolist()
        return {
            name: _value(kinds[name], total, weight)
            for name, (total, weight) in zip(self.outputs, totals, strict=True)
        }

    def inputs(self, sources: dict[str, Input]) -> dict[str, Input]:
        """`sources`, with their totals and draws over the window."""
        sums = self.sums[self.start :].sum(axis=0, dtype=float).tolist()
        totals = {c.source: x for c, x in zip(self.controls, sums, strict=True) if not c.layer}
        counts = self._over_window(self.draws).tolist()
        return {
            name: each._replace(total=totals.get(name, 0.0), draws=count)
            for (name, each), count in zip(sources.items(), counts, strict=True)
        }

    def source_sums(self, source: str, score: int) -> Floats:
        """Per slice of the window, the plain sum of one score of the source's draws."""
        for index, control in enumerate(self.controls):
            if control[1:] == (source, score, (), None):
                return self.sums[self.start :, index].astype(float)
        return np.zeros(len(self.ticks) - 1 - self.start)

    def coarsened(self, width: float) -> "Slices":
        """The same run on a wider grid; `width` is the present one times a power of 2."""
        keep = on_grid(self.ticks, width)
        if keep.all():
            return self if width == self.width else changed(self, width=width)
        return self._merged(keep, width)

    def seen_at(self, width: float) -> "Slices":
        """As `coarsened`, but with no copy: its tables are merged each time that they are read."""
        if width == self.width:
            return self.coarsened(width)
        return changed(self, **{n: folded(held(self, n)) for n in _TABLES}).coarsened(width)

    def with_one_warmup_slice(self) -> "Slices":
        keep = self.ticks >= 0
        keep[0] = True
        return self._merged(keep, self.width)

    def _over_window(self, running: Array) -> Array:
        change: Array = running[-1] - running[self.start]
        return change

    def _merged(self, keep: Mask, width: float) -> "Slices":
        keep = shared(keep)
        at_edges = {
            name: derived(held(self, name), rows_of, keep) for name in ("draws", "totals", "states")
        }
        sums = derived(held(self, "sums"), _sums_between, keep)
        ticks, times = shared(self.ticks[keep]), shared(self.times[keep])
        return changed(self, ticks=ticks, width=width, times=times, sums=sums, **at_edges)


def _sums_between(rows: Floats, keep: Mask) -> Floats:
    edges = np.flatnonzero(keep)
    size = int(edges[1])
    if size > _ADDED_IN_TURN or (np.diff(edges) != size).any():
        return np.add.reduceat(rows, edges[:-1])
    groups = rows.reshape(len(edges) - 1, size, rows.shape[1])
    sums: Floats = groups[:, 0] + groups[:, 1:].sum(axis=1)  # the same, several times sooner
    return sums


def _value(kind: OutputKind, total: float, weight: float) -> float:
    if kind == "total":
        return total
    return total / weight if weight else math.nan


class Timing(NamedTuple):
    """One of the model's schedules, to be drawn beside the periods."""

    name: str
    times: list[float]
    values: list[float]
    cycle: float  # 0 if it does not repeat


@foldable("totals")
@dataclass(frozen=True)
class Periods:
    """Period n lasts from n to n + 1 times the `width`. Those a `cycle` apart are added up."""

    width: float
    cycle: float  # 0 if none were added up
    numbers: Ints  # of the periods that the window touches
    durations: Floats  # per period, within the window
    totals: Floats  # period × output × (sum, count or time), for the outputs of the run's slices
    schedules: tuple[Timing, ...]


class Sections(NamedTuple):
    """How the values of each tally and level are spread. Only a lone run has several sections."""

    ticks: Floats  # at which the sections meet, from one end of the window to the other
    outlines: Mapping[str, list[Outline]]  # per section
    timed: tuple[str, ...]  # the names whose weights are times, and not counts


@dataclass(frozen=True)
class Record:
    """All that is kept of one run."""

    run: int
    outputs: dict[str, float]  # nan where there was nothing to average
    kinds: dict[str, OutputKind]
    quantiles: dict[str, tuple[str, float]]  # per output that is one: its monitor and the share
    inputs: dict[str, Input]
    draws: dict[str, int]  # per stream, warm-up included
    pacing: tuple[str, ...]  # the sources whose values add up to the length of the run
    waiting: dict[str, int]  # per resource, when the run ended
    end_time: float
    idle_time: float  # since the last awaited event, if the run had none or was open-ended
    seconds: float  # of computing time
    slices: Slices
    series: dict[str, Series]  # the raw values that were asked for, warm-up included
    stray_generators: tuple[str, ...]  # global generators that the model drew from
    # Stores of format 1 lack what follows.
    cycle: float = 0  # after which the model's schedules repeat; 0 if none does
    last_change: float = 0  # of the schedules that do not repeat
    withdrawn: dict[str, float] = field(default_factory=dict)  # per resource: share of requests
    stuck: dict[str, float] = field(default_factory=dict)  # per resource: blocked for good since
    preempted: dict[str, float] = field(default_factory=dict)  # per resource: share of requests
    deadlocked: tuple[str, ...] = ()  # of the stuck, those that wait for each other in a circle
    signs: tuple[Sign, ...] = ()  # of what else the run did
    # Stores of format 2 lack these too.
    incidental: tuple[str, ...] = ()  # outputs on gets, and on withdrawn and preempted requests
    sections: Sections | None = None  # None after a change of the warm-up, as are the periods
    periods: Periods | None = None
    # And those of format 3 these.
    trail: Trail | None = None
    exposure: Exposure | None = None  # which only the first runs have

    @property
    def length(self) -> float:
        """Of the run in time, warm-up included."""
        return self.end_time - float(self.slices.times[0])

    def exposed(self) -> Slices:
        """The slices, with the sums of the exposure in place of the controls."""
        controls, sums, *_ = self.exposure or ((), self.slices.sums[:, :0])
        return changed(self.slices, controls=controls, sums=sums)

    def with_signs(self, signs: Iterable[Sign]) -> "Record":
        return replace(self, signs=tuple(dict.fromkeys((*self.signs, *signs))))

    def warmed_up_at(self, edge: int, width: float) -> "Record":
        """As if the warm-up had ended at this edge of the grid of `width`."""
        slices = self.slices.seen_at(width)
        exposure = self.exposure and self.exposure._replace(
            sums=self.exposed().coarsened(width).sums
        )
        trail = self.trail and changed(self.trail, ticks=self.trail.ticks - slices.ticks[edge])
        slices = changed(slices, ticks=(np.arange(len(slices.ticks)) - edge) * width)
        record = replace(self, slices=slices, inputs=slices.inputs(self.inputs))
        outputs = self.outputs | slices.values(self.kinds)
        outputs |= {name: record._kept_quantile(*of) for name, of in self.quantiles.items()}
        return replace(
            record, outputs=outputs, sections=None, periods=None, trail=trail, exposure=exposure
        )

    def _kept_quantile(self, name: str, share: float) -> float:
        if name not in self.series:
            return math.nan
        if not isinstance(self.series[name], Steps):
            values = self.observations(name)
            return float(np.quantile(values, share)) if len(values) else math.nan
        times, values = self.series[name]
        held = np.diff(np.maximum(times, self.slices.times[self.slices.start]))
        table = np.column_stack([values[:-1], held, np.zeros(len(held))])
        return Outline(table[held > 0]).quantile(share)

    def observations(self, tally: str) -> Floats:
        """Those of a kept tally that lie in the window."""
        slices = self.slices
        deleted = slices.totals[slices.start, slices.outputs.index(tally), 1]
        return self.series[tally].values[int(deleted) :]
