"""When in a run an output came about, if the model only gives it at the end.

Such an output is nearly always a total or a mean of something that the trail has slice by slice: a
monitor, a variable, or a field of a log. It may leave out a warm-up of the model's own. So many
such *candidates* are tried, from many starts, and the one that agrees best over the runs is taken.
A wrong choice loses gain, and cannot bias an estimate.
"""

import math
from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Ints
from simvrt.recording.news import trail
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.news.trails import Trails
from simvrt.vrt.martingale.shrinkage import TINY

_STARTS = 16  # that every candidate is tried from; the best are then tried from each edge
_FINALISTS = 12
_LATEST_START = 0.7  # of the run
_LATE = 0.03  # of the run; what is always 0 for longer has a warm-up of its own
_EXACT = 1e-4  # of the variance; among candidates that leave less, the simplest wins
_MOST_CANDIDATES = 3000
_MOST_PAIRED = 12  # variables or fields
_SHARES_OVER = 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.55, 0.7
# What a candidate must gain in log likelihood, for each step by which it is more involved.
_STEP = 2.0


class Candidate(NamedTuple):
    """The ratio of the totals of two run × slice, or with no `weights` the total of one."""

    name: str
    sums: Floats
    weights: Floats | None = None
    steps: int = 0
    is_logged: bool = False  # a row may be filled in long after the slice that it is counted in
    is_monitor: bool = False  # whether it is the output of that name


class Course(NamedTuple):
    name: str
    start: int  # the edge from which it counts
    parts: Floats  # run × slice, from the very first; those from `start` on add up to the output
    slope: float = 1  # by which the candidate was multiplied
    fit: float = 1  # the share of the output's variance that it explains
    is_monitor: bool = True  # over the window of the runs, so that it has that output's noise too
    # Per run, if it is a mean or a count. A total of anything else may be a cost, with a fine that
    # no run has met.
    occasions: float = 0


def course_of_monitor(trails: Trails, output: str, seen: Ints) -> Course:
    sums, weights = np.moveaxis(trails.totals[:, :, trails.outputs.index(output)], -1, 0)
    return Course(output, trails.start, parts_of(sums, weights, trails.start, seen))


def parts_of(sums: Floats, weights: Floats | None, start: int, seen: Ints) -> Floats:
    """What each slice adds to a total, or to first order to a ratio."""
    if weights is None or not (weight := weights[seen, start:].sum()):
        return sums
    parts: Floats = (sums - weights * (sums[seen, start:].sum() / weight)) * (len(seen) / weight)
    return parts


