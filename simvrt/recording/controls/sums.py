"""Martingale controls: per slice, sums of (a feature of the state before a draw) × (its score)."""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from simvrt.arrays import Floats, Ints, Mask, numbered
from simvrt.recording.controls import loops
from simvrt.recording.controls.activity import Activity
from simvrt.recording.controls.features import Durations
from simvrt.recording.controls.layout import (
    BINNED_SCORES,
    Layout,
    Tier,
    bin_batch,
    exposed,
    layout_for,
    tier_of,
)
from simvrt.recording.controls.numbering import Numbering
from simvrt.recording.exposure import ONE
from simvrt.recording.names import Control, Variable

EDGE = -1
_ALL = slice(None)

# Slices, columns, and the sums to add there. Slice 0 is the one that was open before the fold.
_Addition: TypeAlias = tuple[Ints, Ints, Floats]


class Draws(NamedTuple):
    """A source's draws, with a column for each of its rows in the journal."""

    name: str
    scores: Floats
    durations: Floats | None  # the values, if they could be lengths of time
    parts: tuple["Part", ...] = ()
    statistics: Floats | None = None  # as in `directions.Changes`; with None, each row is one draw


class Part(NamedTuple):
    """Some of a source's draws, which have controls of their own."""

    draws: Draws
    at: Ints  # their places among the source's rows
    is_given_up: bool


class ControlSums:
    """Folds rows of the journal into sums per slice, and keeps the state at each edge.

    If it `exposes`, it also sums each feature alone, and the statistics of the draws.
    """

    def __init__(self, exposes: bool = False) -> None:
        self.exposes = exposes
        self._durations: dict[str, Durations] = defaultdict(Durations)
        self._numbering = Numbering()
        self._variables: dict[Variable, int] = {}
        self._activity = Activity()
        self._drawn: set[str] = set()  # the sources that have been drawn from
        self._given_up: set[str] = set()
        self._tiers: frozenset[Tier] = frozenset()  # of the latest layout
        self._lost: frozenset[Tier] = frozenset()  # as the model grew, and left them no room
        self._edges = 0
        self._states: Floats = np.zeros((0, 0))
        self._sums: Floats = np.zeros((0, 0))  # row i follows edge i
        self._kept: Mask | slice = _ALL  # of the edges in the next rows

    def keep_edges(self, keep: Mask) -> None:
        """Of all the run's edges, before the last rows are added. Few slices are quick to sum."""
        done, self._kept = np.flatnonzero(keep[: self._edges]), keep[self._edges :]
        if len(done) < self._edges:
            self._states, self._sums = self._states[done], np.add.reduceat(self._sums, done)
            self._edges = len(done)

    def add(self, rows: Floats, states: tuple[str, ...], sources: list[Draws]) -> None:
        edges, *places = loops.places(rows, len(sources))
        edges, self._kept = edges[self._kept], _ALL
        first_draw = min([int(at[0]) for at in places if len(at)], default=len(rows))
        since, moving = self._activity.follow(rows[:, 2:], first_draw), self._activity.moving
        if len(moving) < len(states):
            states = tuple([states[each] for each in moving])
            rows = rows.take([0, 1, *(2 + each for each in moving)], axis=1)
        sources, places = self._in_use(sources, places)
        shape = [(each.name, len(each.scores), each.durations is not None) for each in sources]
        layout = layout_for(states, tuple(shape))
        values = self._values(layout, rows, sources, places)

        first, self._edges = self._edges, self._edges + len(edges)
        columns = numbered(self._variables, layout.variables)
        self._states = _grown(self._states, self._edges, len(self._variables))
        self._states[first:, columns] = values[1:].take(edges, axis=1).T

        for place, state in enumerate(moving, 1):
            if state in since and values[place, since[state] - 1]:
                values[place, : since[state]] = 0
                if len(values) > 1 + (basic := len(states) + len(layout.timed)):
                    values[place + basic, : since[state]] = 0  # its root
        self._lost = (self._lost | self._tiers) - layout.tiers
        self._tiers = layout.tiers
        blocks = self._blocks(layout, values, sources, places, edges)
        if len(set(states)) < len(states):
            blocks = _without_repeats(blocks)
        self._sums = _grown(self._sums, self._edges, len(self._numbering.controls))
        for slices, columns, sums in blocks:
            loops.add_block(self._sums, first - 1, slices, columns, sums)

    def result(self) -> tuple[tuple[Variable, ...], Floats, tuple[Control, ...], Floats]:
        """The variables and their values per edge; the controls and their sums per slice."""
        return tuple(self._variables), self._states, *self._columns(exposed=False)

    def exposure(self) -> tuple[tuple[Control, ...], Floats]:
        return self._columns(exposed=True)

    def _columns(self, exposed: bool) -> tuple[tuple[Control, ...], Floats]:
        controls, sums = tuple(self._numbering.controls), self._sums[:-1]
        if self._lost or self._given_up or self.exposes:
            controls, kept = _whole(controls, self._lost, frozenset(self._given_up), exposed)
            sums = sums.take(kept, axis=1)
        return controls, sums

    def _in_use(self, sources: list[Draws], places: list[Ints]) -> tuple[list[Draws], list[Ints]]:
        """The sources that have been drawn from, and their parts, each with its rows."""
        found = []
        for source, at in zip(sources, places, strict=True):
            if len(at):
                self._drawn.add(source.name)
            if source.name in self._drawn:
                found.append((source, at))
            for part in source.parts:
                if not part.is_given_up:
                    found.append((part.draws, at[part.at]))
                elif part.draws.name in self._drawn:
                    self._given_up.add(part.draws.name)
        self._drawn.update([each.name for each, _ in found])
        return [each for each, _ in found], [at for _, at in found]

    def _values(
        self, layout: Layout, rows: Floats, sources: list[Draws], places: list[Ints]
    ) -> Floats:
        """1 and the layout's variables, with a column per row of the journal."""
        states, timed = rows.shape[1] - 2, len(layout.timed)
        basic = states + timed
        values = np.empty((1 + len(layout.variables), len(rows)))
        values[0] = 1
        values[1 : 1 + states] = rows[:, 2:].T
        if timed:
            times = np.ascontiguousarray(rows[:, 1])
            # Where the times left begin, and the numbers in progress and backlogs if there are any.
            starts = [1 + states, *range(1 + 2 * basic, len(values), timed)]
            number = 0
            for (name, _, lengths, *_), at in zip(sources, places, strict=True):
                if lengths is not None:
                    out = [values[start + number] for start in starts]
                    self._durations[name].follow(times, at, lengths, out)
                    number += 1
        if len(values) > 1 + basic:
            roots = values[1 + basic : 1 + 2 * basic]
            np.sqrt(np.abs(values[1 : 1 + basic], out=roots), out=roots)
        return values

    def _blocks(
        self, layout: Layout, values: Floats, sources: list[Draws], places: list[Ints], edges: Ints
    ) -> list[_Addition]:
        blocks = []
        for (name, scores, *_, more), at, own in zip(sources, places, layout.sources, strict=True):
            if not len(at) or not len(scores):
                continue
            slices, bounds = loops.cut(at, edges)
            leading, first = scores[:BINNED_SCORES], 0
            if self.exposes:  # whose rows come first
                more = np.ones((1, len(at))) if more is None else more
                scores, own = np.concatenate([more[::-1], scores]), exposed(own, len(more))
                leading, first = scores[len(more) - 1 : len(more) + len(leading)], ONE
            sums = loops.product_sums(values, at, bounds, scores, layout.factors, own.widths)
            blocks.append((slices, self._numbering.columns(name, own.batch), sums))
            for row, variable in enumerate(layout.binned, 1):
                bins, sums = loops.binned_sums(values[row], at, bounds, leading)
                batch = bin_batch(name, range(first, first + len(leading)), variable, bins)
                blocks.append((slices, self._numbering.columns((name, variable), batch), sums))
        return blocks


