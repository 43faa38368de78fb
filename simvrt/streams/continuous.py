"""Continuous distributions. Parameters are keywords, so that a rate is never taken for a mean."""

import math
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from scipy import special

from simvrt.arrays import Floats
from simvrt.errors import UsageError, finite, positive, whole
from simvrt.streams import inverses
from simvrt.streams.discrete import observations
from simvrt.streams.distribution import Distribution, Evidence, Rows
from simvrt.streams.inverses import ARRAY

# A lognormal's variance is about exp(2 * (mu + sigma**2)), and floats end near exp(709).
_LARGEST_EXPONENT = 350


class Exponential(Distribution):
    """The exponential distribution, as of the gaps between arrivals that come at random.

    Give either `mean` or `rate`.

    Parameters
    ----------
    mean : float, optional
        The mean, which must be positive.
    rate : float, optional
        The mean number of events per unit of time, which is 1 / mean.

    Notes
    -----
    P(X > x) = exp(−x / mean). The standard deviation equals the mean.

    Examples
    --------
    Four arrivals an hour, and the chance that the next comes within half an hour:

    >>> import simvrt as sv
    >>> gap = sv.Exponential(rate=4)
    >>> gap.mean, round(float(gap.cdf(0.5)), 3)
    (0.25, 0.865)
    """

    _forms = "mean", "rate"

    def __init__(self, *, mean: float | None = None, rate: float | None = None) -> None:
        super().__init__(mean=mean, rate=rate)
        if self._form() == "mean":
            self.mean = positive("Exponential's mean", mean)
        else:
            self.mean = 1 / positive("Exponential's rate", rate)
        self.variance = self.mean * self.mean

    def _ppf(self, u: Floats) -> Any:
        return inverses.exponential(ARRAY, u, self.mean)

    def _cdf(self, x: Floats) -> Any:
        return -np.expm1(-np.maximum(x, 0) / self.mean)

    def _sf(self, x: Floats) -> Any:
        return np.exp(-np.maximum(x, 0) / self.mean)


class Normal(Distribution):
    """The normal distribution.

    Its values can be negative. For a duration, wrap it in `Truncated` with `low=0`.

    Parameters
    ----------
    mean : float
        The mean.
    sd : float
        The standard deviation, which must be positive.

    Examples
    --------
    >>> import simvrt as sv
    >>> sv.Normal(mean=100, sd=10).ppf([0.025, 0.975]).round(1).tolist()
    [80.4, 119.6]
    """

    def __init__(self, *, mean: float, sd: float) -> None:
        super().__init__(mean=mean, sd=sd)
        self.mean = finite("Normal's mean", mean)
        self.variance = positive("Normal's sd", sd) ** 2

    def _ppf(self, u: Floats) -> Any:
        return inverses.normal(ARRAY, u, self.mean, self.sd)

    def _cdf(self, x: Floats) -> Any:
        return special.ndtr((x - self.mean) / self.sd)

    def _sf(self, x: Floats) -> Any:
        return special.ndtr((self.mean - x) / self.sd)


