"""The inverse CDF of a mixture, which has no formula.

A table of knots brackets each quantile closely. A few secant steps then find it, and what they
leave, as at a jump or far out in a tail, is found by halving.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from simvrt.arrays import Floats
from simvrt.streams.distribution import Distribution
from simvrt.streams.halving import least_float

# Each part has a knot at these of its quantiles. They are dense enough for three secant steps.
_SHARES = np.concatenate([[0], special.ndtr(np.linspace(-8, 8, 1025)), [1]])
_RARE_COUNT = 1e-4  # scipy's search for a further quantile of a count can take minutes
_MOST_COUNTS = 10_000  # with more values than this, only some of a count's are knots
_UPPER_TAIL = 0.99  # beyond, the CDF has too few digits left, and the search is in 1 − CDF
_MOST_SECANT_STEPS = 7
_TOLERANCE = 1e-13  # of the probability in the tail; the special functions are little better


class Quantiles:
    """Inverts the CDF of `whole`, which is a weighted mean of those of the `parts`."""

    def __init__(self, whole: Distribution, parts: Sequence[Distribution]) -> None:
        self._whole, self._parts = whole, parts
        with warnings.catch_warnings(action="ignore"):  # a part may overflow so far out
            knots = np.concatenate([_knots(part) for part in parts]).astype(float)
            knots = knots[np.isfinite(knots)]
            if whole._jumps:  # a jump then lies between two neighbouring floats
                knots = np.append(knots, np.nextafter(knots, -np.inf))
            self._knots = np.unique(knots)
            self._lower = np.maximum.accumulate(whole.cdf(self._knots))
            self._upper = np.maximum.accumulate(self._minus_tail(self._knots))

    def __call__(self, u: Floats) -> Floats:
        x = np.full(u.shape, np.nan)
        with np.errstate(all="ignore"):
            if (lower := (u > 0) & (u <= _UPPER_TAIL)).any():
                x[lower] = self._solve(u[lower], u[lower], self._whole.cdf, self._lower)
            if (upper := (u > _UPPER_TAIL) & (u < 1)).any():
                x[upper] = self._solve(u[upper], u[upper] - 1, self._minus_tail, self._upper)
            if (ends := (u == 0) | (u == 1)).any():
                x[ends] = np.where(u[ends] == 0, *self._bounds(u[ends]))
        return x

    def _minus_tail(self, x: Floats) -> Floats:
        return -np.asarray(self._whole._sf(x))

    def _bounds(self, u: Floats) -> tuple[Floats, Floats]:
        """A mixture's quantile lies between those of its parts."""
        each = np.array([part.ppf(u) for part in self._parts], dtype=float)
        return each.min(axis=0), each.max(axis=0)

    def _solve(
        self, u: Floats, target: Floats, rising: Callable[[Floats], Floats], levels: Floats
    ) -> Floats:
        """The least x at which `rising` reaches the target. It has these `levels` at the knots."""
        place = np.searchsorted(levels, target)
        before, after = np.maximum(place - 1, 0), np.minimum(place, len(levels) - 1)
        low, high = self._knots[before], self._knots[after]
        x = _secant(rising, target, low, high, levels[before], levels[after])
        if (outside := before == after).any():
            least, high[outside] = self._bounds(u[outside])
            low[outside], x[outside] = np.nextafter(least, -np.inf), np.nan
        if (left := np.isnan(x)).any():
            x[left] = least_float(lambda t: rising(t) >= target[left], low[left], high[left])
        return x


def _knots(part: Distribution) -> Floats:
    if (rows := part._rows()) is not None:
        return rows[0]
    if not part.discrete:
        return part.ppf(_SHARES)
    least, most = ends = part.ppf([_RARE_COUNT, 1 - _RARE_COUNT])
    if ends.dtype.kind == "i" and most - least < _MOST_COUNTS:
        return np.arange(least, most + 1.0)
    return part.ppf(_SHARES[np.abs(_SHARES - 0.5) < 0.5 - _RARE_COUNT])


def _secant(
    rising: Callable[[Floats], Floats],
    target: Floats,
    low: Floats,
    high: Floats,
    at_low: Floats,
    at_high: Floats,
) -> Floats:
    """NaN where it does not settle. Each root is kept once found, so none depends on the others."""
    found = np.where((np.nextafter(low, np.inf) >= high) | (at_high == target), high, np.nan)
    last, last_miss, x, miss = low, at_low - target, high, at_high - target
    allowed = _TOLERANCE * np.abs(target)
    for _ in range(_MOST_SECANT_STEPS):
        if not (sought := np.isnan(found)).any():
            break
        step = np.where(miss == last_miss, 0, miss * ((x - last) / (miss - last_miss)))
        last, last_miss, x = x, miss, np.minimum(np.maximum(x - step, low), high)
        miss = rising(x) - target
        # Far from 0, the floats can be too coarse for the tolerance, and a step changes nothing.
        stuck = (x == last) & (step != 0) & (x > low) & (x < high)
        found = np.where(sought & ((np.abs(miss) <= allowed) | stuck), x, found)
    return found
