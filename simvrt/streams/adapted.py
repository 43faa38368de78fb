"""Distributions made from others: those of other packages, truncations and mixtures."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from simvrt.arrays import Floats
from simvrt.checks import ordered
from simvrt.errors import UsageError, finite, non_negative
from simvrt.streams.bits import BELOW_ONE
from simvrt.streams.continuous import Constant
from simvrt.streams.distribution import Distribution, Evidence, Rows, evidence_of
from simvrt.streams.quantiles import Quantiles
from simvrt.streams.scipy_laws import Frozen, RandomVariable, is_random_variable
from simvrt.streams.sim_tools_laws import Converter, is_from_sim_tools

__all__ = ["Frozen", "Mixture", "Truncated", "as_distribution"]

_LEAST_MASS = 1e-9  # with less between the bounds, rounding leaves a truncation few digits
_PIECES = 256  # integrating piece by piece confines the error that a kink causes
_PIECE_TOLERANCE = 1e-13  # far below the limit on the total, since the pieces' errors add up
_MOST_REFINEMENTS = 6  # bounds the time spent on a piece that does not converge
_LARGEST_ERROR = 1e-8  # a control centred on a worse mean could bias an estimate
_NEGLIGIBLE_TAIL = 1e-14  # the probability that a sum leaves out at each end
_MOST_TERMS = 1e6  # a longer sum takes too much time and memory


def as_distribution(distribution: Any) -> Distribution:
    if isinstance(distribution, Distribution):
        return distribution.plain
    if hasattr(distribution, "dist") and hasattr(distribution, "ppf"):
        return Frozen(distribution)
    if hasattr(distribution, "xk") or type(distribution).__name__ == "rv_histogram":  # a table
        return Frozen(distribution(), table=distribution)
    if is_random_variable(distribution):
        if hasattr(distribution, "components"):  # scipy's mixture, whose own inverse is slow
            return Mixture(distribution.components, distribution.weights)
        return RandomVariable(distribution)
    if is_from_sim_tools(distribution):
        return Converter(as_distribution, Mixture, Truncated)(distribution)
    raise UsageError(
        f"{distribution!r} is not a distribution. Give one such as sv.Exponential(mean=2), "
        "sv.Constant(2), scipy.stats.gamma(2, scale=3) or scipy.stats.Normal(mu=5, sigma=1)."
    )


class Truncated(Distribution):
    """Another distribution, limited to its values between two bounds.

    It is as if a value outside the bounds were drawn again, but a draw still takes one uniform.
    The `mean` and the `variance` are those after the truncation. They are NaN if they cannot be
    computed to about 8 digits.

    Parameters
    ----------
    distribution : Distribution, or one of scipy or sim-tools
        The distribution to limit.
    low, high : float, optional
        The least and the greatest value, both included. Leave one out for no bound on that side.

    Raises
    ------
    UsageError
        If next to no probability lies between the bounds.

    Notes
    -----
    If F is the CDF of the original and a its probability below `low`, a uniform u gives the value
    F⁻¹(a + u × (F(high) − a)).

    Examples
    --------
    Leaving out the negative values raises the mean:

    >>> import simvrt as sv
    >>> service = sv.Truncated(sv.Normal(mean=1, sd=1), low=0)
    >>> round(service.mean, 3), float(service.cdf(0))
    (1.288, 0.0)
    """

    def __init__(
        self, distribution: Any, *, low: float | None = None, high: float | None = None
    ) -> None:
        base = self.distribution = as_distribution(distribution)
        super().__init__(distribution=base, low=low, high=high)
        self.low = -math.inf if low in (None, -math.inf) else finite("Truncated's low", low)
        self.high = math.inf if high in (None, math.inf) else finite("Truncated's high", high)
        self.discrete = base.discrete
        self._start = float(base.cdf(np.nextafter(self.low, -math.inf)))
        self._mass = float(base.cdf(self.high)) - self._start
        if not self._mass >= _LEAST_MASS:
            raise UsageError(f"{self!r} leaves next to no probability. Widen low and high.")
        self.mean, self.variance = self._moments()
        if evidence := evidence_of(base):  # only the observations between the bounds tell of it
            self._evidence = evidence._replace(size=math.ceil(evidence.size * self._mass))
        bounded = math.isfinite(self.high - self.low)
        self.fourth_moment_finite = bounded or base.fourth_moment_finite

    def _ppf(self, u: Floats) -> Any:
        lowest = np.nextafter(self._start, 1)
        highest = min(self._start + self._mass, BELOW_ONE)
        values = self.distribution.ppf(np.clip(self._start + self._mass * u, lowest, highest))
        return values if self.discrete else np.clip(values, self.low, self.high)

    def _cdf(self, x: Floats) -> Any:
        return np.clip((self.distribution.cdf(x) - self._start) / self._mass, 0, 1)

    def _sf(self, x: Floats) -> Any:
        above, beyond = (self.distribution._sf(np.asarray(each)) for each in (x, self.high))
        return np.where(x < self.low, 1, np.clip((above - beyond) / self._mass, 0, 1))

    @property
    def _jumps(self) -> bool:
        return self.distribution._jumps

    def _moments(self) -> tuple[float, float]:
        base = self.distribution
        if (rows := base._rows()) is not None:
            inside = (rows[0] >= self.low) & (rows[0] <= self.high)
            return _table_moments(rows[0][inside], rows[1][inside] / self._mass)
        if isinstance(base, Mixture):  # an integral would stumble over its jumps and gaps
            return _mixed_moments(self._cut_parts(base))
        unbounded = math.isinf(self.high - self.low)
        if unbounded and not math.isfinite(base.variance):
            return math.nan, math.nan
        return _integrated_moments(self)

    def _cut_parts(self, mixture: "Mixture") -> list[tuple[float, Distribution]]:
        """Those that have any probability between the bounds, each with its new share."""
        below = np.nextafter(self.low, -math.inf)
        kept = [
            (share * mass, Truncated(law, low=self.low, high=self.high))
            for share, law in mixture._shares
            if (mass := float(law.cdf(self.high) - law.cdf(below))) >= _LEAST_MASS
        ]
        total = sum(share for share, _ in kept)
        return [(share / total, law) for share, law in kept]


@lru_cache(maxsize=256)
def _integrated_moments(distribution: Truncated) -> tuple[float, float]:
    """Mean and variance from the inverse CDF; nan where they cannot be had to 8 digits."""
    from scipy.integrate import tanhsinh

    if distribution.discrete:
        return _summed_moments(distribution)
    median, spread = float(distribution.ppf(0.5)), float(np.ptp(distribution.ppf([0.1, 0.9])))
    if spread == 0:
        return median, 0.0
    edges = np.linspace(0, 1, _PIECES + 1)

    def moment(power: int) -> Any:
        return tanhsinh(
            lambda u: ((distribution.ppf(u) - median) / spread) ** power,
            edges[:-1],
            edges[1:],
            atol=_PIECE_TOLERANCE,
            maxlevel=_MOST_REFINEMENTS,
        )

    first, second = moment(1), moment(2)
    if not first.error.sum() + second.error.sum() < _LARGEST_ERROR:
        return math.nan, math.nan
    shift = float(first.integral.sum())
    return median + spread * shift, spread**2 * (float(second.integral.sum()) - shift**2)


def _summed_moments(distribution: Truncated) -> tuple[float, float]:
    lowest, highest = distribution.ppf([_NEGLIGIBLE_TAIL, 1 - _NEGLIGIBLE_TAIL])
    if not isinstance(lowest, np.integer) or highest - lowest > _MOST_TERMS:
        return math.nan, math.nan
    values = np.arange(lowest, highest + 1)
    shares = np.diff(distribution.cdf(values), prepend=0)
    return _table_moments(values, shares)


def _table_moments(values: Floats, shares: Floats) -> tuple[float, float]:
    mean = float((shares * values).sum())
    if not np.ptp(values):  # rounding must not give a single value a variance
        return mean, 0.0
    return mean, float((shares * (values - mean) ** 2).sum())


class Mixture(Distribution):
    """A distribution whose value comes from one of several others, each with its own chance.

    A draw still takes one uniform, and a larger uniform never gives a smaller value. The `mean` and
    the `variance` are exact if those of the parts are.

    Parameters
    ----------
    parts : list
        Distributions of numbers, of any kind that `Sim.source` takes. A number stands for a
        `Constant`.
    weights : list, optional
        One for each part. The chances are in proportion to the weights, which need not sum to 1.
        Left out, they are equal.

    Notes
    -----
    The CDF is the weighted mean of those of the parts, and is inverted numerically. A draw does not
    tell which part it came from. If the model needs to know, draw the part from a `Discrete`.

    Examples
    --------
    Three in ten need no repair, and the others take 5 minutes and more:

    >>> import simvrt as sv
    >>> repair = sv.Mixture([0, 5 + sv.Exponential(mean=15)], weights=[0.3, 0.7])
    >>> repair.mean, repair.ppf([0.2, 0.31, 0.9]).round(1).tolist()
    (14.0, [0.0, 5.2, 34.2])
    """

    def __init__(self, parts: Iterable[Any], weights: Iterable[float] | None = None) -> None:
        laws = tuple(map(_part, _listed("Mixture's parts", parts)))
        given = [1] * len(laws) if weights is None else _listed("Mixture's weights", weights)
        sizes = tuple(non_negative("Each of Mixture's weights", each) for each in given)
        super().__init__(parts=laws, weights=sizes)
        if len(sizes) != len(laws):
            raise UsageError(
                f"Mixture has {len(laws)} parts and {len(sizes)} weights. Give one per part."
            )
        if not any(sizes):
            raise UsageError("Mixture needs at least one part with a weight above 0.")
        self._shares = [(w / sum(sizes), law) for w, law in zip(sizes, laws, strict=True) if w]
        self._parts = self._moments_from = tuple(law for _, law in self._shares)
        if evidence := _mixed_evidence(self._shares):
            self._evidence = evidence
        self.mean, self.variance = _mixed_moments(self._shares)
        self.fourth_moment_finite = all(law.fourth_moment_finite for law in self._parts)
        self.discrete = all(law.discrete or isinstance(law, Constant) for law in self._parts)
        self._whole = self._jumps and all(map(_gives_whole_numbers, self._parts))

    def _ppf(self, u: Floats) -> Any:
        values = _quantiles(self)(u)
        return values.astype(np.int64) if self._whole else values

    def _cdf(self, x: Floats) -> Any:
        # Over the shares' own sum, so that rounding leaves the last value at exactly 1.
        total = sum(share for share, _ in self._shares)
        return sum(share * law.cdf(x) for share, law in self._shares) / total

    def _sf(self, x: Floats) -> Any:
        total = sum(share for share, _ in self._shares)
        return sum(share * law._sf(x) for share, law in self._shares) / total

    def _rows(self) -> Rows | None:
        values, chances = [], []
        for share, law in self._shares:
            if (rows := law._rows()) is None:
                return None
            values.append(rows[0])
            chances.append(share * rows[1])
        distinct, places = np.unique(np.concatenate(values), return_inverse=True)
        return distinct, np.bincount(places, np.concatenate(chances)).astype(float)

    @property
    def _jumps(self) -> bool:
        return any(law._jumps for law in self._parts)


@lru_cache(maxsize=64)
def _quantiles(mixture: Mixture) -> Quantiles:
    """Cached, because a model builds its distributions anew in every run."""
    return Quantiles(mixture, mixture._parts)


def _listed(what: str, items: Iterable[Any]) -> list[Any]:
    if isinstance(items, Mapping):
        raise UsageError(
            f"{what} must be a list, not a dict. Give the parts, and then the weights."
        )
    return list(ordered(what, items))


def _part(part: Any) -> Distribution:
    law = Constant(part) if isinstance(part, Real) else as_distribution(part)  # type: ignore[arg-type]
    if not law._numeric:
        raise UsageError(
            f"{law!r} cannot be part of a Mixture, because its values are not all finite numbers. "
            "List all the values in one sv.Discrete."
        )
    return law


def _gives_whole_numbers(law: Distribution) -> bool:
    return law._jumps and law.ppf(0.5).dtype.kind in "biu"


def _mixed_moments(shares: list[tuple[float, Distribution]]) -> tuple[float, float]:
    means = {law.mean for _, law in shares}  # rounding must not give a single value a variance
    mean = means.pop() if len(means) == 1 else sum(share * law.mean for share, law in shares)
    return mean, sum(share * (law.variance + (law.mean - mean) ** 2) for share, law in shares)


def _mixed_evidence(shares: Iterable[tuple[float, Distribution]]) -> Evidence | None:
    """The sample of the whole that would hold no more of any part than was observed."""
    found = [(share, evidence) for share, law in shares if (evidence := evidence_of(law))]
    if not found:
        return None
    size = min(round(evidence.size / share) for share, evidence in found)
    return Evidence("+".join(evidence.digest for _, evidence in found), size)
