"""The records of an experiment as the arrays that the fit takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simvrt.analysis.batching import von_neumann
from simvrt.analysis.series import even_edges
from simvrt.arrays import Floats, Ints, Mask, numbered
from simvrt.recording.controls.layout import BACKLOG, LINEAR_LAYERS, STATE, TIME_LEFT, Tier, tier_of
from simvrt.recording.names import Control, Variable
from simvrt.recording.record import Record
from simvrt.vrt.grid import all_names, in_chunks, on_one_grid, stack
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.fitness import unfit_for_controls

_POWERS = 1, 2  # of the clock, by which the simplest controls are multiplied


@dataclass(frozen=True)
class SlicedRuns:
    """Runs on one grid of slices, the first `start` of which are warm-up."""

    outputs: list[str]
    sums: Floats  # run × slice × output
    weights: Floats  # likewise: the count or time that divides the sum; 0 for a total
    controls: Floats  # run × slice × control, each of mean zero, the most important first
    inputs: int  # so many of the first controls are plain sums of a source's draws
    sources: list[str]  # per control
    layers: Ints  # per control, increasing: a fit takes the first so many layers
    blocks: Ints  # per control, increasing: those of one block are shrunk together
    states: Floats  # run × edge × function of the state; H is a combination of them
    counts: Ints  # which of those are the model's own states
    start: int
    draws: int  # in all these runs
    fixed_end: bool  # whether the last edge was known before the runs

    def in_chunks(self) -> Iterator["SlicedRuns"]:
        """The same runs, a few at a time. Each part has the `draws` of all."""
        names = "sums", "weights", "controls", "states"
        for own in in_chunks(range(len(self.sums))):
            yield replace(self, **{n: getattr(self, n)[own[0] : own[-1] + 1] for n in names})


class Alignment:
    """The grid and the columns of all the runs, on which it lays any of them.

    Runs with a warm-up are taken to be in steady state, and with `steady` all runs are. The states
    are measured from their means in the runs that are laid out `first`.
    """

    def __init__(self, records: Sequence[Record], fixed_end: bool, steady: bool = False) -> None:
        runs = self._runs = on_one_grid(records)
        self._fixed_end, self._steady = fixed_end, steady
        self._edges, self._start = max(len(run.ticks) for run in runs), runs[0].start
        self._outputs = all_names(run.outputs for run in runs)
        self._variables = all_names(run.variables for run in runs)
        names = all_names(run.controls for run in runs)
        self.names = [names[at] for at in _usable(names, records)]
        self._draws = [sum(record.draws.values()) for record in records]
        keys = [_block(name) for name in self.names]
        self._has_clock = self._start == 0 and not steady
        self._timed = [at for at, key in enumerate(keys) if key.layer < LINEAR_LAYERS]
        if self._has_clock:
            timed = [keys[at]._replace(layer=LINEAR_LAYERS - 1) for at in self._timed]
            keys += [key._replace(clock=power) for power in _POWERS for key in timed]
        self._order = sorted(range(len(keys)), key=keys.__getitem__)
        self._keys = [keys[at] for at in self._order]

    @property
    def draws(self) -> int:
        return sum(self._draws)

    def first(self, count: int) -> SlicedRuns:
        numbers = range(len(self._runs))[:count]
        states = self._states(numbers)
        if self._steady:
            states = _without_loose_backlogs(self._variables, states, self._start)
        self._means = states.mean(axis=(0, 1))
        return self._laid_out(numbers, states)

    def after(self, count: int) -> Iterator[SlicedRuns]:
        """The runs after the `first` so many, a few at a time."""
        for numbers in in_chunks(range(count, len(self._runs))):
            yield self._laid_out(numbers, self._states(numbers))

    def controls(self, numbers: Sequence[int]) -> Floats:
        """As in `SlicedRuns`, of the runs with these numbers."""
        controls = np.empty((len(numbers), self._edges - 1, len(self._keys)), np.float32)
        for rows in in_chunks(range(len(numbers))):
            runs = (self._runs[numbers[row]] for row in rows)
            tables = ((run.controls, run.sums) for run in runs)
            controls[rows[0] : rows[-1] + 1] = self.in_order(
                stack(self.names, tables, self._edges - 1, carry=False)
            )
        return controls

    def in_order(self, own: Floats) -> Floats:
        """From run × slice × each of the `names`, to the columns of the controls."""
        if self._has_clock:
            middles = ((self._clock[1:] + self._clock[:-1]) / 2).astype(own.dtype)
            timed = own.take(self._timed, axis=2)
            own = np.dstack([own, *(timed * middles**power for power in _POWERS)])
        return own.take(self._order, axis=2)

    @property
    def columns(self) -> list[Control]:
        """The name behind each column of the controls."""
        timed = [self.names[at] for at in self._timed] * len(_POWERS) * self._has_clock
        names = self.names + timed
        return [names[at] for at in self._order]

    @property
    def _clock(self) -> Floats:
        """Per edge. With no warm-up the run may be a day or a season, over which slopes change."""
        if self._fixed_end:
            return np.linspace(-1, 1, self._edges)[:, None]
        # A clock that was scaled to the longest run would tell that run's draws how it ends.
        return np.arange(self._edges)[:, None] * float(self._runs[0].width)

    def _states(self, numbers: Sequence[int]) -> Floats:
        tables = ((self._runs[each].variables, self._runs[each].states) for each in numbers)
        return stack(self._variables, tables, self._edges, carry=True)

    def _laid_out(self, numbers: Sequence[int], states: Floats) -> SlicedRuns:
        tables = ((self._runs[each].outputs, self._runs[each].totals) for each in numbers)
        totals = stack(self._outputs, tables, self._edges, carry=True)
        sums, weights = np.moveaxis(np.diff(totals, axis=1), -1, 0)
        states = _with_products(self._variables, states - self._means)
        return SlicedRuns(
            outputs=self._outputs,
            sums=sums,
            weights=weights,
            controls=self.controls(numbers),
            inputs=sum(name.layer == 0 for name in self.names),
            sources=[key.source for key in self._keys],
            layers=numbered({}, [(key.layer, key.clock) for key in self._keys]),
            blocks=numbered({}, self._keys),
            states=np.dstack([states, states * self._clock]) if self._has_clock else states,
            counts=np.flatnonzero([each.family == STATE for each in self._variables]),
            start=self._start,
            draws=sum(self._draws[each] for each in numbers),
            fixed_end=self._fixed_end,
        )


def align(records: Sequence[Record], fixed_end: bool, steady: bool = False) -> SlicedRuns:
    """All the runs at once."""
    return Alignment(records, fixed_end, steady).first(len(records))


def _usable(controls: list[Control], records: Sequence[Record]) -> list[int]:
    """Those of fit sources, and of the tiers that no run may have left out for lack of room.

    A run in which little happened lacks some tiers too, but only because they were 0.
    """
    unfit, tiers = unfit_for_controls(records), {tier_of(each) for each in controls}
    distinct = {id(record.slices.controls): record.slices.controls for record in records}
    uses = {_use_of(own) for own in set(distinct.values())}
    for use, own in uses:
        if not any(use < other for other, _ in uses):
            tiers &= own
    return [
        place
        for place, control in enumerate(controls)
        if tier_of(control) in tiers and not any(each.drops(control) for each in unfit)
    ]


def _use_of(controls: tuple[Control, ...]) -> tuple[frozenset[object], frozenset[Tier]]:
    """The sources and the states that a run has used, and the tiers that it had room for."""
    states = {each for control in controls for each in control.feature if each.family == STATE}
    used = frozenset({*states, *(control.source for control in controls)})
    return used, frozenset(map(tier_of, controls))


def keep_their_level(states: Floats, least_ratio: float) -> Mask:
    """Which of edge × state vary, with a von Neumann ratio of their batch means over this."""
    edges = even_edges(len(states), min(constants.LEVEL_BATCHES, len(states)))
    means = np.add.reduceat(states, edges[:-1]) / np.diff(edges)[:, None]
    level = (np.ptp(each) > 0 and von_neumann(each).ratio > least_ratio for each in means.T)
    return np.fromiter(level, bool)


def _without_loose_backlogs(variables: list[Variable], states: Floats, start: int) -> Floats:
    """A backlog is that of an imagined single server, which may wander off in a stable model."""
    imagined = np.array([each.family == BACKLOG for each in variables], dtype=bool)
    kept: Floats = states * (~imagined | keep_their_level(states[0, start:], constants.SETTLED))
    return kept


class _Block(NamedTuple):
    layer: int
    clock: int  # the power of the clock that multiplies the controls
    source: str
    binned: tuple[Variable, ...]


def _block(control: Control) -> _Block:
    return _Block(control.layer, 0, control.source, () if control.bin is None else control.feature)


def _with_products(variables: list[Variable], states: Floats) -> Floats:
    """In a queue H is close to quadratic, so the products of the basic variables are added."""
    basic = states[:, :, [each.family in (STATE, TIME_LEFT) for each in variables]]
    if basic.shape[2] > constants.MOST_PAIRED:
        return np.dstack([states, basic * basic, basic * basic.sum(axis=2, keepdims=True)])
    first, second = np.triu_indices(basic.shape[2])
    return np.dstack([states, basic[:, :, first] * basic[:, :, second]])
