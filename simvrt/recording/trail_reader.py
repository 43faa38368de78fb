"""Reads the spots, the monitors' states and the model's variables at each edge."""

from functools import lru_cache
from typing import Any

import numpy as np

from simvrt.arrays import Floats, Ints
from simvrt.recording.controls import loops
from simvrt.recording.journal import Journal
from simvrt.recording.news import trail
from simvrt.recording.news.follower import Follower
from simvrt.recording.news.logs import logs_of
from simvrt.recording.news.spots import DELAY
from simvrt.recording.news.trail import Column, Trail
from simvrt.recording.rows import Rows

_OF_NEWS = trail.NEWS, trail.NEWS_BY_CROWD, trail.NEWS_OF_UNIFORM
_OF_DELAYS = trail.COUNT, trail.WORK, trail.WORK_BY_CROWD
_OF_OTHERS = trail.COUNT, trail.AGE, trail.ENDED
_MOST_SPOTS = 256
_LARGEST = 1e15  # single precision holds the square of this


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
        follower, spots = self._follower, self._spots.table()
        follower.stop()
        table = np.hstack([spots, self._monitors.table(), self._variables.table()])
        names, of_news, of_states = _columns(
            tuple([spot.name for spot in follower.spots.all[: spots.shape[1] // 6]]),
            tuple(self._journal.states[: self._monitors.width]),
            tuple([each.name for each in follower.variables.found]),
        )
        news, states = loops.used_columns(table[1:], of_news), loops.used_columns(table, of_states)
        edges = len(table)
        return Trail(
            ticks=ticks[:edges],
            width=width,
            times=times[:edges],
            complete=edges == len(ticks),
            variables=tuple(names[states]),
            states=loops.single(table, states, _LARGEST),
            kinds=tuple(names[news]),
            news=loops.single(table[1:], news, _LARGEST),
            totals=_changes(totals[:edges]),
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
        found = [logs_of(each.name, each.value(), finished) for each in grown]
        return {name: log for logs in found for name, log in logs.items()}


def _changes(totals: Floats) -> Floats:
    changes = totals[1:] - totals[:-1]
    rows = changes.reshape(len(changes), changes[0].size)
    return loops.single(rows, np.arange(rows.shape[1]), _LARGEST).reshape(changes.shape)


@lru_cache(maxsize=64)
def _columns(
    spots: tuple[tuple[str, str, str], ...], monitors: tuple[str, ...], variables: tuple[str, ...]
) -> tuple[Any, Ints, Ints]:
    """The names of all, and the places of the news and of the states. Most runs have the same."""
    names = [
        _column(*spot, measure)
        for spot in spots
        for measure in _OF_NEWS + (_OF_DELAYS if spot[0] == DELAY else _OF_OTHERS)
    ]
    names += [_column(trail.MONITOR, "", name, trail.COUNT) for name in monitors]
    names += [_column(trail.VARIABLE, "", name, trail.COUNT) for name in variables]
    is_news = np.array([each.measure in _OF_NEWS for each in names], bool)
    return np.fromiter(names, object), np.flatnonzero(is_news), np.flatnonzero(~is_news)


_column = lru_cache(maxsize=4096)(Column)  # so that the runs share them
