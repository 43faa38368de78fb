"""Inverse CDFs whose parameters may change from one draw to the next.

Each is written once, over a namespace `m` of functions: numpy's for arrays, or Python's for one
value, which is several times quicker there.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from simvrt import streams
from simvrt.streams import Distribution
from simvrt.streams.adapted import Frozen

_LARGEST_TABLE = 256

SCALAR = SimpleNamespace(
    log1p=math.log1p,
    exp=math.exp,
    sqrt=math.sqrt,
    ndtri=NormalDist().inv_cdf,
    floor=math.floor,
    whole=int,
    where=lambda condition, a, b: a if condition else b,
)
ARRAY = SimpleNamespace(
    log1p=np.log1p,
    exp=np.exp,
    sqrt=np.sqrt,
    ndtri=special.ndtri,
    floor=lambda x: np.floor(x).astype(np.int64),
    whole=lambda x: x.astype(np.int64),
    where=np.where,
)


class Family(NamedTuple):
    rule: str  # what the parameters must satisfy, for the error
    valid: Callable[..., Any]
    ppf: Callable[..., Any]  # of m, the uniform and the parameters
    law: Callable[..., Distribution | None]  # the same at fixed parameters; it may refuse them


def _stats() -> Any:
    from scipy import stats  # slow to import, and seldom needed

    return stats


def _triangular(m: Any, u: Any, low: Any, mode: Any, high: Any) -> Any:
    rising = low + m.sqrt(u * (high - low) * (mode - low))
    return m.where(rising < mode, rising, high - m.sqrt((1 - u) * (high - low) * (high - mode)))


def _poisson(m: Any, u: Any, mean: Any) -> Any:
    above = np.ceil(np.fmax(special.pdtrik(u, mean), 0))
    below = np.maximum(above - 1, 0)
    return m.whole(np.where(special.pdtr(below, mean) >= u, below, above))


def _geometric(m: Any, u: Any, p: Any) -> Any:
    with np.errstate(divide="ignore"):  # at p = 1
        return m.whole(np.maximum(np.ceil(np.log1p(-u) / np.log1p(-p)), 1))


def _table(weights: Any, start: int = 0) -> Distribution | None:
    if len(weights) > _LARGEST_TABLE:
        return None
    return streams.Discrete(values=range(start, start + len(weights)), weights=weights)


def from_scipy(name: str, rule: str, valid: Callable[..., Any], discrete: bool = False) -> Family:
    def ppf(m: Any, u: Any, *parameters: Any) -> Any:
        values = getattr(_stats(), name).ppf(u, *parameters)
        return m.whole(values) if discrete else values

    return Family(
        rule, valid, ppf, lambda *parameters: Frozen(getattr(_stats(), name)(*parameters))
    )


def _located(name: str) -> Family:
    return from_scipy(name, "scale > 0", lambda loc, scale: scale > 0)


UNIT = Family("", lambda: True, lambda m, u: u, lambda: None)
UNIFORM = Family(
    "finite ends, with low <= high",
    lambda low, high: low <= high,
    lambda m, u, low, high: low + (high - low) * u,
    lambda low, high: streams.Uniform(low=low, high=high),
)
EXPONENTIAL = Family(
    "scale >= 0",
    lambda scale: scale >= 0,
    lambda m, u, scale: -m.log1p(-u) * scale,
    lambda scale: streams.Exponential(mean=scale),
)
NORMAL = Family(
    "a standard deviation >= 0",
    lambda mean, sd: sd >= 0,
    lambda m, u, mean, sd: mean + sd * m.ndtri(u),
    lambda mean, sd: streams.Normal(mean=mean, sd=sd),
)
LOGNORMAL = Family(
    "sigma >= 0",
    lambda mu, sigma: sigma >= 0,
    lambda m, u, mu, sigma: m.exp(mu + sigma * m.ndtri(u)),
    lambda mu, sigma: streams.Lognormal(mu=mu, sigma=sigma),
)
TRIANGULAR = Family(
    "a mode between the ends",
    lambda low, mode, high: (low <= mode) & (mode <= high),
    _triangular,
    lambda low, mode, high: streams.Triangular(low=low, mode=mode, high=high),
)
GAMMA = Family(
    "shape >= 0 and scale >= 0",
    lambda shape, scale: (shape >= 0) & (scale >= 0),
    lambda m, u, shape, scale: m.where(shape > 0, special.gammaincinv(shape, u), 0.0) * scale,
    lambda shape, scale: streams.Gamma(shape=shape, scale=scale),
)
BETA = Family(
    "both shapes > 0",
    lambda a, b: (a > 0) & (b > 0),
    lambda m, u, a, b: special.betaincinv(a, b, u),
    lambda a, b: streams.Beta(alpha=a, beta=b),
)
WEIBULL = Family(
    "shape > 0 and scale >= 0",
    lambda shape, scale: (shape > 0) & (scale >= 0),
    lambda m, u, shape, scale: scale * (-m.log1p(-u)) ** (1 / shape),
    lambda shape, scale: streams.Weibull(shape=shape, scale=scale),
)
PARETO = Family(
    "shape > 0",
    lambda shape, low: shape > 0,
    lambda m, u, shape, low: (1 - u) ** (-1 / shape) + (low - 1),
    lambda shape, low: Frozen(_stats().lomax(shape, low)),
)
POISSON = Family(
    "lam from 0 to 1e9",
    lambda mean: (mean >= 0) & (mean <= 1e9),
    _poisson,
    lambda mean: streams.Poisson(mean=mean),
)
INTEGERS = Family(
    "a range that is not empty, of at most 2**48 values",
    lambda low, count: (count > 0) & (count <= 2**48),
    lambda m, u, low, count: low + m.floor(u * count),
    lambda low, count: _table([1] * min(count, _LARGEST_TABLE + 1), low),
)
WEIGHTED = Family(
    "weights that are 0 or more, with a finite sum above 0",
    lambda weights: min(weights) >= 0 and 0 < sum(weights) < math.inf,
    lambda m, u, weights: m.whole((totals := np.cumsum(weights))[:-1].searchsorted(u * totals[-1])),
    _table,
)
BINOMIAL = from_scipy(
    "binom",
    "a whole n >= 0, and p from 0 to 1",
    lambda n, p: (n >= 0) & (n % 1 == 0) & (p >= 0) & (p <= 1),
    True,
)._replace(law=lambda n, p: streams.Bernoulli(p=p) if n == 1 else Frozen(_stats().binom(n, p)))
GEOMETRIC = Family(
    "0 < p <= 1",
    lambda p: (p > 0) & (p <= 1),
    _geometric,
    lambda p: Frozen(_stats().geom(p)) if p < 1 else None,
)
NEGATIVE_BINOMIAL = from_scipy(
    "nbinom", "n > 0 and 0 < p <= 1", lambda n, p: (n > 0) & (p > 0) & (p <= 1), True
)
STUDENT = from_scipy("t", "df > 0", lambda df: df > 0)
LAPLACE, LOGISTIC, GUMBEL = map(_located, ("laplace", "logistic", "gumbel_r"))
