"""scipy's distributions of both kinds: the frozen ones, and those of its newer classes."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from functools import lru_cache
from typing import Any

import numpy as np

from simvrt.arrays import Floats
from simvrt.errors import UsageError
from simvrt.streams.distribution import Distribution
from simvrt.streams.moments import moments_agree

_LEAST_KURTOSIS = -2  # no distribution has a lower excess kurtosis, so such a figure is wrong
_MOST_KURTOSIS = 1e9  # scipy gives a huge number for an integral that diverges
_UPPER_TAIL = 0.99  # beyond, a quantile that scipy searches for is more exact from the other end
_LANDMARKS = 0.03, 0.29, 0.53, 0.79, 0.98  # the quantiles that tell namesakes apart
_quietly = np.errstate(all="ignore")  # scipy's newer classes try out values beyond the support


class Frozen(Distribution):
    """A frozen `scipy.stats` distribution."""

    def __init__(self, frozen: Any, table: Any = None) -> None:
        """`table` is the histogram or the list of values that was frozen, if it is known."""
        if any(np.ndim(value) for value in (*frozen.args, *frozen.kwds.values())):
            raise UsageError(f"scipy's {frozen.dist.name} has array parameters. Give numbers.")
        from scipy import stats

        # Each frozen copy has its own `dist`. Only scipy's own families are known by their name.
        standard = type(getattr(stats, str(frozen.dist.name), None)) is type(frozen.dist)
        super().__init__(
            family=frozen.dist.name if standard else table or frozen.dist,
            args=tuple(map(float, frozen.args)),
            keywords=tuple(sorted((name, float(value)) for name, value in frozen.kwds.items())),
        )
        self._frozen = frozen
        self.discrete = isinstance(frozen.dist, stats.rv_discrete)
        self.mean, self.variance, self.fourth_moment_finite, self._whole = _frozen_facts(self)

    def _ppf(self, u: Floats) -> Any:
        values = self._frozen.ppf(u)
        return values.astype(np.int64) if self._whole else values

    def _cdf(self, x: Floats) -> Any:
        # Between whole values some families interpolate, and some give NaN.
        return self._frozen.cdf(np.floor(x) if self._whole else x)

    def _sf(self, x: Floats) -> Any:
        return self._frozen.sf(np.floor(x) if self._whole else x)


@lru_cache(maxsize=256)
def _frozen_facts(distribution: Frozen) -> tuple[float, float, bool, bool]:
    """Cached, because a model builds its distributions anew in every run."""
    frozen = distribution._frozen
    with warnings.catch_warnings(action="ignore"):
        median, kurtosis = float(frozen.ppf(0.5)), math.nan
        if math.isnan(median):
            raise UsageError(f"scipy rejects the parameters of {distribution!r}. Check them.")
        mean, variance = _trusted_moments(frozen, lambda: frozen.stats("mv"))
        if math.isfinite(variance):
            kurtosis = float(frozen.stats("k"))
    listed = getattr(frozen.dist, "xk", np.zeros(1))
    whole = distribution.discrete and median.is_integer() and not np.any(listed % 1)
    return mean, variance, _LEAST_KURTOSIS <= kurtosis < math.inf, whole


def is_random_variable(value: object) -> bool:
    """Whether it is of scipy's newer classes, whose base class is not public."""
    return not isinstance(value, type) and all(hasattr(value, each) for each in ("icdf", "iccdf"))


class RandomVariable(Distribution):
    """A distribution of scipy's newer classes, such as `scipy.stats.Normal(mu=1, sigma=2)`."""

    def __init__(self, law: Any) -> None:
        # scipy notes what it computes in the object, which would then look like changed state.
        self._law = law = deepcopy(law)
        _mend(law)
        text = " ".join(str(law).split())
        if np.ndim(law.support()[0]):
            raise UsageError(f"scipy's {text} has array parameters. Give numbers.")
        quantiles = _quietly(law.icdf)(np.array(_LANDMARKS))
        if np.isnan(quantiles).any():
            raise UsageError(f"scipy rejects the parameters of its {text}. Check them.")
        # scipy's objects have no equality, and two from `make_distribution` can have one text.
        super().__init__(law=text, quantiles=tuple(float(f"{each:.10g}") for each in quantiles))
        self.discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)
        self.mean, self.variance, self.fourth_moment_finite = _variable_facts(self)

    @_quietly
    def _ppf(self, u: Floats) -> Any:
        values = np.array(self._law.icdf(u))
        if self.discrete:
            return values.astype(np.int64)
        if (far := u > _UPPER_TAIL).any():
            with suppress(TypeError):  # scipy 1.17 fails so, far out, if it has no formula for it
                values[far] = self._law.iccdf(1 - u[far])
        return np.clip(values, *self._law.support())  # or rounding could make a duration negative

    @_quietly
    def _cdf(self, x: Floats) -> Any:
        return self._law.cdf(np.floor(x) if self.discrete else x)

    @_quietly
    def _sf(self, x: Floats) -> Any:
        return self._law.ccdf(np.floor(x) if self.discrete else x)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        _mend(self._law)

    def __repr__(self) -> str:
        return f"<scipy's {self.parameters['law']}>"


def _mend(law: Any) -> None:
    """Repairs what copying or pickling does in scipy 1.17, as happens to a model's parameters.

    A `Normal(mu=, sigma=)` comes back as the standard normal, though it still holds mu and sigma.
    And in a new process, a class has no attributes for its parameters until they are set again.
    """
    from scipy import stats

    if type(law).__name__ == "StandardNormal" and vars(law).get("_parameters"):
        law.__class__ = stats.Normal
    if "_dist" in vars(law):  # the one that it was made from
        _mend(law._dist)
    if hasattr(law, "_update_parameters"):
        law._update_parameters(**law._original_parameters)


@lru_cache(maxsize=256)
def _variable_facts(distribution: RandomVariable) -> tuple[float, float, bool]:
    """scipy integrates for these without a word when it fails, so the quantiles must agree."""
    law = distribution._law
    with warnings.catch_warnings(action="ignore"):
        mean, variance = _trusted_moments(law, lambda: (law.mean(), law.variance()))
        if not math.isfinite(variance):
            return mean, variance, False
        if not (distribution.discrete or moments_agree(distribution, mean, variance)):
            return math.nan, math.nan, False
        return mean, variance, bool(0 < law.kurtosis() < _MOST_KURTOSIS)


def _trusted_moments(law: Any, moments: Callable[[], Any]) -> tuple[float, float]:
    """NaN if scipy doubts its sum or integral: a control centred on a wrong mean is biased."""
    with warnings.catch_warnings(record=True, action="always") as seen, np.errstate(all="ignore"):
        mean, variance = map(float, moments())
    low, high = law.support()
    doubted = any(issubclass(each.category, RuntimeWarning | UserWarning) for each in seen)
    return (mean, variance) if low <= mean <= high and not doubted else (math.nan, math.nan)
