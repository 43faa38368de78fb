"""The trails of an experiment as the arrays that the fit takes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from simvrt.arrays import Floats, Mask
from simvrt.recording.news.trail import Column, Log, Trail
from simvrt.recording.record import FULL_RUNS, Record
from simvrt.recording.signs import subjects
from simvrt.vrt.grid import all_names, in_chunks, stack
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.alignment import SlicedRuns


@dataclass(frozen=True)
class Trails:
    """Runs on one grid, whose first `start` slices are warm-up. Each array begins with the run.

    The arrays and the `logs` are of the first runs alone, which are all that is learned from. Only
    `complete` is of all runs, and `in_chunks` gives the states and the news of any.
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
    later: Sequence[Trail] = ()
    read: Sequence[str] = ()  # the sources that a trial has found to be read unasked

    def in_chunks(self, first: int = 0, last: int | None = None) -> Iterator[tuple[Floats, Floats]]:
        """The states and the news of these runs, a few at a time."""
        runs = range(len(self.complete))[first:last]
        held, edges = len(self.news), self.news.shape[1] + 1
        for chunk in in_chunks(range(runs.start, min(runs.stop, held))):
            yield self.states[chunk], self.news[chunk]
        for own in in_chunks(self.later[max(runs.start - held, 0) : max(runs.stop - held, 0)]):
            yield _stacked(own, self.variables, self.kinds, edges)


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
    first, later = own[:FULL_RUNS], own[FULL_RUNS:]
    # A column that only later runs have would get no slope.
    variables = all_names(each.variables for each in first)
    kinds = _commonest([each.kinds for each in first])
    states, news = _stacked(first, variables, kinds, edges)
    taught = [(r.slices.outputs, t.totals) for r, t in zip(records, first, strict=False)]
    outputs = all_names(names for names, _ in taught)
    totals = stack(outputs, taught, edges - 1, carry=False)
    lengths = np.zeros((len(first), edges - 1))
    for row, each in zip(lengths, first, strict=True):
        row[: len(each.times) - 1] = np.diff(each.times)
    start, logs = starts.pop(), [each.logs for each in first]
    return Trails(
        start,
        lengths,
        variables,
        states,
        kinds,
        news,
        outputs,
        totals,
        logs,
        complete,
        later,
        subjects(records[0].signs, "draws read"),
    )


def _commonest(kinds: list[tuple[Column, ...]]) -> list[Column]:
    """A distribution whose shape keeps changing has other kinds in every run."""
    common = dict(Counter(chain(*kinds)).most_common(constants.MOST_KINDS))
    return [each for each in all_names(kinds) if each in common]


def _stacked(
    trails: Sequence[Trail], variables: list[Column], kinds: list[Column], edges: int
) -> tuple[Floats, Floats]:
    states = stack(variables, ((each.variables, each.states) for each in trails), edges, carry=True)
    return states, stack(
        kinds, ((each.kinds, each.news) for each in trails), edges - 1, carry=False
    )


def without_news(runs: SlicedRuns) -> Trails:
    """For runs that have no trails: their monitors alone, for the courses of outputs."""
    first = slice(constants.MOST_TEACHERS)
    totals = np.stack([runs.sums[first], runs.weights[first]], axis=-1)
    count, slices = totals.shape[:2]
    nothing, lengths = np.empty((count, slices, 0)), np.ones((count, slices))
    complete = np.ones(count, bool)
    return Trails(runs.start, lengths, [], nothing, [], nothing, runs.outputs, totals, [], complete)
