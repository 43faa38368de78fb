"""Distributions given by a table of values."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from simvrt.arrays import Floats
from simvrt.checks import collection, ordered, refuse_frequencies, refuse_times, weights_for
from simvrt.errors import UsageError, non_negative, probability
from simvrt.streams.distribution import Distribution, Evidence, Rows

_LARGEST_POISSON_MEAN = 1e9  # its table then has over 600,000 rows


class Tabulated(Distribution):
    """Inversion by search in a cumulative table. `values` and `probabilities` hold the table."""

    discrete = True
    originals: NDArray[Any] | None = None  # per row, what was given, if `values` cannot hold it

    def _tabulate(self, values: NDArray[Any], weights: Floats) -> None:
        values, weights = values[weights > 0], weights[weights > 0]
        self.values, self.probabilities = values, weights / weights.sum()
        self._cumulative = np.concatenate([[0], np.cumsum(self.probabilities)[:-1], [1]])
        self.mean = self.variance = math.nan
        self._numeric = values.dtype != object
        if self._numeric:
            self.mean = float((self.probabilities * values).sum())
            spread = float((self.probabilities * (values - self.mean) ** 2).sum())
            self.variance = spread if values[0] != values[-1] else 0.0

    def standardized(self) -> Floats:
        """Each row's value (for labels, its number), in standard deviations from the mean."""
        labelled = self.values.dtype == object
        points = np.arange(len(self.values), dtype=float) if labelled else self.values.astype(float)
        z: Floats = points - (self.probabilities * points).sum()
        return z / math.sqrt((self.probabilities * z * z).sum()) if np.ptp(points) else 0 * z

    def index(self, u: Floats) -> Any:
        """The row of the table that each uniform selects."""
        return np.searchsorted(self._cumulative[1:-1], u)

    def _ppf(self, u: Floats) -> Any:
        return self.values[self.index(u)]

    def _cdf(self, x: Floats) -> Any:
        if self.values.dtype == object:
            raise UsageError(f"{self!r} has no CDF, because its values are not numbers.")
        return self._cumulative[np.searchsorted(self.values, x, side="right")]

    def _rows(self) -> Rows | None:
        return (self.values, self.probabilities) if self._numeric else None


def table_of(distribution: Distribution) -> Tabulated | None:
    """Its table, if it is one or is made of tables and constants alone."""
    if isinstance(distribution, Tabulated):
        return distribution
    if (rows := distribution._rows()) is None:
        return None
    table = Tabulated(distribution=distribution)
    table._tabulate(*rows)
    return table


class Discrete(Tabulated):
    """A choice among listed values, each with its own chance.

    Parameters
    ----------
    values : list
        Any objects, such as numbers or the names of routes. Numbers are sorted, so that the inverse
        CDF increases. With other objects, the mean and the variance are NaN and there is no CDF.
    weights : list or mapping, optional
        A list in the order of the values, or a mapping from each value to its weight. The chances
        are in proportion to the weights, which need not sum to 1. Left out, they are equal.

    Examples
    --------
    >>> import simvrt as sv
    >>> sv.Discrete(values=[1, 2, 4], weights=[2, 1, 1]).mean
    2.0
    >>> route = sv.Discrete(values=["ship", "rework"], weights={"ship": 0.9, "rework": 0.1})
    >>> route.ppf([0.5, 0.95]).tolist()
    ['ship', 'rework']
    """

    def __init__(self, *, values: Iterable[Any], weights: Iterable[float] | None = None) -> None:
        items = _values(values)
        if weights is None:
            refuse_frequencies("Discrete's values", values)
            given = (1,) * len(items)
        else:
            # Two columns of one table match by position, whatever its index.
            weighted = values if hasattr(values, "iloc") else items
            given = weights_for("Discrete's weights", weighted, weights)
        super().__init__(values=items, weights=given)
        if len(given) != len(items):
            raise UsageError(
                f"Discrete has {len(items)} values and {len(given)} weights. Give one per value."
            )
        shares = np.array([non_negative("Each of Discrete's weights", w) for w in given])
        if not shares.any():
            raise UsageError("Discrete needs at least one value with a weight above 0.")
        objects = np.fromiter(items, dtype=object)
        if not all(isinstance(item, Real) for item in items):
            self._tabulate(objects, shares)
            return
        if any(item != item for item in items):
            raise UsageError("Discrete's values must be finite or infinite, but one is NaN.")
        numbers = np.asarray(items)
        if numbers.dtype == object:  # such as Fractions
            numbers = numbers.astype(float)
        refuse_times("Discrete's values", numbers)
        order = np.argsort(numbers, kind="stable")
        # With an infinite value there is no mean to centre on, as with labels.
        table = numbers if np.isfinite(numbers).all() else objects
        self._tabulate(table[order], shares[order])
        if any(map(_would_change, items, numbers.tolist())):
            self.originals = objects[order][shares[order] > 0]