@lru_cache(maxsize=64)
def _whole(
    controls: tuple[Control, ...], lost: frozenset[Tier], given_up: frozenset[str], exposed: bool
) -> tuple[tuple[Control, ...], Ints]:
    """Those that were summed to the end of the run, and their places. Most runs have the same."""

    def is_whole(control: Control) -> bool:
        names = {control.source, *(each.name for each in control.feature)}
        is_wanted = (control.score < 0) == exposed
        return is_wanted and tier_of(control) not in lost and given_up.isdisjoint(names)

    kept = [at for at, each in enumerate(controls) if is_whole(each)]
    return tuple(controls[at] for at in kept), np.array(kept, np.intp)


def _without_repeats(blocks: list[_Addition]) -> list[_Addition]:
    """A watch may have the name of another state. Their controls are then those of the later."""
    kept: list[_Addition] = []
    taken: set[int] = set()
    for slices, columns, sums in reversed(blocks):
        last = {each: place for place, each in enumerate(columns.tolist()) if each not in taken}
        taken.update(last)
        chosen = np.array(list(last.values()), np.intp)
        kept.append((slices, columns[chosen], sums.take(chosen, axis=1)))
    return kept


def _grown(table: Floats, rows: int, columns: int) -> Floats:
    if table.shape == (rows, columns):
        return table
    grown = np.zeros((rows, columns))
    grown[: table.shape[0], : table.shape[1]] = table
    return grown
