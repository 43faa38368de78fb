"""The trails of an experiment as the arrays that the fit takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simvrt.arrays import Floats, Mask
from simvrt.recording.news.trail import Column, Log
from simvrt.recording.record import Record
from simvrt.vrt.grid import stack
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.alignment import SlicedRuns


@dataclass(frozen=True)
class Trails:
    """Runs on one grid, whose first `start` slices are warm-up. Each array begins with the run.

    The `totals` and `logs` are of the first runs alone, which are all that is learned from.
    """

    start: int
    lengths: Floats  # per slice, in time
    variables: list[Column]
    states: Floats  # edge × variable
    kinds: list[Column]
    news: Floats  # slice × kind
    outputs: list[str]
    totals: Floats  # slice × output × (sum, count or time)
    logs: list[dict[str, Log]]
    complete: Mask


def trails_of(records: Sequence[Record]) -> Trails | None:
    """None unless nearly all runs were followed to their ends, on grids that fit each other."""
    own = [record.trail for record in records if record.trail]
    complete = np.array([each.complete for each in own])
    if len(own) < len(records) or complete.mean() < constants.COMPLETE_SHARE:
        return None
    width = max(each.width for each in own)
    own = [each.coarsened(width) for each in own]
    starts = {int(each.ticks.searchsorted(0)) for each in own if each.complete}
    if len(starts) > 1:
        return None
    edges = max(len(each.ticks) for each in own)
    variables, states = stack([(each.variables, each.states) for each in own], edges, carry=True)
    kinds, news = stack([(each.kinds, each.news) for each in own], edges - 1, carry=False)
    taught = [(r.slices.outputs, t.totals) for r, t in zip(records, own, strict=True) if r.teaches]
    outputs, totals = stack(taught, edges - 1, carry=False)
    lengths = np.zeros((len(taught), edges - 1))
    for row, each in zip(lengths, own, strict=False):
        row[: len(each.times) - 1] = np.diff(each.times)
    logs = [each.logs for each in own[: len(taught)]]
    return Trails(
        starts.pop(), lengths, variables, states, kinds, news, outputs, totals, logs, complete
    )


def without_news(runs: SlicedRuns) -> Trails:
    """For runs that have no trails: their monitors alone, for the courses of outputs."""
    first = slice(constants.MOST_TEACHERS)
    totals = np.stack([runs.sums[first], runs.weights[first]], axis=-1)
    count, slices = totals.shape[:2]
    nothing, lengths = np.empty((count, slices, 0)), np.ones((count, slices))
    complete = np.ones(count, bool)
    return Trails(runs.start, lengths, [], nothing, [], nothing, runs.outputs, totals, [], complete)
