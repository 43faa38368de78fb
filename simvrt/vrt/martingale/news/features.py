"""The states and the news that a fit uses, chosen and scaled by the runs that it learns from.

Columns that are alike, such as the stays of all classes in one ward, are added up. The sum is a
*main* feature, and each member gets a feature of its own for how it differs. So a rare class
borrows the slope of the others, unless its own data say otherwise.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Ints, Mask
from simvrt.recording.news import spots, trail
from simvrt.recording.news.trail import Column
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.shrinkage import TINY

_NEGLIGIBLE = 1e-3  # of a variance
_SAME = 0.97  # a squared correlation
_CANCELLED = 0.3  # a sum is scaled by at least this share of its members' spread
_SELDOM_FALLS = 0.02  # of the slices; a variable that falls in fewer is a total, and no state
_FEW_MONITORS = 10  # more than these are taken to be alike


class Mixing(NamedTuple):
    """Turns the trails' columns into features of about unit size."""

    matrix: Floats  # column × feature
    measures: list[str]  # per feature
    main: Mask

    def chosen(self, features: Ints) -> "Mixing":
        measures = [self.measures[each] for each in features]
        return Mixing(self.matrix[:, features], measures, self.main[features])

    def leading(self, measure: str) -> Mask:
        """The first few main features of this measure. Only those are multiplied by others."""
        own = self.main & np.array([each == measure for each in self.measures], dtype=bool)
        first: Mask = own & (own.cumsum() <= constants.MOST_LEADING)
        return first


def mixing_of_news(kinds: list[Column], news: Floats, leaky: set[str]) -> Mixing:
    """`news` is run × slice × kind. A `leaky` source counts when it is drawn, and not later."""
    rows = news.reshape(-1, len(kinds)).astype(float)
    products = rows.T @ rows / len(rows)
    places = {column: place for place, column in enumerate(kinds)}
    late: dict[str, float] = defaultdict(float)
    for column, place in places.items():
        if column.kind in spots.LATE and column.measure == trail.NEWS_OF_UNIFORM:
            late[column.source] += products[place, place] * (column.source not in leaky)

    def product(column: Column, first: str, second: str) -> float:
        a, b = (places.get(column._replace(measure=each)) for each in (first, second))
        return 0.0 if a is None or b is None else float(products[a, b])

    def is_useful(column: Column) -> bool:
        plain, uniform = trail.NEWS, trail.NEWS_OF_UNIFORM
        spread = product(column, uniform, uniform)
        if column.kind == spots.DRAWN and late[column.source]:
            return False
        if column.kind in spots.LATE and not 0 < _NEGLIGIBLE * late[column.source] < spread:
            return False
        repeats = _SAME * spread * product(column, plain, plain)
        return column.measure != uniform or product(column, plain, uniform) ** 2 < repeats

    def group(column: Column) -> Hashable:
        if column.kind in spots.LATE:
            return column.kind, column.place, column.measure
        return column.source, "=" in column.place and column.place, column.measure

    def floor(column: Column) -> float:
        by_crowd = column.measure == trail.NEWS_BY_CROWD
        return product(column, trail.NEWS, trail.NEWS) ** 0.5 if by_crowd else 0.0

    used = {column: floor(column) for column in kinds if is_useful(column)}
    mixing = _mixing(kinds, used, products, group)
    squares = np.square(rows @ mixing.matrix)
    support = squares.sum(axis=0) ** 2 / (np.square(squares).sum(axis=0) + TINY)  # in slices
    order = np.lexsort((-support, ~mixing.main))
    return mixing.chosen(
        order[support[order] >= constants.LEAST_SUPPORT][: constants.MOST_FEATURES]
    )


