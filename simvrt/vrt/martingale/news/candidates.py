"""The totals and the means of a trail that an end-of-run output may repeat."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Ints
from simvrt.recording.news import trail
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.news.trails import Trails

_MOST_PAIRED = 12  # variables or fields
_SHARES_OVER = np.array([0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.55, 0.7])
_MOST_LEVELS = 50  # of a field of whole numbers, each of which may be a limit
_SAMPLE = 5000  # rows, which are enough to choose limits by
_LIKE_A_CLOCK = 0.95  # a field's correlation with the slice of its row


class Candidate(NamedTuple):
    """The ratio of the totals of two run × slice, or with no `weights` the total of one."""

    name: str
    sums: Floats
    weights: Floats | None = None
    steps: int = 0
    is_logged: bool = False  # a row may be filled in long after the slice that it is counted in
    is_monitor: bool = False  # whether it is the output of that name
    # Given a start: the rows from there on, each counted when its process ended.
    when_finished: Callable[[int], "Candidate"] | None = None


def candidates(trails: Trails) -> Iterator[Candidate]:
    runs = min(len(trails.totals), constants.MOST_TEACHERS)
    for column, name in enumerate(trails.outputs):
        sums, weights = np.moveaxis(trails.totals[:runs, :, column], -1, 0)
        yield Candidate(name, sums, weights if weights.any() else None, is_monitor=True)
        yield Candidate(f"the sum of {name}", sums, steps=1)
        yield Candidate(f"the count of {name}", weights, steps=1)
    changes, lengths = {}, trails.lengths[:runs]
    for column, variable in enumerate(trails.variables):
        states = trails.states[:runs, :, column].astype(float)
        if variable.measure == trail.ENDED:
            yield Candidate(f"the ends of {variable.place}", np.diff(states))
        if variable.measure != trail.COUNT or not np.ptp(states[:, 1:]):
            continue
        name = variable.place
        yield Candidate(f"the average of {name}", _middles(states) * lengths, lengths, 1)
        if variable.kind == trail.VARIABLE:
            changes[name] = _changes(states)
            yield Candidate(name, changes[name])
            logs = [each.get(name) for each in trails.logs[:runs]]
            yield from _Rows(name, logs, states, lengths).candidates() if any(logs) else ()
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


class _Rows:
    """Those of one log in all the runs. `sizes` is its length, as run × edge."""

    def __init__(
        self, name: str, logs: list[trail.Log | None], sizes: Floats, lengths: Floats
    ) -> None:
        self._name, self._shape = name, lengths.shape
        names = list(dict.fromkeys(field for log in logs if log for field in log.fields))
        kept = np.minimum.accumulate(sizes[:, ::-1], axis=1)[:, ::-1]  # if it has been cleared
        tables, places = [], []
        for run, log in enumerate(logs):
            if log:
                table = np.full((len(log.rows), len(names)), np.nan, np.float32)
                table[:, [names.index(field) for field in log.fields]] = log.rows
                added = kept[run, 1:-1].searchsorted(np.arange(len(table)), side="right")
                times = table[:, names.index(trail.FINISHED)] if trail.FINISHED in log.fields else 0
                finished = np.maximum(lengths[run, :-1].cumsum().searchsorted(times), added)
                tables.append(table)
                places.append([np.full(len(table), run), added, finished])
        self._runs, self._added, self._finished = np.hstack(places)
        self._fields = dict(zip(names, np.concatenate(tables).T.copy(), strict=True))
        self._are_finished = self._fields.pop(trail.FINISHED, None) is not None
        self._rows = self._summed(np.ones(len(self._runs)), self._added)

    def candidates(self) -> Iterator[Candidate]:
        for label, values, steps in _derived(self._fields, self._added):
            sums, missing = self._summed(values, self._added), np.isnan(values)
            counts = self._summed(~missing * 1.0, self._added) if missing.any() else self._rows
            for word, weights in ("mean", counts), ("sum", None):
                name = f"the {word} of {label} in {self._name}"
                own = Candidate(name, sums, weights, steps, is_logged=True)
                later = partial(self._when_finished, own, values) if self._are_finished else None
                yield own._replace(when_finished=later)
        paired = list(self._fields.items())[:_MOST_PAIRED]
        totals = {label: self._summed(values, self._added) for label, values in paired}
        for top, bottom in permutations(totals, 2):
            name = f"{top} over {bottom} in {self._name}"
            yield Candidate(name, totals[top], totals[bottom], 1, is_logged=True)

    def _when_finished(self, candidate: Candidate, values: Floats, start: int) -> Candidate:
        values = np.where(self._added >= start, values, np.nan)
        counts = self._summed(~np.isnan(values) * 1.0, self._finished)
        return candidate._replace(
            name=f"{candidate.name}, when finished",
            sums=self._summed(values, self._finished),
            weights=None if candidate.weights is None else counts,
        )

    def _summed(self, values: Floats, slices: Ints) -> Floats:
        runs, count = self._shape
        known = np.where(np.isnan(values), 0, values)
        sums = np.bincount(self._runs * count + slices, known, runs * count)
        return sums.reshape(runs, count).astype(np.float32)


def _derived(fields: dict[str, Floats], slices: Ints) -> Iterator[tuple[str, Floats, int]]:
    """Values per row, NaN where a row does not count, and the steps that it took to get them."""
    yield from ((f"field {name}", values, 0) for name, values in fields.items())
    for name, values in fields.items():
        if np.isnan(values).any():
            yield f"having {name}", ~np.isnan(values) * 1.0, 1
    fields = {name: each for name, each in fields.items() if _varies(each)}
    classes = {name: each == 1 for name, each in fields.items() if np.isin(each, (0, 1)).all()}
    amounts = {name: each for name, each in fields.items() if name not in classes}
    times = [name for name, each in amounts.items() if _is_like_a_clock(each, slices)]
    for first, second in combinations(times[: _MOST_PAIRED // 2], 2):
        if _varies(span := amounts[second] - amounts[first]):
            amounts[f"{first} to {second}"] = span = span * np.sign(np.nanmean(span))
            yield f"the time from {first} to {second}", span, 1
    amounts = {name: each for name, each in amounts.items() if name not in times}
    for name, values in amounts.items():
        yield from _limited(name, values)
    for label, members in list(classes.items())[:_MOST_PAIRED]:
        for name, values in amounts.items():
            yield f"{name} where {label}", np.where(members, values, np.nan), 2
            yield f"{name} where not {label}", np.where(members, np.nan, values), 2
        for name in sorted(classes.keys() - {label}):
            yield f"{name} where {label}", np.where(members, classes[name], np.nan), 2


def _limited(name: str, values: Floats) -> Iterator[tuple[str, Floats, int]]:
    """As with a share over a target, or the share of days on which a ward is just full."""
    missing = np.isnan(values)
    sample = values[~missing][:: len(values) // _SAMPLE + 1]
    levels = np.unique(sample)
    is_count = len(levels) <= _MOST_LEVELS and not (levels % 1).any()
    limits = levels[:-1] if is_count else np.union1d(np.quantile(sample, 1 - _SHARES_OVER), 0)
    for limit in limits:
        yield f"{name} > {limit:.6g}", np.where(missing, values, values > limit), 2
    for level in levels[1:] if is_count else ():
        at_most = np.where(values <= level, values == level, np.nan)
        yield f"{name} = {level:.6g} where no more", at_most, 2
    yield f"{name} where positive", np.where(values > 0, values, np.nan), 2
    yield f"the positive part of {name}", np.maximum(values, 0), 2


def _varies(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return len(known) > 1 and bool(np.ptp(known))


def _is_like_a_clock(values: Floats, slices: Ints) -> bool:
    known = ~np.isnan(values)
    return bool(
        np.ptp(slices[known]) and np.corrcoef(values[known], slices[known])[0, 1] > _LIKE_A_CLOCK
    )
