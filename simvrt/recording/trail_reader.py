"""Reads the spots, the monitors' states and the model's variables at each edge."""

from functools import lru_cache
from typing import Any

import numpy as np

from simvrt.arrays import Floats
from simvrt.recording.journal import Journal
from simvrt.recording.news import trail
from simvrt.recording.news.follower import Follower
from simvrt.recording.news.logs import log_of
from simvrt.recording.news.spots import DELAY
from simvrt.recording.news.trail import Column, Trail
from simvrt.recording.packing import single
from simvrt.recording.rows import Rows

_OF_NEWS = trail.NEWS, trail.NEWS_BY_CROWD, trail.NEWS_OF_UNIFORM
_OF_DELAYS = trail.COUNT, trail.WORK, trail.WORK_BY_CROWD
_OF_OTHERS = trail.COUNT, trail.AGE, trail.ENDED
_MOST_SPOTS = 256
_LARGEST = 1e15


class TrailReader:
    def __init__(self, follower: Follower, journal: Journal) -> None:
        self._follower, self._journal = follower, journal
        self._spots, self._monitors, self._variables = Rows(0), Rows(0), Rows(0)

    def take(self) -> None:
        if self._follower.spots.is_open:
            self._follower.pass_edge(len(self._follower.spots.all) + len(self._journal.states))
            self._read_spots()
            self._read_states()

    def has_slices(self) -> bool:
        return self._spots._rows > 1

    def is_on(self) -> bool:
        return self._follower.spots.is_open

    def _read_spots(self) -> None:
        spots, now = self._follower.spots.all, self._follower.time()
        count = min(len(spots), _MOST_SPOTS)
        self._spots.width = 6 * count
        row = self._spots.next_row()
        for index in range(count):
            spot, at = spots[index], 6 * index
            row[at], row[at + 1], row[at + 2] = spot.news, spot.news_by_crowd, spot.news_of_uniform
            row[at + 3], row[at + 4], row[at + 5] = spot.count, spot.work, spot.work_by_crowd
            spot.news = spot.news_by_crowd = spot.news_of_uniform = 0.0
            if spot.name[0] is DELAY:  # they are counted anew at each edge
                spot.count = spot.work = spot.work_by_crowd = 0.0
            else:
                row[at + 4] = spot.count * now - spot.since if spot.count else 0.0
                row[at + 5] = spot.ended
        self._spots.keep_row()

    def _read_states(self) -> None:
        self._monitors.width = len(self._journal.states)
        row = self._monitors.next_row()
        for index in range(self._monitors.width):
            row[index] = self._journal.state(index)
        self._monitors.keep_row()
        variables = self._follower.variables
        variables.search()
        self._variables.width = len(variables.found)
        row = self._variables.next_row()
        for index in range(self._variables.width):
            variable = variables.found[index]
            row[index] = variable.reading()
        self._variables.keep_row()

    def result(self, ticks: Floats, width: float, times: Floats, totals: Floats) -> Trail:
        """The arguments are as in the run's `Slices`, before any are merged."""
        follower, table = self._follower, self._spots.table()
        follower.stop()
        edges, count = len(table), table.shape[1] // 6
        table = table.reshape(edges, count, 2, 3)
        news = table[1:, :, 0].reshape(edges - 1, 3 * count)
        parts = table[:, :, 1].reshape(edges, 3 * count), self._monitors.table()
        states = np.hstack([*parts, self._variables.table()])
        has_news, varies = news.any(axis=0), states.any(axis=0)
        kinds, variables = _columns(
            tuple([spot.name for spot in follower.spots.all[:count]]),
            tuple(self._journal.states[: self._monitors.width]),
            tuple([each.name for each in follower.variables.found]),
        )
        return Trail(
            ticks=ticks[:edges],
            width=width,
            times=times[:edges],
            complete=edges == len(ticks),
            variables=tuple(variables[varies]),
            states=_single(states.compress(varies, axis=1)),
            kinds=tuple(kinds[has_news]),
            news=_single(news.compress(has_news, axis=1)),
            totals=_single(np.diff(totals[:edges], axis=0)),
            logs={},
        )

    def logs(self) -> dict[str, trail.Log]:
        variables, origin = self._follower.variables, self._follower.env.origin
        entries = variables.finished.items()
        finished = {key: time - origin for key, (alive, time) in entries if alive() is not None}
        sizes = self._variables.table()[1:].T  # a list that never grew is a table of inputs
        grown = [
            each for each, own in zip(variables.found, sizes, strict=True) if own[-1] > own.min()
        ]
        found = {each.name: log_of(each.value(), finished) for each in grown}
        return {name: log for name, log in found.items() if log}


def _single(values: Floats) -> Floats:
    """0 where single precision would not hold its square."""
    return single(values, _LARGEST)


@lru_cache(maxsize=64)
def _columns(
    spots: tuple[tuple[str, str, str], ...], monitors: tuple[str, ...], variables: tuple[str, ...]
) -> tuple[Any, Any]:
    """Those of the news and those of the states, as arrays. Most runs have the same."""
    kinds = [_column(*spot, measure) for spot in spots for measure in _OF_NEWS]
    states = [
        _column(*spot, measure)
        for spot in spots
        for measure in (_OF_DELAYS if spot[0] == DELAY else _OF_OTHERS)
    ]
    states += [_column(trail.MONITOR, "", name, trail.COUNT) for name in monitors]
    states += [_column(trail.VARIABLE, "", name, trail.COUNT) for name in variables]
    return np.fromiter(kinds, object), np.fromiter(states, object)


_column = lru_cache(maxsize=4096)(Column)  # so that the runs share them
