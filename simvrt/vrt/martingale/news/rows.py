"""The totals and the means that a modeller might take of the rows of a log."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Ints
from simvrt.recording.news import trail

_MOST_PAIRED = 12  # fields
_MOST_TIMES_PAIRED = 6  # among more, a span begins at the first time or at the one just before
_SHARES_OVER = np.array([0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.55, 0.7, 0.9])
# The limits that people choose: round numbers, and those of clocks and calendars.
_ROUND = np.union1d(
    np.outer(10.0 ** np.arange(-2, 5), [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8]),
    [7, 12, 14, 24, 28, 45, 48, 72, 90, 120, 180, 240, 480],
)
_MOST_ROUND = 30
_MOST_LEVELS = 50  # of a field of whole numbers, each of which may be a limit
_SAMPLE = 5000  # rows, which are enough to choose limits by
_LIKE_A_CLOCK = 0.95  # a field's correlation with the slice of its row
_OFTEN_LATER = 0.2  # of the rows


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


class Part(NamedTuple):
    """One run's log, and its length at each edge. A log by entity has no such lengths."""

    run: int
    log: trail.Log
    sizes: Floats | None


class _Values(NamedTuple):
    """Per row, NaN where a row does not count."""

    label: str
    values: Floats
    steps: int  # that it took to get them
    ends: Floats | None = None  # the times at which they came about, if the log tells

    def derived(self, label: str, values: Floats) -> "_Values":
        return _Values(label, values, 2, self.ends)


class Rows:
    """Those of one log, or of several alike, in all the runs. `lengths` is run × slice."""

    def __init__(self, name: str, parts: list[Part], lengths: Floats) -> None:
        self._name, self._shape = name, lengths.shape
        self._edges = lengths.max(axis=0)[:-1].cumsum()
        names = list(dict.fromkeys(field for part in parts for field in part.log.fields))
        table = np.concatenate([_laid_out(part.log, names) for part in parts])
        self._fields = dict(zip(names, table.T.copy(), strict=True))
        self._runs = np.concatenate([np.full(len(part.log.rows), part.run) for part in parts])
        self._added: Ints = np.concatenate([_slices_added(part) for part in parts])
        if (begun := self._fields.pop(trail.BEGUN, None)) is not None:
            self._added = self._slices_of(begun)
        self._finished = self._fields.pop(trail.FINISHED, None)
        self._rows = self._summed(np.ones(len(self._runs)), self._added)

    def candidates(self) -> Iterator[Candidate]:
        for each in _derived(self._fields, self._added):
            ends = self._finished if each.ends is None else each.ends
            later = None if ends is None else np.maximum(self._slices_of(ends), self._added)
            for own in self._mean_and_sum(each, self._added):
                moved = None if later is None else partial(self._moved, own, each.values, later)
                yield own._replace(is_logged=True, when_finished=moved)
            if each.ends is not None and later is not None and self._differ(each.values, later):
                yield from self._mean_and_sum(each._replace(label=f"{each.label}, ended"), later)
        paired = list(self._fields.items())[:_MOST_PAIRED]
        totals = {label: self._summed(values, self._added) for label, values in paired}
        for top, bottom in permutations(totals, 2):
            name = f"{top} over {bottom} in {self._name}"
            yield Candidate(name, totals[top], totals[bottom], 1, is_logged=True)

    def _mean_and_sum(self, each: _Values, slices: Ints) -> Iterator[Candidate]:
        sums, missing = self._summed(each.values, slices), np.isnan(each.values)
        is_all = slices is self._added and not missing.any()
        counts = self._rows if is_all else self._summed(~missing * 1.0, slices)
        for word, weights in ("mean", counts), ("sum", None):
            name = f"the {word} of {each.label} in {self._name}"
            yield Candidate(name, sums, weights, each.steps)

    def _differ(self, values: Floats, later: Ints) -> bool:
        counted = ~np.isnan(values)
        return bool((later > self._added)[counted].sum() > _OFTEN_LATER * counted.sum())

    def _moved(self, candidate: Candidate, values: Floats, later: Ints, start: int) -> Candidate:
        values = np.where(self._added >= start, values, np.nan)
        counts = self._summed(~np.isnan(values) * 1.0, later)
        return candidate._replace(
            name=f"{candidate.name}, when finished",
            sums=self._summed(values, later),
            weights=None if candidate.weights is None else counts,
        )

    def _slices_of(self, times: Floats) -> Ints:
        return np.asarray(self._edges.searchsorted(times))

    def _summed(self, values: Floats, slices: Ints) -> Floats:
        runs, count = self._shape
        known = np.where(np.isnan(values), 0, values)
        sums = np.bincount(self._runs * count + slices, known, runs * count)
        return sums.reshape(runs, count).astype(np.float32)


