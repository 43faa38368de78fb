"""The ways in which a distribution can change, and the likelihood score of each.

In the usual families every such score is a weighted sum of a few *statistics* T of the value, such
as x and log x. Since the derivative of E[T] is the covariance of T with the score, the weights are
that derivative times the inverse of T's covariance matrix. So a family needs no formula but its T.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from simvrt.arrays import Floats
from simvrt.errors import UsageError
from simvrt.recording import exposure
from simvrt.recording.controls.scores import branches, scores_for
from simvrt.recording.exposure import ONE, Direction, Term
from simvrt.streams import continuous as c
from simvrt.streams.discrete import Bernoulli, Poisson, table_of
from simvrt.streams.distribution import Affine, Distribution, unscaled

_STEP = 1e-5  # of a parameter, for a numerical derivative
_NORMAL_SCORES = np.linspace(-7, 7, 561)  # sums over these are good to many digits
_FINE = (np.arange(20_000) + 0.5) / 20_000  # likewise, for a function of a uniform that jumps
_NEW = 1e-8  # of a variance; an axis that adds less repeats the others
_ENDS = "low", "high"


def _log(x: Floats) -> Floats:
    return np.log(np.maximum(x, 1e-300))


def _of_lognormal(law: Any, x: Floats) -> list[Floats]:
    normal = (_log(x) - law.mu) / law.sigma
    return [normal, normal * normal]


def _of_weibull(law: Any, x: Floats) -> list[Floats]:
    depth = (x / law.scale) ** law.shape
    return [depth, (log := _log(depth)), depth * log]


def _of_beta(law: Any, x: Floats) -> list[Floats]:
    share = (x - law.low) / (law.high - law.low)
    return [_log(share), np.log(np.maximum(1 - share, 1e-16))]


_STATISTICS: dict[type, Callable[[Any, Floats], list[Floats]]] = {
    c.Exponential: lambda law, x: [x / law.mean],
    c.Erlang: lambda law, x: [x / law.mean],
    c.Gamma: lambda law, x: [x / law.mean, _log(x / law.mean)],
    c.Normal: lambda law, x: [(z := (x - law.mean) / law.sd), z * z],
    c.Lognormal: _of_lognormal,
    c.Weibull: _of_weibull,
    c.Beta: _of_beta,
}


class Changes(NamedTuple):
    """Those of one distribution. The source's name is "" in their terms."""

    statistics: Callable[[Floats], Floats]  # of the values: a row of ones, then T less its mean
    directions: tuple[Direction, ...]
    rows: int = 1  # of the statistics


def changes_of(distribution: Distribution | None) -> Changes:
    if distribution is None:
        return Changes(_ones, ())
    with suppress(np.linalg.LinAlgError, UsageError), np.errstate(all="ignore"):
        found = _Law(distribution).changes()
        terms = (term for each in found.directions for term in each.score + each.products)
        if all(math.isfinite(number) for *_, number in terms):
            return found
    return Changes(_ones, (Direction(exposure.FACTOR, "", 1),))  # as with extreme parameters


def of_a_branch(distribution: Distribution | None, chance: float, context: str) -> Direction:
    """For bare uniforms that are only ever compared with this, whose context has that control."""
    own = ((chance > _FINE) - chance) / (chance * (1 - chance))
    products = scores_for(distribution).of(_FINE, _FINE) @ own / len(own)
    score = (context, 0, 1 / (chance * (1 - chance)))
    own_products = (context, 0, 1), *_terms(products)
    return Direction(exposure.CHANCE, "", chance, (score,), own_products, can_pair=False)


def _ones(x: Floats) -> Floats:
    return np.ones((1, len(x)))


def _terms(numbers: Floats, first: int = 0, step: int = 1) -> tuple[Term, ...]:
    return tuple(("", first + step * place, x) for place, x in enumerate(numbers.tolist()) if x)


