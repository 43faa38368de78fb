"""The families that a fit tries: each one's maximum-likelihood estimate, as scipy's and as ours."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from simvrt import streams
from simvrt.arrays import Floats
from simvrt.inputs.sample import Sample

Arguments = tuple[float, ...]  # of one of scipy's families
NO_FIT = ArithmeticError, RuntimeError, ValueError  # what an estimate raises if it fails

# The ranges that the searches cover, as logarithms. Each is far wider than real data need.
_LOG_SHAPES = -10, 30  # of a Weibull
_LOG_MARGINS = -25, 3  # from the data to a triangle's end, as a share of the data's range
_LOG_SIZES = -8, 12  # of a negative binomial
_FIRST_MARGIN = 0.4  # over the root of the sample's size, which is how the margins shrink
LEAST_MARGIN = 1e-8  # as a share of the largest value; it survives rounding to ten digits
_MOST_EXTRA_TRIALS = 50  # over the largest count; with more, a binomial is as good as a Poisson


class FittedFamily(NamedTuple):
    law: Any  # scipy's family
    parameters: int  # that are estimated
    needs: str  # of the data
    suits: Callable[[Floats], Any]
    estimate: Callable[[Any, Floats], Arguments]  # of scipy's family and the data
    ours: Callable[..., Any] | None = None  # of scipy's arguments; None keeps scipy's own
    discrete: bool = False
    free: tuple[str | None, ...] = ()  # each argument's kind, if a search can find them
    search: Callable[[Arguments, Sample], Arguments] | None = None  # its own, for censored data


def _from_zero(family: Any, x: Floats) -> Arguments:
    return tuple(family.fit(x, floc=0))


def _weibull(_: Any, x: Floats) -> Arguments:
    """By the one equation for the shape. scipy's general search is twenty times slower."""
    logs = np.log(x / x.max())

    def excess(log_shape: float) -> float:
        powers = np.exp(math.exp(log_shape) * logs)
        return float(powers @ logs / powers.sum() - logs.mean() - math.exp(-log_shape))

    shape = math.exp(optimize.brentq(excess, *_LOG_SHAPES))
    return shape, 0, x.max() * np.exp(shape * logs).mean() ** (1 / shape)


def _uniform(_: Any, x: Floats) -> Arguments:
    """The data's range, widened by one mean gap at each end, which makes the ends unbiased."""
    gap = np.ptp(x) / (len(x) - 1)
    low = max(x.min() - gap, 0) if x.min() >= 0 else x.min() - gap
    return low, x.max() + gap - low


def _triangular(_: Any, x: Floats) -> Arguments:
    """Given the ends, the likeliest mode is an observation (Oliver, 1972).

    The ends are searched.
    """
    z = (np.sort(x) - x.min()) / np.ptp(x)
    ranks = np.arange(len(z))

    def best(log_margins: Floats) -> tuple[float, float]:
        below, above = np.exp(np.clip(log_margins, *_LOG_MARGINS))
        rising, falling = np.log(z + below), np.log(1 + above - z)
        scores = (
            rising.cumsum()
            - (ranks + 1) * rising
            + falling[::-1].cumsum()[::-1]
            - (len(z) - ranks) * falling
        )
        return len(z) * math.log(1 + below + above) - scores.max(), z[scores.argmax()]

    start = np.log([_FIRST_MARGIN / math.sqrt(len(z))] * 2)
    found = optimize.minimize(
        lambda each: best(each)[0],
        start,
        method="Nelder-Mead",
        options={"xatol": 0.05, "fatol": 0.01},
    )
    # Each end stays clear of the data, even when it is rounded to ten digits.
    least = LEAST_MARGIN * np.abs(x).max() / np.ptp(x)
    below, above = np.maximum(np.exp(np.clip(found.x, *_LOG_MARGINS)), least)
    width = 1 + below + above
    return (best(found.x)[1] + below) / width, x.min() - below * np.ptp(x), width * np.ptp(x)


