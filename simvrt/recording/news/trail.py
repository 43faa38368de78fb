"""The news of a run, slice by slice, and its state at each edge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Mask
from simvrt.recording.packing import changed, derived, foldable, held, on_grid, rows_of, shared

# What a column holds of its spot. See `spots.Spot`.
NEWS, NEWS_BY_CROWD, NEWS_OF_UNIFORM = "news", "news by crowd", "news of uniform"
COUNT, WORK, WORK_BY_CROWD = "count", "work", "work by crowd"
AGE = "age"  # in place of the work of processes that are not delayed: their time there so far
ENDED = "ended"  # in place of their work by crowd
FINISHED = "(finished)"  # a field of a log: when the last process that was given the row ended
BY_ENTITY = " by entity"  # ends the name of a log of events that was turned into a row per entity
BEGUN = "(begun)"  # a field of such a log: the time of the entity's first event
# The kinds of column that have no spot.
MONITOR, VARIABLE = "monitor", "variable"


class Column(NamedTuple):
    kind: str
    source: str
    place: str
    measure: str


class Log(NamedTuple):
    """A list of the model's, at the end of the run. Its length is among the states."""

    fields: tuple[str, ...]
    rows: Floats


@foldable("states", "news")
@dataclass(frozen=True)
class Trail:
    """Its edges lie on the grid of the run's `Slices`, or on a finer one.

    A trail that is not `complete` was given up after its last edge. Only the first runs of a study
    are learned from, and the others have no `totals` or `logs`.
    """

    ticks: Floats
    width: float
    times: Floats
    complete: bool
    variables: tuple[Column, ...]
    states: Floats  # edge × variable
    kinds: tuple[Column, ...]
    news: Floats  # slice × kind
    totals: Floats  # slice × output of the `Slices` × (sum, count or time)
    logs: dict[str, Log]

    def coarsened(self, width: float) -> "Trail":
        """As `Slices.coarsened`."""
        keep = on_grid(self.ticks, width)
        if keep.all():
            return changed(self, width=width)
        keep = shared(keep)
        return changed(
            self,
            ticks=shared(self.ticks[keep]),
            width=width,
            times=shared(self.times[keep]),
            states=derived(held(self, "states"), rows_of, keep),
            news=derived(held(self, "news"), _added, keep),
            totals=_added(self.totals, keep) if len(self.totals) else self.totals,
        )


def _added(rows: Floats, keep: Mask) -> Floats:
    return np.add.reduceat(rows, np.flatnonzero(keep)[:-1])
