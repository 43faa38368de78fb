"""When in a run an output came about, if the model only gives it at the end.

Such an output is nearly always a total or a mean of something that the trail has slice by slice: a
monitor, a variable, or a field of a log. It may leave out a warm-up of the model's own. So many
such *candidates* are tried, from many starts, and the one that agrees best over the runs is taken.
A wrong choice loses gain, and cannot bias an estimate.
"""

import math
from heapq import nsmallest
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Ints
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.news.candidates import candidates
from simvrt.vrt.martingale.news.rows import Candidate
from simvrt.vrt.martingale.news.trails import Trails
from simvrt.vrt.martingale.shrinkage import TINY

_STARTS = 16  # that every candidate is tried from; the best are then tried from each edge
_FINALISTS = 12
_LATEST_START = 0.7  # of the run
_LATE = 0.03  # of the run; what is always 0 for longer has a warm-up of its own
_EXACT = 1e-4  # of the variance; among candidates that leave less, the simplest wins
_MOST_CANDIDATES = 4000
_MOST_TERMS, _RUNS_PER_TERM = 5, 3
# What a candidate must gain in log likelihood, for each step by which it is more involved.
_STEP = 2.0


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
        found = (each for each in candidates(trails) if each.sums.any())
        self._candidates = nsmallest(_MOST_CANDIDATES, found, key=lambda each: each.steps)
        self._given, last = trails.start, int(_LATEST_START * (trails.totals.shape[1] - 1))
        self._edges = np.union1d(np.arange(last + 1), self._given)
        self._starts = np.union1d(np.linspace(0, last, _STARTS).astype(int), self._given)
        self._steps = np.array([each.steps for each in self._candidates])
        self._logged = np.array([each.is_logged for each in self._candidates], dtype=bool)
        tails: dict[int, Floats] = {}
        self._values = np.array([_values(each, self._starts, tails) for each in self._candidates])

    def best(self, y: Floats, seen: Ints) -> list[Course]:
        """By the runs with these numbers; none if chance would explain the agreement.

        After one from a log come the best from elsewhere, and the same log by when its rows were
        finished. Only a fit can tell which follows the news most closely.
        """
        if not self._candidates or len(seen) < 2 or not 1e-100 < np.ptp(y[seen]) < 1e100:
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
        if clear and (finished := clear[0][0].when_finished):
            clear.append((finished(clear[0][1]), clear[0][1]))
        courses = [self._course(candidate, start, y, seen) for candidate, start in clear]
        if not courses or courses[0].fit < constants.REPEATS:
            courses[:0] = self._sum(found[0][1] if clear else self._given, y, seen, by_chance)
        return [each for each in courses if each.slope]

    def _sum(self, start: int, y: Floats, seen: Ints, by_chance: float) -> list[Course]:
        """As for a cost with several parts: the candidates that together clearly agree, if any."""
        others = self._values[:, np.abs(self._starts - start).argmin()][:, seen]
        chosen: list[int] = []
        gains = [0.0]
        for _ in range(min(_MOST_TERMS, len(y) // _RUNS_PER_TERM)):
            columns = np.vstack([np.ones(len(y)), others[chosen]])
            scores = _scores_of_one_more(columns, others, y) - _STEP * self._steps
            chosen.append(int(scores.argmax()))
            gains.append(gains[-1] + scores.max() - by_chance)
        terms = [self._candidates[each] for each in chosen[: np.argmax(gains)]]
        if len(terms) < 2:
            return []
        parts = np.array([parts_of(each.sums, each.weights, start, seen) for each in terms], float)
        totals = parts[:, seen, start:].sum(axis=2).T
        slopes = np.linalg.lstsq(totals - totals.mean(axis=0), y - y.mean())[0]
        name, fit = " and ".join(each.name for each in terms), np.var(totals @ slopes) / y.var()
        return [Course(name, start, np.tensordot(slopes, parts, 1), 1, float(fit), False)]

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


def _scores_of_one_more(columns: Floats, others: Floats, y: Floats) -> Floats:
    """What each row of `others` adds to the log likelihood of a regression on the `columns`."""
    basis = np.linalg.qr(columns.T)[0]
    left, own = y - basis @ (basis.T @ y), others - (others @ basis) @ basis.T
    sizes = (own**2).sum(axis=1) + 1e-12 * (others**2).sum(axis=1) + TINY
    floor = _EXACT * len(y) * y.var()
    after = np.maximum(left @ left - (own @ left) ** 2 / sizes, floor)
    scores: Floats = (len(y) - len(columns) - 1) / 2 * np.log(max(left @ left, floor) / after)
    return scores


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