class Lognormal(Distribution):
    """The lognormal distribution: a positive value whose logarithm is normal.

    It has a long right tail, as service times often do. Give either `mean` and `sd`, or `mu` and
    `sigma`.

    Parameters
    ----------
    mean, sd : float, optional
        The mean and the standard deviation of the value itself.
    mu, sigma : float, optional
        The mean and the standard deviation of its natural logarithm.

    Notes
    -----
    The two forms are related by sigma² = log(1 + sd² / mean²) and mu = log(mean) − sigma² / 2.

    Examples
    --------
    The median lies below the mean:

    >>> import simvrt as sv
    >>> service = sv.Lognormal(mean=10, sd=5)
    >>> round(float(service.ppf(0.5)), 2)
    8.94
    """

    _forms = "mean, sd", "mu, sigma"

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        mu: float | None = None,
        sigma: float | None = None,
    ) -> None:
        super().__init__(mean=mean, sd=sd, mu=mu, sigma=sigma)
        if self._form() == "mean, sd":
            self.mean = positive("Lognormal's mean", mean)
            self.variance = positive("Lognormal's sd", sd) ** 2
            self.sigma = math.sqrt(math.log1p(self.variance / self.mean**2))
            self.mu = math.log(self.mean) - self.sigma**2 / 2
            return
        self.mu = finite("Lognormal's mu", mu)
        self.sigma = positive("Lognormal's sigma", sigma)
        if self.mu + self.sigma**2 > _LARGEST_EXPONENT:
            raise UsageError(
                f"{self!r} overflows: mu and sigma describe the logarithm. "
                "For the value's own moments, use mean= and sd=."
            )
        self.mean = math.exp(self.mu + self.sigma**2 / 2)
        self.variance = math.expm1(self.sigma**2) * self.mean**2

    def _ppf(self, u: Floats) -> Any:
        return inverses.lognormal(ARRAY, u, self.mu, self.sigma)

    def _cdf(self, x: Floats) -> Any:
        with np.errstate(divide="ignore"):
            return special.ndtr((np.log(np.maximum(x, 0)) - self.mu) / self.sigma)

    def _sf(self, x: Floats) -> Any:
        with np.errstate(divide="ignore"):
            return special.ndtr((self.mu - np.log(np.maximum(x, 0))) / self.sigma)


class Uniform(Distribution):
    """The uniform distribution, under which all values between two limits are equally likely.

    Parameters
    ----------
    low, high : float
        The limits. `low` must be less than `high`.

    Notes
    -----
    The mean is (low + high) / 2, and the variance is (high − low)² / 12.

    Examples
    --------
    >>> import simvrt as sv
    >>> walk = sv.Uniform(low=2, high=8)
    >>> walk.mean, walk.variance
    (5.0, 3.0)
    """

    def __init__(self, *, low: float, high: float) -> None:
        super().__init__(low=low, high=high)
        self.low, self.high = _interval("Uniform", low, high)
        self.mean = (self.low + self.high) / 2
        self.variance = (self.high - self.low) ** 2 / 12

    def _ppf(self, u: Floats) -> Any:
        return inverses.uniform(ARRAY, u, self.low, self.high)

    def _cdf(self, x: Floats) -> Any:
        return np.clip((x - self.low) / (self.high - self.low), 0, 1)


class Triangular(Distribution):
    """The triangular distribution, for when you know the least, likeliest and greatest value.

    Parameters
    ----------
    low : float
        The least value.
    mode : float
        The likeliest value. It may equal `low` or `high`.
    high : float
        The greatest value, which must be above `low`.

    Notes
    -----
    The mean is (low + mode + high) / 3.

    Examples
    --------
    A task that most likely takes 2 days, but is done by then only one time in five:

    >>> import simvrt as sv
    >>> days = sv.Triangular(low=1, mode=2, high=6)
    >>> days.mean, round(float(days.cdf(2)), 3)
    (3.0, 0.2)
    """

    def __init__(self, *, low: float, mode: float, high: float) -> None:
        super().__init__(low=low, mode=mode, high=high)
        self.low, self.high = _interval("Triangular", low, high)
        self.mode = finite("Triangular's mode", mode)
        if not low <= mode <= high:
            raise UsageError(f"Triangular's mode must lie between low and high; got {self!r}.")
        self.mean = (self.low + self.mode + self.high) / 3
        self.variance = ((high - low) ** 2 + (mode - low) ** 2 + (high - mode) ** 2) / 36
        self._peak = (self.mode - self.low) / (self.high - self.low)

    def _ppf(self, u: Floats) -> Any:
        return inverses.triangular(ARRAY, u, self.low, self.mode, self.high)

    def _cdf(self, x: Floats) -> Any:
        peak, share = self._peak, np.clip((x - self.low) / (self.high - self.low), 0, 1)
        rising = share**2 / peak if peak > 0 else 0.0
        falling = 1 - (1 - share) ** 2 / (1 - peak) if peak < 1 else 1.0
        return np.where(share < peak, rising, falling)