def _values(values: Iterable[Any]) -> tuple[Any, ...]:
    if isinstance(values, str) and values.isalnum():  # single letters, as in "ABC"
        return tuple(values)
    return tuple(ordered("Discrete's values", values))


def _would_change(item: object, in_an_array: object) -> bool:
    """As a member of an IntEnum does, or a whole number among floats."""
    return type(item) is not type(in_an_array) and not isinstance(item, np.generic)


class Bernoulli(Tabulated):
    """A choice between yes and no: 1 with probability p, and otherwise 0.

    For a branch in a model, prefer it to `u() < p`: variance reduction then sees the choice itself.

    Parameters
    ----------
    p : float
        The probability of a 1.

    Examples
    --------
    >>> import simvrt as sv
    >>> def model(sim):
    ...     faulty = sim.source("faulty", sv.Bernoulli(p=0.2))
    ...     return {"share": faulty.take(1000).mean()}
    >>> round(sv.run_one(model, run=0, seed=1)["share"], 1)
    0.2
    """

    def __init__(self, *, p: float) -> None:
        super().__init__(p=p)
        self.p = probability("Bernoulli's p", p)
        self._tabulate(np.array([0, 1]), np.array([1 - self.p, self.p]))


class Poisson(Tabulated):
    """The Poisson distribution: the number of events in a period, if they come at random.

    Parameters
    ----------
    mean : float
        The mean number, from 0 to 1e9. It is also the variance.

    Notes
    -----
    P(X = k) = exp(−mean) × mean ** k / k!, for k = 0, 1, 2 and so on.

    Examples
    --------
    The stock that covers a day's demand on at least 95% of days:

    >>> import simvrt as sv
    >>> int(sv.Poisson(mean=3).ppf(0.95))
    6
    """

    def __init__(self, *, mean: float) -> None:
        super().__init__(mean=mean)
        mean = non_negative("Poisson's mean", mean)
        if mean > _LARGEST_POISSON_MEAN:
            raise UsageError(f"Poisson's mean ({mean:g}) is over 1e9. Use a Normal instead.")
        reach = 10 * math.sqrt(mean) + 20  # further out lies less than a uniform can resolve
        counts = np.arange(max(0, int(mean - reach)), int(mean + reach))
        logs = special.xlogy(counts, mean) - special.gammaln(counts + 1) - mean
        self._tabulate(counts, np.exp(logs))


class Empirical(Tabulated):
    """A distribution that draws from your data, each observation with the same chance.

    To get the values between the observations too, use `Interpolated`. To replay the data in their
    order, use `Trace`.

    Parameters
    ----------
    data : list, array or Series
        The observations, which must be finite numbers. For a table of frequencies, use `Discrete`.

    Examples
    --------
    >>> import simvrt as sv
    >>> service = sv.Empirical(data=[2, 10, 4, 4])
    >>> service.mean, service.ppf([0.1, 0.4, 0.6, 0.9]).tolist()
    (5.0, [2, 4, 4, 10])
    """

    discrete = False  # the data stand for a measured quantity, such as a duration

    def __init__(self, *, data: Iterable[float]) -> None:
        numbers = observations("Empirical's data", data)
        super().__init__(data=tuple(numbers.tolist()))
        self._evidence = Evidence.of(numbers)
        values, counts = np.unique(numbers, return_counts=True)
        self._tabulate(values, counts.astype(float))


def observations(what: str, data: Iterable[float]) -> NDArray[Any]:
    refuse_frequencies(what, data)
    return finite_numbers(what, data)


def finite_numbers(what: str, items: Iterable[Any]) -> NDArray[Any]:
    numbers = np.asarray(items if isinstance(items, np.ndarray) else list(collection(what, items)))
    refuse_times(what, numbers)
    if numbers.dtype.kind not in "biuf" or numbers.ndim != 1 or not len(numbers):
        raise UsageError(f"{what} must be a flat, non-empty sequence of numbers.")
    bad = np.flatnonzero(~np.isfinite(numbers))
    if len(bad):
        raise UsageError(f"{what} must be finite, but item {bad[0]} is {numbers[bad[0]]}.")
    return numbers