class Courses:
    def __init__(self, trails: Trails) -> None:
        found = sorted(_candidates(trails), key=lambda each: each.steps)
        self._candidates = [each for each in found if each.sums.any()][:_MOST_CANDIDATES]
        self._given, last = trails.start, int(_LATEST_START * (trails.totals.shape[1] - 1))
        self._edges = np.union1d(np.arange(last + 1), self._given)
        self._starts = np.union1d(np.linspace(0, last, _STARTS).astype(int), self._given)
        self._steps = np.array([each.steps for each in self._candidates])
        self._logged = np.array([each.is_logged for each in self._candidates], dtype=bool)
        tails: dict[int, Floats] = {}
        self._values = np.array([_values(each, self._starts, tails) for each in self._candidates])

    def best(self, y: Floats, seen: Ints) -> list[Course]:
        """By the runs with these numbers; none if chance would explain the agreement.

        After one from a log comes the best from elsewhere.
        """
        if not self._candidates or len(seen) < 2 or not np.ptp(y[seen]):
            return []
        y = y[seen]
        scores = self._scores(self._values[:, :, seen], y, self._starts).max(axis=1)
        order = np.argsort(_STEP * self._steps - scores, kind="stable")
        others = order[~self._logged[order]]
        finalists = [order[:_FINALISTS], others[:_FINALISTS]]
        found = [self._finest(numbers, y, seen) for numbers in finalists if len(numbers)]
        if not found[0][0].is_logged:
            del found[1:]
        by_chance = math.log(len(self._candidates)) + 1
        clear = [(candidate, start) for candidate, start, score in found if score > by_chance]
        courses = [self._course(candidate, start, y, seen) for candidate, start in clear]
        return [each for each in courses if each.slope]

    def _finest(self, numbers: Ints, y: Floats, seen: Ints) -> tuple[Candidate, int, float]:
        values = np.array([_values(self._candidates[each], self._edges, {}) for each in numbers])
        scores = self._scores(values[:, :, seen], y, self._edges)
        scores -= _STEP * self._steps[numbers, None]
        place, edge = np.unravel_index(scores.argmax(), scores.shape)
        return self._candidates[numbers[place]], int(self._edges[edge]), float(scores.max())

    def _course(self, candidate: Candidate, start: int, y: Floats, seen: Ints) -> Course:
        parts = parts_of(candidate.sums, candidate.weights, start, seen)
        totals = parts[seen, start:].sum(axis=1, dtype=float)
        own, deviations = totals - totals.mean(), y - y.mean()
        slope = float((own @ deviations) / (own @ own + TINY))
        fit = float(slope * (own @ deviations) / (deviations @ deviations))
        sums = candidate.sums[seen, start:]
        is_plain = candidate.weights is not None or not (sums % 1).any()
        first = int(candidate.sums[seen].any(axis=0).argmax())
        return Course(
            candidate.name,
            max(start, first if first > _LATE * parts.shape[1] else 0),
            slope * parts.astype(float),
            slope,
            fit,
            candidate.is_monitor and start == self._given,
            is_plain * np.count_nonzero(sums) / len(seen),
        )

    def _scores(self, values: Floats, y: Floats, starts: Ints) -> Floats:
        """Candidate × start: the log likelihood that y is the value, a multiple, or on any line.

        From few runs, many candidates lie on some line by chance, but hardly one on the first two.
        """
        own, deviations = values - values.mean(axis=2, keepdims=True), y - y.mean()
        total = deviations @ deviations
        left = (
            ((values - y) ** 2).sum(axis=2),
            y @ y - (values @ y) ** 2 / ((values**2).sum(axis=2) + TINY),
            total - (own @ deviations) ** 2 / ((own**2).sum(axis=2) + TINY),
        )
        scores = [
            -(len(y) - fitted) / 2 * np.log(np.maximum(each / total, _EXACT))
            for fitted, each in enumerate(left)
        ]
        best: Floats = np.max(scores, axis=0) - _STEP * (starts != self._given)
        return best


def _values(candidate: Candidate, starts: Ints, tails: dict[int, Floats]) -> Floats:
    """Start × run. `tails` keeps the totals, since many candidates share theirs."""

    def totals(parts: Floats) -> Floats:
        if id(parts) not in tails:
            tails[id(parts)] = parts[:, ::-1].cumsum(axis=1, dtype=float)[:, ::-1].T[starts]
        return tails[id(parts)]

    if candidate.weights is None:
        return totals(candidate.sums)
    weights = totals(candidate.weights)
    return totals(candidate.sums) / np.where(weights == 0, math.inf, weights)


def _candidates(trails: Trails) -> Iterator[Candidate]:
    runs = min(len(trails.totals), constants.MOST_TEACHERS)
    for column, name in enumerate(trails.outputs):
        sums, weights = np.moveaxis(trails.totals[:runs, :, column], -1, 0)
        yield Candidate(name, sums, weights if weights.any() else None, is_monitor=True)
        yield Candidate(f"the sum of {name}", sums, steps=1)
        yield Candidate(f"the count of {name}", weights, steps=1)
    changes, lengths = {}, trails.lengths[:runs]
    for column, variable in enumerate(trails.variables):
        states = trails.states[:runs, :, column].astype(float)
        if variable.measure != trail.COUNT or not np.ptp(states[:, 1:]):
            continue
        name = variable.place
        yield Candidate(f"the average of {name}", _middles(states) * lengths, lengths, 1)
        if variable.kind == trail.VARIABLE:
            changes[name] = _changes(states)
            yield Candidate(name, changes[name])
            yield from _of_log(name, trails.logs[:runs], states)
    growing = [name for name in changes if changes[name].min() >= 0][:_MOST_PAIRED]
    for top, bottom in permutations(growing, 2):
        yield Candidate(f"{top} over {bottom}", changes[top], changes[bottom], 1)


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


