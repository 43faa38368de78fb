"""The distributions of the package sim-tools, as the same laws drawn by inversion.

They are known by the names of their classes and attributes, so that the package is never imported.
Their own generators are left unused.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from simvrt.errors import UsageError
from simvrt.streams.continuous import (
    Beta,
    Constant,
    Exponential,
    Gamma,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from simvrt.streams.discrete import Bernoulli, Discrete, Empirical, Poisson
from simvrt.streams.distribution import Distribution

_OWN_LAW = "Give its law as one of simvrt's distributions, or of scipy's."
_REMEDIES = {
    "RawContinuousEmpirical": (
        "Its samples do not follow the interpolation that it describes. For that interpolation, "
        "use sv.Interpolated(data=...)."
    ),
    "NSPPThinning": "For arrivals at a changing rate, use sim.arrivals with an sv.Schedule.",
}


def is_from_sim_tools(value: object) -> bool:
    return hasattr(value, "sample") and any(map(_is_theirs, type(value).__mro__))


def _is_theirs(kind: type) -> bool:
    return kind.__module__.startswith("sim_tools.")


class Converter:
    """It is given `as_distribution`, `Mixture` and `Truncated`, which themselves depend on it."""

    def __init__(
        self,
        convert: Callable[[Any], Distribution],
        mixture: Callable[..., Distribution],
        truncated: Callable[..., Distribution],
    ) -> None:
        self._convert, self._mixture, self._truncated = convert, mixture, truncated

    def __call__(self, theirs: Any) -> Distribution:
        name = type(theirs).__name__
        # The class that does the sampling decides the law, whatever a subclass is called.
        kind = next((each for each in type(theirs).__mro__ if "sample" in vars(each)), object)
        if not _is_theirs(kind) or "sample" in vars(theirs):
            raise _refusal(name, f"It has a sample method of its own. {_OWN_LAW}")
        rule = self._rules().get(kind.__name__)
        if rule is None:
            raise _refusal(name, _REMEDIES.get(kind.__name__, _OWN_LAW))
        try:
            return self._convert(rule(theirs))
        except AttributeError as error:
            reason = f"It has no {error.name!r}, as it has in sim-tools 1.3. {_OWN_LAW}"
            raise _refusal(name, reason) from None

    def _rules(self) -> dict[str, Callable[[Any], Any]]:
        return {
            "Bernoulli": lambda d: Bernoulli(p=d.p),
            "Beta": lambda d: Beta(alpha=d.alpha1, beta=d.alpha2, low=d.min, high=d.max),
            "CombinationDistribution": self._sum,
            "DiscreteEmpirical": lambda d: Discrete(values=d.values.tolist(), weights=d.freq),
            "Erlang": lambda d: Gamma(shape=d.k, scale=d.theta) + d.location,
            "ErlangK": lambda d: Gamma(shape=d.k, scale=d.theta) + d.location,
            "Exponential": lambda d: Exponential(mean=d.mean),
            "FixedDistribution": lambda d: Constant(d.value),
            "Gamma": lambda d: Gamma(shape=d.alpha, scale=d.beta) + d.location,
            "GroupedContinuousEmpirical": self._histogram,
            "Hyperexponential": lambda d: self._mixture(
                [Exponential(rate=rate) for rate in d.rates.tolist()], d.probs.tolist()
            ),
            "Lognormal": lambda d: Lognormal(mu=d.mu, sigma=d.sigma),
            "Normal": lambda d: self._raised(Normal(mean=d.mean, sd=d.sigma), d.minimum),
            "PearsonV": lambda d: _scipy("invgamma", d.alpha, scale=d.beta),
            "PearsonVI": lambda d: _scipy("betaprime", d.alpha1, d.alpha2, scale=d.beta),
            "Poisson": lambda d: Poisson(mean=d.rate),
            "RawDiscreteEmpirical": _resampled,
            "Triangular": lambda d: Triangular(low=d.low, mode=d.mode, high=d.high),
            "TruncatedDistribution": lambda d: self._raised(self._convert(d.dist), d.lower_bound),
            "Uniform": lambda d: Uniform(low=d.low, high=d.high),
            "Weibull": lambda d: Weibull(shape=d.shape, scale=d.scale) + d.location,
        }

    def _raised(self, law: Distribution, least: float | None) -> Distribution:
        """sim-tools' truncation raises a lower value to the bound, and does not draw again."""
        if least is None or not (below := float(law.cdf(np.nextafter(least, -np.inf)))):
            return law
        if below == 1:
            return Constant(least)
        return self._mixture([least, self._truncated(law, low=least)], [below, 1 - below])

    def _sum(self, theirs: Any) -> Distribution:
        terms = [self._convert(each) for each in theirs.dists]
        fixed = sum((each.mean for each in terms if each.variance == 0), 0.0)
        random = [each for each in terms if each.variance != 0]
        if len(random) > 1:
            reason = "It is a sum of random terms. Give each its own source, and add their draws."
            raise _refusal(type(theirs).__name__, reason)
        return random[0] + fixed if random else Constant(fixed)

    def _histogram(self, theirs: Any) -> Distribution:
        bins = zip(theirs.lower_bounds.tolist(), theirs.upper_bounds.tolist(), strict=True)
        parts = [low if low == high else Uniform(low=low, high=high) for low, high in bins]
        return self._mixture(parts, np.diff(theirs.cumulative_probs, prepend=0).tolist())


def _resampled(theirs: Any) -> Distribution:
    if theirs.values.dtype.kind in "iuf":
        return Empirical(data=theirs.values)
    return Discrete(values=theirs.values.tolist())


def _scipy(family: str, *shapes: float, scale: float) -> Any:
    from scipy import stats

    return getattr(stats, family)(*shapes, scale=scale)


def _refusal(name: str, reason: str) -> UsageError:
    return UsageError(f"sim-tools' {name} cannot be drawn from one uniform. {reason}")