class Gamma(Distribution):
    """The gamma distribution, for positive values with any mean and standard deviation.

    Give `shape` and `scale`, or `shape` and `rate`, or `mean` and `sd`. All must be positive.

    Parameters
    ----------
    shape : float, optional
        With 1 it is the exponential distribution. A larger shape makes it more symmetric.
    scale : float, optional
        The factor by which all values are stretched.
    rate : float, optional
        The inverse of the scale.
    mean, sd : float, optional
        The mean and the standard deviation.

    Notes
    -----
    The mean is shape × scale, and the variance is shape × scale².

    Examples
    --------
    >>> import simvrt as sv
    >>> repair = sv.Gamma(shape=4, scale=1.5)
    >>> repair.mean, repair.sd
    (6.0, 3.0)
    """

    _forms: tuple[str, ...] = "shape, scale", "shape, rate", "mean, sd"

    def __init__(
        self,
        *,
        shape: float | None = None,
        scale: float | None = None,
        rate: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        super().__init__(shape=shape, scale=scale, rate=rate, mean=mean, sd=sd)
        form = self._form()
        first, second = (positive(f"Gamma's {n}", self.parameters[n]) for n in form.split(", "))
        if form == "mean, sd":
            self._shaped((first / second) ** 2, second**2 / first)
        else:
            self._shaped(first, second if rate is None else 1 / second)

    def _shaped(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale
        self.mean = shape * scale
        self.variance = shape * scale**2

    def _ppf(self, u: Floats) -> Any:
        return inverses.gamma(ARRAY, u, self.shape, self.scale)

    def _cdf(self, x: Floats) -> Any:
        return special.gammainc(self.shape, np.maximum(x, 0) / self.scale)

    def _sf(self, x: Floats) -> Any:
        return special.gammaincc(self.shape, np.maximum(x, 0) / self.scale)


class Erlang(Gamma):
    """The Erlang distribution: the time for k exponential phases, one after another.

    It is a gamma distribution whose shape is a whole number. Give `k`, and either `mean` or `rate`.

    Parameters
    ----------
    k : int
        The number of phases; at least 1.
    mean : float, optional
        The mean of all phases together.
    rate : float, optional
        The rate of each single phase.

    Notes
    -----
    The mean is k / rate, and the variance is mean² / k.

    Examples
    --------
    >>> import simvrt as sv
    >>> service = sv.Erlang(k=4, rate=2)
    >>> service.mean, service.sd
    (2.0, 1.0)
    """

    _forms = "k, mean", "k, rate"

    def __init__(self, *, k: int, mean: float | None = None, rate: float | None = None) -> None:
        Distribution.__init__(self, k=k, mean=mean, rate=rate)
        k = whole("Erlang's k", k, 1)
        if self._form() == "k, mean":
            self._shaped(k, positive("Erlang's mean", mean) / k)
        else:
            self._shaped(k, 1 / positive("Erlang's rate", rate))


class Weibull(Distribution):
    """The Weibull distribution, which is often used for the time to a failure.

    Parameters
    ----------
    shape : float
        Above 1, a failure becomes more likely with age, and below 1 less likely. With 1 it is the
        exponential distribution. It must be positive.
    scale : float
        The value below which 63.2% of all values lie, whatever the shape.

    Notes
    -----
    P(X > x) = exp(−(x / scale) ** shape).

    Examples
    --------
    >>> import simvrt as sv
    >>> life = sv.Weibull(shape=2, scale=1000)
    >>> round(life.mean), round(float(life.cdf(1000)), 3)
    (886, 0.632)
    """

    def __init__(self, *, shape: float, scale: float) -> None:
        super().__init__(shape=shape, scale=scale)
        self.shape = positive("Weibull's shape", shape)
        self.scale = positive("Weibull's scale", scale)
        first, second = (float(special.gamma(1 + power / self.shape)) for power in (1, 2))
        self.mean = self.scale * first
        self.variance = self.scale**2 * (second - first * first)

    def _ppf(self, u: Floats) -> Any:
        return inverses.weibull(ARRAY, u, self.shape, self.scale)

    def _cdf(self, x: Floats) -> Any:
        return -np.expm1(-((np.maximum(x, 0) / self.scale) ** self.shape))

    def _sf(self, x: Floats) -> Any:
        return np.exp(-((np.maximum(x, 0) / self.scale) ** self.shape))


class Beta(Distribution):
    """The beta distribution, for a share or another value that lies between two limits.

    Parameters
    ----------
    alpha, beta : float
        The two shapes, which must be positive. A larger `alpha` moves the values towards `high`,
        and a larger `beta` towards `low`.
    low, high : float, default 0 and 1
        The limits over which it is stretched.

    Notes
    -----
    The mean is low + (high − low) × alpha / (alpha + beta).

    Examples
    --------
    >>> import simvrt as sv
    >>> sv.Beta(alpha=2, beta=6).mean
    0.25
    >>> sv.Beta(alpha=2, beta=6, low=10, high=30).mean
    15.0
    """

    def __init__(self, *, alpha: float, beta: float, low: float = 0, high: float = 1) -> None:
        super().__init__(alpha=alpha, beta=beta, low=low, high=high)
        self.alpha = positive("Beta's alpha", alpha)
        self.beta = positive("Beta's beta", beta)
        self.low, self.high = _interval("Beta", low, high)
        share = self.alpha / (self.alpha + self.beta)
        self.mean = self.low + (self.high - self.low) * share
        self.variance = (self.high - self.low) ** 2 * share * (1 - share) / (alpha + beta + 1)

    def _ppf(self, u: Floats) -> Any:
        return self.low + (self.high - self.low) * inverses.beta(ARRAY, u, self.alpha, self.beta)

    def _cdf(self, x: Floats) -> Any:
        share = np.clip((x - self.low) / (self.high - self.low), 0, 1)
        return special.betainc(self.alpha, self.beta, share)


class Constant(Distribution):
    """A distribution that always gives the same value.

    It still uses one uniform for each draw, like any distribution that may replace it.

    Parameters
    ----------
    value : float
        The value, which must be finite.

    Examples
    --------
    >>> import simvrt as sv
    >>> service = sv.Constant(2.5)
    >>> service.ppf([0.1, 0.9]).tolist(), service.sd
    ([2.5, 2.5], 0.0)
    """

    def __init__(self, value: float) -> None:
        super().__init__(value=value)
        self.mean = finite("Constant's value", value)
        self.variance = 0.0
        self.value = value

    def _ppf(self, u: Floats) -> Any:
        return np.full(u.shape, self.value)

    def _cdf(self, x: Floats) -> Any:
        return (x >= self.mean).astype(float)

    def _rows(self) -> Rows:
        return np.array([self.value if isinstance(self.value, Integral) else self.mean]), np.ones(1)


def _interval(name: str, low: float, high: float) -> tuple[float, float]:
    if finite(f"{name}'s low", low) >= finite(f"{name}'s high", high):
        raise UsageError(f"{name}'s low ({low}) must be less than its high ({high}).")
    return float(low), float(high)


class Interpolated(Distribution):
    """A continuous distribution that follows your data, and fills the gaps between them.

    A draw picks one of the gaps between an observation and the next larger one, all with the same
    chance, and is uniform within it. So it never lies outside the range of the data. To draw only
    the observed values, use `Empirical`.

    Parameters
    ----------
    data : list, array or Series
        At least two finite numbers, in any order.

    Examples
    --------
    >>> import simvrt as sv
    >>> service = sv.Interpolated(data=[2, 10, 4])
    >>> service.ppf([0.25, 0.5, 0.75]).tolist()
    [3.0, 4.0, 7.0]
    """

    def __init__(self, *, data: Iterable[float]) -> None:
        self._points = np.sort(observations("Interpolated's data", data)).astype(float)
        super().__init__(data=tuple(self._points.tolist()))
        if len(self._points) < 2:
            raise UsageError("Interpolated needs at least 2 observations.")
        self._evidence = Evidence.of(self._points)
        self._shares = np.linspace(0, 1, len(self._points))
        middles = (self._points[1:] + self._points[:-1]) / 2
        self.mean = float(middles.mean())
        spread = middles.var() + (np.diff(self._points) ** 2).mean() / 12
        self.variance = float(spread) if np.ptp(self._points) else 0.0

    def _ppf(self, u: Floats) -> Any:
        return np.interp(u, self._shares, self._points)

    def _cdf(self, x: Floats) -> Any:
        return np.interp(x, self._points, self._shares, left=0)