def mixing_of_states(variables: list[Column], states: Floats, length: float) -> Mixing:
    """`states` is run × edge × variable, of runs that last so long."""
    rows = (states - states.mean(axis=0)).reshape(-1, len(variables)).astype(float)
    products = rows.T @ rows / len(rows)
    means = dict(zip(variables, states.mean(axis=(0, 1)).tolist(), strict=True))
    many = sum(column.kind == trail.MONITOR for column in variables) > _FEW_MONITORS

    def group(column: Column) -> Hashable:
        is_alike = many and column.kind in (trail.MONITOR, spots.QUEUE)
        return column.kind, is_alike or column.place, column.measure

    def floor(column: Column) -> float:
        """One process, or its work. What varies by less is not blown up to look important."""
        if column.measure == trail.COUNT:
            return float(column.kind not in (trail.VARIABLE, trail.MONITOR))
        work, count = (means.get(column._replace(measure=m), 0) for m in (trail.WORK, trail.COUNT))
        return work / count if count else 0.0

    varies = products.diagonal() > 1e-10 * (states**2).mean(axis=(0, 1), dtype=float)
    is_wanted = are_states(variables, states) | _are_long_waits(variables, states, length)
    usable = zip(variables, varies & is_wanted, strict=True)
    mixing = _mixing(variables, {each: floor(each) for each, ok in usable if ok}, products, group)
    mixing = mixing.chosen(np.argsort(~mixing.main, kind="stable"))
    new = _independent(mixing.matrix.T @ products @ mixing.matrix)
    return mixing.chosen(new[: constants.MOST_FEATURES])


def are_states(variables: list[Column], states: Floats) -> Mask:
    """As against the ages and the running totals."""
    falls = (np.diff(states, axis=1) < 0).mean(axis=(0, 1)) >= _SELDOM_FALLS
    is_own = np.array([each.kind == trail.VARIABLE for each in variables], dtype=bool)
    grows = [each.measure in (trail.AGE, trail.ENDED) for each in variables]
    # The items of a list whose length changes have no lasting meaning.
    moving = {each.place for each, moves in zip(variables, falls, strict=True) if moves}
    shifts = [each.place.rpartition("[")[0] in moving for each in variables]
    ok: Mask = ((falls & ~np.array(shifts, dtype=bool)) | ~is_own) & ~np.array(grows, dtype=bool)
    return ok


def _are_long_waits(variables: list[Column], states: Floats, length: float) -> Mask:
    """The ages in a queue that is far behind at the end. They tell whose waits will still count."""
    last = dict(zip(variables, states[:, -1].mean(axis=0).tolist(), strict=True))
    limits = (last.get(each._replace(measure=trail.COUNT), 0) * length for each in variables)
    return np.array(
        [
            each.measure == trail.AGE and last[each] > constants.LONG_WAIT * limit > 0
            for each, limit in zip(variables, limits, strict=True)
        ],
        dtype=bool,
    )


def _mixing(
    columns: Sequence[Column],
    floors: dict[Column, float],
    products: Floats,
    group: Callable[[Column], Hashable],
) -> Mixing:
    """Of the columns that have a floor, which is the least that each may be divided by."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for place, column in enumerate(columns):
        if column in floors and products[place, place] > 0:
            groups[group(column)].append(place)
    features: list[tuple[list[int], float, bool]] = []
    for members in groups.values():
        own = products[np.ix_(members, members)]
        spread = max(own.sum(), _CANCELLED**2 * own.trace()) ** 0.5
        scale = float(max(spread, np.mean([floors[columns[each]] for each in members])))
        features.append((members, scale, True))
        features += [([each], scale, False) for each in members if len(members) > 1]
    matrix = np.zeros((len(columns), len(features)), np.float32)
    for place, (members, scale, _) in enumerate(features):
        matrix[members, place] = 1 / scale
    measures = [columns[members[0]].measure for members, _, _ in features]
    return Mixing(matrix, measures, np.array([main for *_, main in features], dtype=bool))


def _independent(products: Floats) -> Ints:
    """The features that add something to those before them, and that vary enough to matter."""
    left, sizes, kept = products.copy(), products.diagonal(), []
    for place, size in enumerate(sizes):
        if size > constants.FAINTEST_STATE and left[place, place] > _NEGLIGIBLE * size:
            kept.append(place)
            left -= np.outer(left[place], left[place]) / (left[place, place] + TINY)
    return np.array(kept, dtype=np.intp)
