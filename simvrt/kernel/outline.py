"""The distribution of many values, in a table whose size does not grow with their number.

A few of the values are kept as *knots*, among them the least and the greatest. The weight at each
knot and between each two is exact. Only where it lies between two knots is lost, and it is taken
to lie evenly there. So a table needs no scale, and tables of different runs can be added.

A value that comes more than once is a knot besides. Were its weight spread out, every run would err
in the same direction, and more runs would not help.
"""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from simvrt.arrays import Floats, Ints

KNOTS = 160  # at most, in a run's outline
MOST_TIES = 1024  # repeated values that are knots besides
SAME = 1e-9  # of their size; values that differ by less are one, as differences of times may be
_SINGLE = 1.5  # a weight of observations that is less than this is that of one
FINE_KNOTS = 4096  # in one that is still to be added to, or that pools all runs
_ALL_BUT_ROUNDING = 1 - 1e-12
_RAREST_LOG_ODDS = 11  # a share of 1 in 60,000
_TRUE = np.array([True])


class Outline:
    """Each row of `table` is a value, the weight at it, and that between it and the value before.

    An observation has the weight 1, and a level's value that of the time for which it held. Rows
    with no weight between them may come in any order.
    """

    def __init__(self, table: Floats) -> None:
        self.table = table

    def __reduce__(self) -> tuple[type, tuple[Floats]]:
        return Outline, (self.table,)  # without what is cached

    @property
    def weight(self) -> float:
        return float(self.table[:, 1:].sum())

    def up_to(self, values: Floats) -> Floats:
        """The weight at or below each of these values."""
        return np.asarray(np.interp(values, *self._curve))

    def below(self, values: Floats) -> Floats:
        knots, weights = self._curve
        return np.asarray(np.interp(-values, -knots[::-1], weights[::-1]))

    def quantiles(self, shares: Floats) -> Floats:
        """For each share, the least value with that much of the weight at or below it."""
        knots, weights = self._curve
        wanted = np.where(shares < 1, shares * _ALL_BUT_ROUNDING, 1) * weights[-1]
        found = np.interp(-wanted, -weights[::-1], knots[::-1])
        return np.asarray(np.where(shares < 1, found, knots[-1]))

    def quantile(self, share: float) -> float:
        return float(self.quantiles(np.array([share]))[0]) if len(self.table) else np.nan

    @property
    def _curve(self) -> tuple[Floats, Floats]:
        """The corners of the cumulative weight: below each knot, and then with it."""
        table = self._in_order
        if not len(table):
            return np.zeros(1), np.zeros(1)
        return table[:, 0].repeat(2), table[:, :0:-1].cumsum()

    @cached_property
    def _in_order(self) -> Floats:
        values = self.table[:, 0]
        if (values[:-1] <= values[1:]).all():
            return self.table
        return self.table[values.argsort(kind="stable")]


EMPTY = Outline(np.empty((0, 3)))


def of_observations(values: Floats, knots: int) -> Outline:
    """Of values that have the weight 1 each."""
    values = np.sort(values)
    ranks = (_shares(knots) * (len(values) - 1)).astype(np.intp)
    chosen = _distinct(values, ranks, knots, _ties(values, None, _SINGLE))
    return _through(chosen, values.searchsorted(chosen), values.searchsorted(chosen, "right"))


def of_weighted(values: Floats, weights: Floats, knots: int) -> Outline:
    order = values.argsort(kind="stable")
    values, before = values[order], np.append(0, weights[order].cumsum())
    chosen = _distinct(values, _ranks(before, knots), knots, _ties(values, before, 0))
    return _through(
        chosen, before[values.searchsorted(chosen)], before[values.searchsorted(chosen, "right")]
    )


def pooled(outlines: Sequence[Outline], is_timed: bool, knots: int = FINE_KNOTS) -> Outline:
    """Of all their values together."""
    rows = np.concatenate([each.table for each in (EMPTY, *outlines)])
    if not len(rows):
        return EMPTY
    values, at, between = rows[rows[:, 0].argsort(kind="stable")].T
    ties = _ties(values, np.append(0, at.cumsum()), 0 if is_timed else _SINGLE)
    chosen = _distinct(values, _ranks(np.append(0, (at + between).cumsum()), knots), knots, ties)
    below, up_to = np.zeros((2, len(chosen)))
    for each in outlines:
        below += each.below(chosen)
        up_to += each.up_to(chosen)
    return _through(chosen, below, up_to)


def _ranks(before: Floats, knots: int) -> Ints:
    """`before` holds the weight before each of the ordered values, and then that of all."""
    return np.asarray(before[1:-1].searchsorted(_shares(knots) * before[-1]))


def _distinct(values: Floats, ranks: Ints, knots: int, ties: Floats) -> Floats:
    """The knots among ordered values: all if they are few, and else the ties and these ranks.

    To them come the neighbours of evenly spaced points, so that no weight is spread over a wide
    stretch that holds none, as between the two peaks of a mixture.
    """
    is_new = values[1:] != values[:-1]
    if np.count_nonzero(is_new) < knots:
        return values.compress(np.concatenate([_TRUE, is_new]))
    steps = _steps(knots)
    after = values.searchsorted(values[0] * (1 - steps) + values[-1] * steps)
    places = np.concatenate([[len(values) - 1], ranks, after, after - 1])
    chosen = np.concatenate([values.take(places, mode="clip"), ties])
    chosen.sort()
    return chosen.compress(np.concatenate([_TRUE, chosen[1:] != chosen[:-1]]))


def _ties(values: Floats, before: Floats | None, single: float) -> Floats:
    """The heaviest of the ordered values that weigh more than a `single` one, by their two ends.

    `before` is the weight before each, or None if they all have the weight 1.
    """
    is_new = values[1:] - values[:-1] > SAME * np.abs(values[1:])
    if before is None and is_new.all():
        return values[:0]
    (edges,) = np.concatenate([_TRUE, is_new, _TRUE]).nonzero()
    totals = edges if before is None else before[edges]
    weights = totals[1:] - totals[:-1]
    (tied,) = (weights > single).nonzero()
    if len(tied) > MOST_TIES:
        tied = tied[np.argsort(-weights[tied], kind="stable")[:MOST_TIES]]
    return values.take(np.concatenate([edges[tied], edges[tied + 1] - 1]))


def _through(knots: Floats, below: Floats | Ints, up_to: Floats | Ints) -> Outline:
    table = np.zeros((len(knots), 3))
    table[:, 0], table[:, 1], table[1:, 2] = knots, up_to - below, below[1:] - up_to[:-1]
    return Outline(table)


@cache
def _shares(knots: int) -> Floats:
    """Evenly spaced for the middle, and in log odds for the tails."""
    log_odds = np.linspace(-_RAREST_LOG_ODDS, _RAREST_LOG_ODDS, knots * 3 // 5 - 1)
    return np.concatenate([np.linspace(0, 1, knots // 5), 1 / (1 + np.exp(-log_odds))])


@cache
def _steps(knots: int) -> Floats:
    return np.linspace(0, 1, knots // 10 + 2)[1:-1]
