"""The totals and the means of a trail that an end-of-run output may repeat."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import permutations

import numpy as np

from simvrt.arrays import Floats
from simvrt.recording.news import trail
from simvrt.vrt.grid import all_names
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.news.rows import Candidate, Part, Rows
from simvrt.vrt.martingale.news.trails import Trails

_MOST_PAIRED = 12  # variables
_ALL = "all "
_RANK = re.compile(r"'|\d+")  # what tells like variables apart


def candidates(trails: Trails) -> Iterator[Candidate]:
    runs = min(len(trails.totals), constants.MOST_TEACHERS)
    for column, name in enumerate(trails.outputs):
        sums, weights = np.moveaxis(trails.totals[:runs, :, column], -1, 0)
        yield Candidate(name, sums, weights if weights.any() else None, is_monitor=True)
        yield Candidate(f"the sum of {name}", sums, steps=1)
        yield Candidate(f"the count of {name}", weights, steps=1)
    yield from _of_states(trails, runs)
    yield from _of_logs(trails, runs)


def _of_states(trails: Trails, runs: int) -> Iterator[Candidate]:
    changes, lengths = {}, trails.lengths[:runs]
    for column, variable in enumerate(trails.variables):
        if variable.measure == trail.ENDED:
            yield Candidate(
                f"the ends of {variable.place}", np.diff(trails.states[:runs, :, column])
            )
    for name, (kind, states) in _counts(trails, runs).items():
        yield Candidate(f"the average of {name}", _middles(states) * lengths, lengths, 1)
        # One that changes just once has been given the output itself, after the run.
        if kind == trail.VARIABLE and np.count_nonzero(np.diff(states[:, 1:]), axis=1).max() > 1:
            changes[name] = _changes(states)
            yield Candidate(name, changes[name])
    growing = [name for name in changes if changes[name].min() >= 0]
    growing.sort(key=lambda name: not name.startswith(_ALL))
    for top, bottom in permutations(growing[:_MOST_PAIRED], 2):
        yield Candidate(f"{top} over {bottom}", changes[top], changes[bottom], 1)


def _counts(trails: Trails, runs: int) -> dict[str, tuple[str, Floats]]:
    """Those that move, and the sums of those that are alike, each with its kind."""
    counts = {
        variable.place: (variable.kind, trails.states[:runs, :, column].astype(float))
        for column, variable in enumerate(trails.variables)
        if variable.measure == trail.COUNT and np.ptp(trails.states[:runs, 1:, column])
    }
    return counts | {
        name: (counts[members[0]][0], np.sum([counts[each][1] for each in members], axis=0))
        for name, members in _alike(counts).items()
    }


def _of_logs(trails: Trails, runs: int) -> Iterator[Candidate]:
    logs, lengths = trails.logs[:runs], trails.lengths[:runs]
    sizes = {
        variable.place: trails.states[:runs, :, column]
        for column, variable in enumerate(trails.variables)
        if variable.kind == trail.VARIABLE
    }
    names = all_names([tuple(each) for each in logs])
    for name, members in ({each: [each] for each in names} | _alike(names)).items():
        parts = [
            Part(run, own[each], sizes[each][run] if each in sizes else None)
            for run, own in enumerate(logs)
            for each in members
            if each in own
        ]
        yield from Rows(name, parts, lengths).candidates()


def _alike(names: Iterable[str]) -> dict[str, list[str]]:
    """Such as one field of several objects, or the items of one list."""
    families = defaultdict(list)
    for name in names:
        families[_ALL + _RANK.sub("", name)].append(name)
    return {name: members for name, members in families.items() if len(members) > 1}


def _middles(states: Floats) -> Floats:
    middles: Floats = (states[:, 1:] + states[:, :-1]) / 2
    return middles


def _changes(states: Floats) -> Floats:
    """A total that the model sets back once, at the end of its own warm-up, counts from there."""
    changes = np.diff(states, axis=1)
    falls = np.flatnonzero((changes < 0).any(axis=0))
    if len(falls) == 1:
        changes[:, : falls[0]] = 0
        changes[:, falls[0]] = states[:, falls[0] + 1]
    return changes