def _laid_out(log: trail.Log, names: list[str]) -> Floats:
    table = np.full((len(log.rows), len(names)), np.nan, np.float32)
    table[:, [names.index(field) for field in log.fields]] = log.rows
    return table


def _slices_added(part: Part) -> Ints:
    if part.sizes is None:
        return np.zeros(len(part.log.rows), np.intp)
    kept = np.minimum.accumulate(part.sizes[::-1])[::-1]  # if it has been cleared
    return kept[1:-1].searchsorted(np.arange(len(part.log.rows)), side="right")


def _derived(fields: dict[str, Floats], slices: Ints) -> Iterator[_Values]:
    fields = {name: _without_placeholders(values) for name, values in fields.items()}
    varying = {name: each for name, each in fields.items() if _varies(each)}
    classes = {name: each == 1 for name, each in varying.items() if np.isin(each, (0, 1)).all()}
    others = {name: each for name, each in varying.items() if name not in classes}
    times = {name: each for name, each in others.items() if _is_like_a_clock(each, slices)}
    for name, values in fields.items():
        yield _Values(f"field {name}", values, 0)
        if np.isnan(values).any():
            yield _Values(f"having {name}", ~np.isnan(values) * 1.0, 1, times.get(name))
    spans = list(_spans(times))
    yield from spans
    amounts = [_Values(name, each, 0) for name, each in others.items() if name not in times]
    for each in amounts + spans:
        yield from _limited(each)
    for label, members in list(classes.items())[:_MOST_PAIRED]:
        for each in amounts + spans:
            for word, chosen in ("", members), ("not ", ~members):
                values = np.where(chosen, each.values, np.nan)
                yield each.derived(f"{each.label} where {word}{label}", values)
        for name in sorted(classes.keys() - {label}):
            yield _Values(f"{name} where {label}", np.where(members, classes[name], np.nan), 2)


def _without_placeholders(values: Floats) -> Floats:
    """A field that is never negative but for one value, such as -1, has that for "not yet"."""
    negative = values[values < 0]
    is_placeholder = len(negative) and not np.ptp(negative) and (values % 1 > 0).any()
    return np.where(values < 0, np.nan, values) if is_placeholder else values


def _spans(times: dict[str, Floats]) -> Iterator[_Values]:
    """The times from one field to a later one."""
    leads = {}
    for pair in combinations(times, 2):
        if _varies(span := times[pair[1]] - times[pair[0]]):
            lead = float(np.nanmean(span))
            leads[pair if lead > 0 else pair[::-1]] = abs(lead), np.count_nonzero(~np.isnan(span))
    for second in times:
        own = {first: lead for (first, to), lead in leads.items() if to == second}
        firsts = sorted(own, key=lambda first: own[first])
        if len(times) > _MOST_TIMES_PAIRED:
            most = max((count for _, count in own.values()), default=0)
            firsts = [first for first in firsts if own[first][1] > most / 2]
            firsts = list(dict.fromkeys(firsts[:1] + firsts[-1:]))
        for first in firsts:
            span = times[second] - times[first]
            yield _Values(f"the time from {first} to {second}", span, 1, times[second])


def _limited(each: _Values) -> Iterator[_Values]:
    """As with a share over a target, or the share of days on which a ward is just full."""
    name, values, missing = each.label, each.values, np.isnan(each.values)
    sample = values[~missing][:: len(values) // _SAMPLE + 1]
    levels = np.unique(sample)
    is_count = len(levels) <= _MOST_LEVELS and not (levels % 1).any()
    for limit in levels[:-1] if is_count else _limits(sample):
        yield each.derived(f"{name} > {limit:.6g}", np.where(missing, values, values > limit))
    for level in levels[1:] if is_count else ():
        at_most = np.where(values <= level, values == level, np.nan)
        yield each.derived(f"{name} = {level:.6g} where no more", at_most)
    yield each.derived(f"{name} where positive", np.where(values > 0, values, np.nan))
    yield each.derived(f"the positive part of {name}", np.maximum(values, 0))


def _limits(sample: Floats) -> Floats:
    """Round ones among the values, and others where those leave a gap."""
    quantiles = np.quantile(sample, 1 - _SHARES_OVER[::-1])
    round_ones = _ROUND[(quantiles[0] <= _ROUND) & (quantiles[-1] >= _ROUND)][-_MOST_ROUND:]
    gaps = [
        low for low, high in pairwise(quantiles) if not np.ptp(_ROUND.searchsorted([low, high]))
    ]
    return np.unique([0, *round_ones, *gaps])


def _varies(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return len(known) > 1 and bool(np.ptp(known))


def _is_like_a_clock(values: Floats, slices: Ints) -> bool:
    known = ~np.isnan(values)
    return bool(
        np.ptp(slices[known]) and np.corrcoef(values[known], slices[known])[0, 1] > _LIKE_A_CLOCK
    )