class _Law:
    """A distribution as a table of values with their probabilities."""

    def __init__(self, distribution: Distribution) -> None:
        self._law, self._base = distribution, unscaled(distribution)
        self._table = table_of(distribution)
        if self._table:
            self._p = self._table.probabilities
            self._u = np.cumsum(self._p) - self._p / 2
        else:
            self._u, self._p = special.ndtr(_NORMAL_SCORES), np.exp(-(_NORMAL_SCORES**2) / 2)
            self._p /= self._p.sum()
        self._x = distribution.ppf(self._u)
        self._unscaled = self._as_base(self._x)
        self._scores = scores_for(distribution).of(self._u, self._x)
        self._has_statistics = type(self._base) in _STATISTICS
        # What the likelihood scores are sums of.
        self._basis = self._raw(self._x) if self._has_statistics else self._scores
        self._means = self._basis @ self._p
        self._basis = self._basis - self._means[:, None]
        self._covariance = (self._basis * self._p) @ self._basis.T

    def changes(self) -> Changes:
        parameters = list(self._parameters())
        directions = *self._main(), *parameters, *self._of_data()
        if self._has_statistics:
            return Changes(self._statistics, directions, 1 + len(self._means))
        return Changes(_ones, directions)

    def _as_base(self, x: Floats) -> Floats:
        law = self._law
        return (x - law.shift) / law.factor if isinstance(law, Affine) else x

    def _raw(self, x: Floats) -> Floats:
        return np.array(_STATISTICS[type(self._base)](self._base, self._as_base(x)))

    def _statistics(self, x: Floats) -> Floats:
        rows = np.ones((1 + len(self._means), len(x)))
        np.subtract(self._raw(x), self._means[:, None], out=rows[1:])
        return rows

    def _main(self) -> Iterator[Direction]:
        law, table = self._law, self._table
        if isinstance(self._base, Poisson) and law.variance:
            yield self._with_score(exposure.MEAN, "", 1, self._unscaled - self._base.mean)
        elif table and branches(law) > 1:
            outcomes = [str(each) for each in np.asarray(self._x).tolist()]
            for label in list(dict.fromkeys(outcomes))[branches(law) == 2 :]:
                chosen = np.array([each == label for each in outcomes])
                p = float(self._p[chosen].sum())
                name = "" if isinstance(self._base, Bernoulli) else label
                yield self._with_score(exposure.CHANCE, name, p, (chosen - p) / (p * (1 - p)))
        elif self._x.dtype != object:
            is_scaled = isinstance(self._base, c.Normal) or not getattr(law, "shift", 0)
            if self._has_statistics and is_scaled and not isinstance(self._base, c.Beta):
                moved = self._x * (1 + _STEP), self._x * (1 - _STEP)
                yield self._direction(exposure.FACTOR, "", 1, self._weights(*moved, _STEP))
            else:
                yield Direction(exposure.FACTOR, "", 1)

    def _parameters(self) -> Iterator[Direction]:
        law = self._base
        if isinstance(law, Bernoulli | Poisson) and law.variance:
            own = (self._unscaled - law.mean) / law.variance
            yield self._with_score(exposure.PARAMETER, next(iter(law.parameters)), law.mean, own)
        for name, value in law.parameters.items() if type(law).__module__ == c.__name__ else ():
            if isinstance(value, int | float) and name != "k":
                if self._has_statistics and name not in _ENDS:
                    yield self._direction(exposure.PARAMETER, name, value, self._by(name, value))
                else:
                    yield Direction(exposure.PARAMETER, name, value)

    def _by(self, name: str, value: float) -> Floats:
        step = _STEP * (abs(value) or self._base.sd)
        laws = (with_parameter(self._base, name, value + each) for each in (step, -step))
        up, down = (each.ppf(self._u) for each in laws)
        if isinstance(law := self._law, Affine):
            up, down = law.shift + law.factor * up, law.shift + law.factor * down
        return self._weights(up, down, step)

    def _of_data(self) -> Iterator[Direction]:
        """A fit errs along the scores of its parameters. Resampled data err in every way."""
        span = np.eye(len(self._basis))
        if self._has_statistics:
            span = np.array([self._own_weights(e) for e in self._parameters() if e.score])
        elif isinstance(self._base, Poisson):
            span = span[:1]
        axes: list[Floats] = []
        for each in [*self._powers_within(span), *span] if len(span) else ():
            rest = each - sum(axis * (axis @ self._covariance @ each) for axis in axes)
            size = rest @ self._covariance @ rest
            if size > _NEW * (each @ self._covariance @ each) and len(axes) < len(span):
                axes.append(rest / math.sqrt(size))
                yield self._direction(exposure.DATA, str(len(axes) - 1), 0, axes[-1])

    def _powers_within(self, span: Floats) -> list[Floats]:
        """Axes that start from these mean the same however the law is shifted or scaled."""
        if self._unscaled.dtype.kind not in "fiu":
            return []
        centred = self._unscaled - self._unscaled @ self._p
        inverse = np.linalg.pinv(span @ self._covariance @ span.T, _NEW)
        return [span.T @ inverse @ span @ self._basis @ (self._p * centred**k) for k in (1, 2, 3)]

    def _own_weights(self, direction: Direction) -> Floats:
        weights = np.zeros(len(self._basis))
        for _, number, weight in direction.score:
            weights[ONE - 1 - number] = weight
        return weights

    def _weights(self, up: Floats, down: Floats, step: float) -> Floats:
        slopes = (self._raw(up) - self._raw(down)) @ self._p / (2 * step)
        return np.asarray(np.linalg.solve(self._covariance, slopes))

    def _with_score(self, kind: str, name: str, value: float, score: Floats) -> Direction:
        weights = np.linalg.solve(self._covariance, self._basis @ (self._p * score))
        return self._direction(kind, name, value, weights)

    def _direction(self, kind: str, name: str, value: float, weights: Floats) -> Direction:
        products = self._scores @ (self._p * (weights @ self._basis))
        score = _terms(weights, ONE - 1, -1) if self._has_statistics else _terms(weights)
        can_pair = kind in (exposure.FACTOR, exposure.PARAMETER)
        return Direction(kind, name, float(value), score, _terms(products), can_pair)


def with_parameter(law: Distribution, name: str, value: float) -> Distribution:
    """That of its base, if it is shifted or scaled."""
    if isinstance(law, Affine):
        return with_parameter(law.base, name, value) * law.factor + law.shift
    return type(law)(**law.parameters | {name: value})
