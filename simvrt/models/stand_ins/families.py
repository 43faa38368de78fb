"""The families that the stand-ins draw from: each one's rule, inverse CDF and distribution."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from simvrt import streams
from simvrt.errors import UsageError
from simvrt.recording.news import ladders
from simvrt.streams import Distribution, inverses
from simvrt.streams.adapted import Frozen
from simvrt.streams.inverses import SCALAR

_LARGEST_TABLE = 256


def _as_it_is(*parameters: Any) -> tuple[tuple[Any, ...], float, float]:
    return parameters, 1, 0


class Family:
    def __init__(
        self,
        rule: str,
        count: int,
        valid: Callable[..., Any],
        ppf: Callable[..., Any],
        law: Callable[..., Distribution | None],
        standardized: Callable[..., tuple[tuple[Any, ...], float, float]] = _as_it_is,
    ) -> None:
        self.rule = rule  # what the parameters must satisfy, for the error
        self.count = count  # of the parameters
        self.valid = valid
        self.ppf = ppf  # as in `streams.inverses`
        self.law = law  # the same at fixed parameters; it may refuse them
        # Gives other parameters, and the factor and the shift that turn their values into these.
        self.standardized = standardized
        # For draws whose shape keeps changing, of which a table each would cost too much.
        self.mean: Callable[..., Any] | None = None

    def parameters(self, a: Any, b: Any, c: Any) -> tuple[Any, ...]:
        """Calls pass three, whatever the family, since a tuple costs as much as an inversion."""
        return (a, b, c)[: self.count]

    def accepts(self, a: Any, b: Any, c: Any) -> Any:
        if self.count == 1:
            return self.valid(a)
        if self.count == 2:
            return self.valid(a, b)
        return self.valid(a, b, c) if self.count else True

    def invert(self, u: float, a: Any, b: Any, c: Any) -> Any:
        if self.count == 1:
            return self.ppf(SCALAR, u, a)
        if self.count == 2:
            return self.ppf(SCALAR, u, a, b)
        return self.ppf(SCALAR, u, a, b, c) if self.count else u


def padded(parameters: Sequence[Any]) -> tuple[Any, ...]:
    """The reverse of `Family.parameters`."""
    return (*parameters, None, None, None)[:3]


def law_of(family: Family, parameters: Sequence[Any]) -> Distribution | None:
    """Cached if it can be: every run asks again, and a table costs as much as 1000 draws."""
    try:
        hash(tuple(parameters))
    except TypeError:
        return _law(family, *parameters)
    return _cached_law(family, *parameters)


def _law(family: Family, *parameters: Any) -> Distribution | None:
    try:
        return family.law(*parameters)
    except UsageError:
        return None


_cached_law = lru_cache(maxsize=64, typed=True)(_law)


@lru_cache(maxsize=256)
def ladder_of(family: Family, standard: tuple[Any, ...]) -> ladders.Ladder | None:
    if family is UNIT or family is UNIFORM:
        return ladders.FLAT
    law = law_of(family, standard)
    return None if law is None else ladders.ladder_of(law)


def _stats() -> Any:
    from scipy import stats  # slow to import, and seldom needed

    return stats


def _table(weights: Any, start: int = 0) -> Distribution | None:
    if len(weights) > _LARGEST_TABLE:
        return None
    return streams.Discrete(values=range(start, start + len(weights)), weights=weights)


def from_scipy(
    name: str, rule: str, count: int, valid: Callable[..., Any], discrete: bool = False
) -> Family:
    def ppf(m: Any, u: Any, *parameters: Any) -> Any:
        values = getattr(_stats(), name).ppf(u, *parameters)
        return m.whole(values) if discrete else values

    return Family(
        rule, count, valid, ppf, lambda *parameters: Frozen(getattr(_stats(), name)(*parameters))
    )


def _located(name: str) -> Family:
    return from_scipy(name, "scale > 0", 2, lambda loc, scale: scale > 0)


UNIT = Family("", 0, lambda: True, lambda m, u: u, lambda: None)
UNIFORM = Family(
    "finite ends, with low <= high",
    2,
    lambda low, high: low <= high,
    inverses.uniform,
    lambda low, high: streams.Uniform(low=low, high=high),
    lambda low, high: ((0, 1), high - low, low),
)
EXPONENTIAL = Family(
    "scale >= 0",
    1,
    lambda scale: scale >= 0,
    inverses.exponential,
    lambda scale: streams.Exponential(mean=scale),
    lambda scale: ((1,), scale, 0),
)
NORMAL = Family(
    "a standard deviation >= 0",
    2,
    lambda mean, sd: sd >= 0,
    inverses.normal,
    lambda mean, sd: streams.Normal(mean=mean, sd=sd),
    lambda mean, sd: ((0, 1), sd, mean),
)
LOGNORMAL = Family(
    "sigma >= 0",
    2,
    lambda mu, sigma: sigma >= 0,
    inverses.lognormal,
    lambda mu, sigma: streams.Lognormal(mu=mu, sigma=sigma),
    lambda mu, sigma: ((0, sigma), math.exp(mu), 0),
)
TRIANGULAR = Family(
    "a mode between the ends",
    3,
    lambda low, mode, high: (low <= mode) & (mode <= high),
    inverses.triangular,
    lambda low, mode, high: streams.Triangular(low=low, mode=mode, high=high),
    lambda low, mode, high: ((0, float(mode - low) / float(high - low), 1), high - low, low),
)
GAMMA = Family(
    "shape >= 0 and scale >= 0",
    2,
    lambda shape, scale: (shape >= 0) & (scale >= 0),
    inverses.gamma,
    lambda shape, scale: streams.Gamma(shape=shape, scale=scale),
    lambda shape, scale: ((shape, 1), scale, 0),
)
BETA = Family(
    "both shapes > 0",
    2,
    lambda a, b: (a > 0) & (b > 0),
    inverses.beta,
    lambda a, b: streams.Beta(alpha=a, beta=b),
)
WEIBULL = Family(
    "shape > 0 and scale >= 0",
    2,
    lambda shape, scale: (shape > 0) & (scale >= 0),
    inverses.weibull,
    lambda shape, scale: streams.Weibull(shape=shape, scale=scale),
    lambda shape, scale: ((shape, 1), scale, 0),
)
PARETO = Family(
    "shape > 0",
    2,
    lambda shape, low: shape > 0,
    inverses.pareto,
    lambda shape, low: Frozen(_stats().lomax(shape, low)),
)
POISSON = Family(
    "lam from 0 to 1e9",
    1,
    lambda mean: (mean >= 0) & (mean <= 1e9),
    inverses.poisson,
    lambda mean: streams.Poisson(mean=mean),
)
INTEGERS = Family(
    "a range that is not empty, of at most 2**48 values",
    2,
    lambda low, count: (count > 0) & (count <= 2**48),
    inverses.integers,
    lambda low, count: _table([1] * min(count, _LARGEST_TABLE + 1), low),
)
WEIGHTED = Family(
    "weights that are 0 or more, with a finite sum above 0",
    1,
    lambda weights: min(weights) >= 0 and 0 < sum(weights) < math.inf,
    inverses.weighted,
    _table,
)
BINOMIAL = from_scipy(
    "binom",
    "a whole n >= 0, and p from 0 to 1",
    2,
    lambda n, p: (n >= 0) & (n % 1 == 0) & (p >= 0) & (p <= 1),
    True,
)
BINOMIAL.law = lambda n, p: streams.Bernoulli(p=p) if n == 1 else Frozen(_stats().binom(n, p))
GEOMETRIC = Family(
    "0 < p <= 1",
    1,
    lambda p: (p > 0) & (p <= 1),
    inverses.geometric,
    lambda p: Frozen(_stats().geom(p)) if p < 1 else None,
)
NEGATIVE_BINOMIAL = from_scipy(
    "nbinom", "n > 0 and 0 < p <= 1", 2, lambda n, p: (n > 0) & (p > 0) & (p <= 1), True
)
STUDENT = from_scipy("t", "df > 0", 1, lambda df: df > 0)
LAPLACE, LOGISTIC, GUMBEL = map(_located, ("laplace", "logistic", "gumbel_r"))

LOGNORMAL.mean = lambda mu, sigma: np.exp(mu + sigma * sigma / 2)
TRIANGULAR.mean = lambda low, mode, high: (low + mode + high) / 3
GAMMA.mean = lambda shape, scale: shape * scale
BETA.mean = lambda a, b: a / (a + b)
WEIBULL.mean = lambda shape, scale: scale * special.gamma(1 + 1 / shape)
POISSON.mean = lambda mean: mean
INTEGERS.mean = lambda low, count: low + (count - 1) / 2
WEIGHTED.mean = lambda weights: sum(n * each for n, each in enumerate(weights)) / sum(weights)
BINOMIAL.mean = lambda n, p: n * p
GEOMETRIC.mean = lambda p: 1 / p
NEGATIVE_BINOMIAL.mean = lambda n, p: n * (1 - p) / p