def _of_log(name: str, logs: list[dict[str, trail.Log]], lengths: Floats) -> Iterator[Candidate]:
    own = [each.get(name) for each in logs]
    names = list(dict.fromkeys(field for log in own if log for field in log.fields))
    if not names:
        return
    runs, slices = len(own), lengths.shape[1] - 1
    kept = np.minimum.accumulate(lengths[:, ::-1], axis=1)[:, ::-1]  # should it have been cleared
    tables, places = [], []
    for run, log in enumerate(own):
        if log:
            table = np.full((len(log.rows), len(names)), np.nan, np.float32)
            table[:, [names.index(field) for field in log.fields]] = log.rows
            edges = kept[run].searchsorted(np.arange(len(table)), side="right")
            tables.append(table)
            places.append(run * slices + edges.clip(1, slices) - 1)
    cells = np.concatenate(places)

    def summed(values: Floats) -> Floats:
        sums = np.bincount(cells, np.where(np.isnan(values), 0, values), runs * slices)
        return sums.reshape(runs, slices).astype(np.float32)

    fields = dict(zip(names, np.concatenate(tables).T.copy(), strict=True))
    rows = summed(np.ones(len(cells)))
    for label, values, steps in _derived(fields):
        sums, missing = summed(values), np.isnan(values)
        counts = summed(~missing) if missing.any() else rows
        yield Candidate(f"the mean of {label} in {name}", sums, counts, steps, True)
        yield Candidate(f"the sum of {label} in {name}", sums, None, steps, True)
    totals = {label: summed(fields[label]) for label in names[:_MOST_PAIRED]}
    for top, bottom in permutations(totals, 2):
        yield Candidate(f"{top} over {bottom} in {name}", totals[top], totals[bottom], 1, True)


def _derived(fields: dict[str, Floats]) -> Iterator[tuple[str, Floats, int]]:
    """Values per row, NaN where a row does not count, and the steps that it took to get them."""
    fields = {name: each for name, each in fields.items() if _varies(each)}
    classes = {name: each == 1 for name, each in fields.items() if np.isin(each, (0, 1)).all()}
    amounts = {name: fields[name] for name in fields if name not in classes}
    yield from ((f"field {name}", values, 0) for name, values in fields.items())
    times = [name for name, each in amounts.items() if _is_like_a_clock(each)][: _MOST_PAIRED // 2]
    for first, second in combinations(times, 2):
        span = amounts[second] - amounts[first]
        if _varies(span):
            span *= np.sign(np.nanmean(span))
            amounts[f"{first} to {second}"] = span
            yield f"the time from {first} to {second}", span, 1
    for name, values in amounts.items():
        if name in times:
            continue
        known = values[~np.isnan(values)]
        limits = np.quantile(known[:: len(known) // 5000 + 1], np.subtract(1, _SHARES_OVER))
        for limit in np.union1d(limits, 0):
            yield f"{name} > {limit:.3g}", np.where(np.isnan(values), values, values > limit), 2
        yield f"{name} where positive", np.where(values > 0, values, np.nan), 2
        yield f"the positive part of {name}", np.maximum(values, 0), 2
    for label, members in list(classes.items())[:_MOST_PAIRED]:
        for name, values in (fields | amounts).items():
            if name != label and name not in times:
                yield f"{name} where {label}", np.where(members, values, np.nan), 2
                yield f"{name} where not {label}", np.where(members, np.nan, values), 2


def _varies(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return len(known) > 1 and bool(np.ptp(known))


def _is_like_a_clock(values: Floats) -> bool:
    """Whether neighbouring rows are far more alike than any two."""
    known = values[~np.isnan(values)].astype(float)
    return bool(np.abs(np.diff(known)).mean() < 0.15 * known.std())
