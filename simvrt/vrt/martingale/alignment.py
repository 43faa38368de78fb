"""The records of an experiment as the arrays that the fit takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simvrt.analysis.batching import von_neumann
from simvrt.analysis.series import even_edges
from simvrt.arrays import Floats, Ints, Mask, numbered
from simvrt.recording.controls.layout import BACKLOG, LINEAR_LAYERS, STATE, TIME_LEFT, Tier, tier_of
from simvrt.recording.record import Control, Record, Variable
from simvrt.vrt.grid import on_one_grid, stack
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.fitness import unfit_for_controls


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
    start: int
    draws: int  # in all the runs
    fixed_end: bool  # whether the last edge was known before the runs


def align(records: Sequence[Record], fixed_end: bool, steady: bool = False) -> SlicedRuns:
    """Runs with a warm-up are taken to be in steady state, and with `steady` all runs are."""
    runs = on_one_grid(records)
    edges, start = max(len(run.ticks) for run in runs), runs[0].start
    outputs, totals = stack([(run.outputs, run.totals) for run in runs], edges, carry=True)
    variables, states = stack([(run.variables, run.states) for run in runs], edges, carry=True)
    names, controls = stack([(run.controls, run.sums) for run in runs], edges - 1, carry=False)
    if len(kept := _usable(names, records)) < len(names):
        names, controls = [names[at] for at in kept], controls.take(kept, axis=2)
    if steady:
        states = _without_loose_backlogs(variables, states, start)
    states = _with_products(variables, states)
    keys = [_block(name) for name in names]
    if start == 0 and not steady:
        controls, keys, states = _with_clock(controls, keys, states, fixed_end, runs[0].width)
    order = sorted(range(len(keys)), key=keys.__getitem__)
    keys = [keys[index] for index in order]
    sums, weights = np.moveaxis(np.diff(totals, axis=1), -1, 0)
    return SlicedRuns(
        outputs=outputs,
        sums=sums,
        weights=weights,
        controls=controls.take(order, axis=2),
        inputs=sum(name.layer == 0 for name in names),
        sources=[key.source for key in keys],
        layers=numbered({}, [(key.layer, key.clock) for key in keys]),
        blocks=numbered({}, keys),
        states=states,
        start=start,
        draws=sum(sum(record.draws.values()) for record in records),
        fixed_end=fixed_end,
    )


def _usable(controls: list[Control], records: Sequence[Record]) -> list[int]:
    """Those of fit sources, and of the tiers that no run may have left out for lack of room.

    A run in which little happened lacks some tiers too, but only because they were 0.
    """
    unfit, tiers = unfit_for_controls(records), {tier_of(each) for each in controls}
    uses = {_use_of(own) for own in {record.slices.controls for record in records}}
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
    states = states - states.mean(axis=(0, 1))
    basic = states[:, :, [each.family in (STATE, TIME_LEFT) for each in variables]]
    if basic.shape[2] > constants.MOST_PAIRED:
        return np.dstack([states, basic * basic, basic * basic.sum(axis=2, keepdims=True)])
    first, second = np.triu_indices(basic.shape[2])
    return np.dstack([states, basic[:, :, first] * basic[:, :, second]])


def _with_clock(
    controls: Floats, keys: list[_Block], states: Floats, fixed_end: bool, width: float
) -> tuple[Floats, list[_Block], Floats]:
    """Without a warm-up the run may be a day or a season, over which the slopes change."""
    count = states.shape[1]
    # A clock that was scaled to the longest run would tell that run's draws how it ends.
    edges = (np.linspace(-1, 1, count) if fixed_end else np.arange(count) * width)[:, None]
    middles = ((edges[1:] + edges[:-1]) / 2).astype(controls.dtype)
    linear = [index for index, key in enumerate(keys) if key.layer < LINEAR_LAYERS]
    powers = 1, 2
    more = [
        keys[i]._replace(layer=LINEAR_LAYERS - 1, clock=power) for power in powers for i in linear
    ]
    return (
        np.dstack([controls, *(controls[:, :, linear] * middles**power for power in powers)]),
        keys + more,
        np.dstack([states, states * edges]),
    )