def _negative_binomial(_: Any, x: Floats) -> Arguments:
    values, counts = np.unique(x, return_counts=True)

    def loss(log_size: float) -> float:
        n = math.exp(log_size)
        terms = (
            special.gammaln(values + n)
            - special.gammaln(n)
            + values * math.log(x.mean() / (n + x.mean()))
        )
        return float(len(x) * n * math.log1p(x.mean() / n) - counts @ terms)

    n = math.exp(optimize.minimize_scalar(loss, bounds=_LOG_SIZES, method="bounded").x)
    return n, n / (n + x.mean())


def _binomial(family: Any, x: Floats) -> Arguments:
    values, counts = np.unique(x, return_counts=True)
    trials = x.max() + np.arange(_MOST_EXTRA_TRIALS)[:, None]
    best = int(trials[(family.logpmf(values, trials, x.mean() / trials) @ counts).argmax(), 0])
    return best, x.mean() / best


def _geometric(_: Any, x: Floats) -> Arguments:
    """scipy's starts at 1, so it is shifted down if the data have a 0."""
    shift = -1 if x.min() == 0 else 0
    return 1 / (x.mean() - shift), shift


def _counts(x: Floats) -> bool:
    return bool(x.min() >= 0 and not (x % 1).any())


_POSITIVE = "values above 0", lambda x: x.min() > 0
_ANY = "", lambda x: True
_COUNTS = "whole numbers, 0 or more", _counts
_SHAPE_AND_SCALE = "positive", None, "positive"

FAMILIES = {
    "exponential": FittedFamily(
        stats.expon,
        1,
        "no negative values",
        lambda x: x.min() >= 0,
        _from_zero,
        lambda _, scale: streams.Exponential(mean=scale),
        free=(None, "positive"),
    ),
    "gamma": FittedFamily(
        stats.gamma,
        2,
        *_POSITIVE,
        _from_zero,
        lambda a, _, scale: streams.Gamma(shape=a, scale=scale),
        free=_SHAPE_AND_SCALE,
    ),
    "lognormal": FittedFamily(
        stats.lognorm,
        2,
        *_POSITIVE,
        _from_zero,
        lambda s, _, scale: streams.Lognormal(mu=math.log(scale), sigma=s),
        free=_SHAPE_AND_SCALE,
    ),
    "weibull": FittedFamily(
        stats.weibull_min,
        2,
        *_POSITIVE,
        _weibull,
        lambda c, _, scale: streams.Weibull(shape=c, scale=scale),
        free=_SHAPE_AND_SCALE,
    ),
    "normal": FittedFamily(
        stats.norm,
        2,
        *_ANY,
        lambda family, x: family.fit(x),
        lambda m, s: streams.Normal(mean=m, sd=s),
        free=("location", "positive"),
    ),
    "uniform": FittedFamily(
        stats.uniform,
        2,
        *_ANY,
        _uniform,
        lambda low, width: streams.Uniform(low=low, high=low + width),
    ),
    "triangular": FittedFamily(
        stats.triang,
        3,
        *_ANY,
        _triangular,
        lambda c, low, width: streams.Triangular(low=low, mode=low + c * width, high=low + width),
    ),
    "beta": FittedFamily(
        stats.beta,
        2,
        "values between 0 and 1",
        lambda x: 0 < x.min() <= x.max() < 1,
        lambda family, x: family.fit(x, floc=0, fscale=1),
        lambda a, b, *_: streams.Beta(alpha=a, beta=b),
        free=("positive", "positive", None, None),
    ),
    "poisson": FittedFamily(
        stats.poisson,
        1,
        *_COUNTS,
        lambda _, x: (x.mean(),),
        lambda mean: streams.Poisson(mean=mean),
        discrete=True,
        free=("positive",),
    ),
    "geometric": FittedFamily(stats.geom, 1, *_COUNTS, _geometric, discrete=True),
    "negative_binomial": FittedFamily(
        stats.nbinom, 2, *_COUNTS, _negative_binomial, discrete=True, free=("positive", "share")
    ),
    "binomial": FittedFamily(stats.binom, 2, *_COUNTS, _binomial, discrete=True),
}
