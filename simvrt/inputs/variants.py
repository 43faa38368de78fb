"""Families that have one parameter more than a plain one: a shift, or a count's extra zeros."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from simvrt import streams
from simvrt.arrays import Floats
from simvrt.inputs.candidates import FAMILIES, LEAST_MARGIN, Arguments, FittedFamily
from simvrt.inputs.likelihood import log_likelihood, maximize
from simvrt.inputs.sample import Sample

SHIFTED, INFLATED = "shifted_", "zero_inflated_"
_WIDEST_MARGIN = 20  # in ranges of the data; from further off, any of the families looks normal
_MARGIN_PRECISION = 0.01  # as a share of the margin
_MOST_COUNT_SHIFTS = 20  # that are tried, from the least count downwards
_COUNT_PRECISION = 1e-3  # of a search that each resample repeats


class _Margin:
    """The distance from a shift up to the least value.

    As it shrinks, a density can grow without limit at that value, and the likelihood with it. So
    the likelihood is multiplied by margin / (margin + gap) for each value there, where the gap
    reaches to the next larger value. That bounds it, and matters little at a wider margin.
    """

    def __init__(self, sample: Sample) -> None:
        x = sample.rough
        self.least = float(x.min())
        self._gap = float(x[x > self.least].min()) - self.least
        self._ties = np.count_nonzero(sample.high == self.least)
        # Data above 0 get no shift below 0, which could give a negative duration.
        room = self.least if self.least > 0 else math.inf
        self.widest = min(_WIDEST_MARGIN * float(np.ptp(x)), room)
        self.narrowest = LEAST_MARGIN * (abs(self.least) or self._gap)
        if self.narrowest >= self.widest:
            raise ValueError("the values differ too little for their size")

    def penalty(self, margin: float) -> float:
        return float(self._ties * math.log1p(self._gap / margin))

    def swapped(self, arguments: Arguments) -> Arguments:
        """scipy's arguments, with the margin in place of the shift or the other way round."""
        *shapes, either, scale = arguments
        return *shapes, self.least - either, scale


def _shift(base: FittedFamily, law: Any, x: Floats) -> Arguments:
    """For each margin, the plain family's estimate gives the other parameters."""
    margin = _Margin(Sample(x, x))

    def arguments(log_margin: float) -> Arguments:
        shift = margin.least - math.exp(log_margin)
        *shapes, _, scale = base.estimate(law, x - shift)
        return *shapes, shift, scale

    def loss(log_margin: float) -> float:
        likelihood = float(law.logpdf(x, *arguments(log_margin)).sum())
        return margin.penalty(math.exp(log_margin)) - likelihood

    bounds = math.log(margin.narrowest), math.log(margin.widest)
    options = {"xatol": _MARGIN_PRECISION}
    return arguments(optimize.minimize_scalar(loss, bounds=bounds, options=options).x)


def _censored_shift(base: FittedFamily, start: Arguments, sample: Sample) -> Arguments:
    margin = _Margin(sample)

    def score(arguments: Arguments) -> float:
        if not margin.narrowest <= arguments[-2] <= margin.widest:
            return -math.inf
        likelihood = log_likelihood(base, margin.swapped(arguments), sample)
        return likelihood - margin.penalty(arguments[-2])

    return margin.swapped(maximize(score, margin.swapped(start), ("positive",) * len(start)))


def _shifted(base: FittedFamily) -> FittedFamily:
    def ours(*arguments: float) -> Any:
        *shapes, shift, scale = arguments
        assert base.ours
        return shift + base.ours(*shapes, 0, scale)

    return base._replace(
        parameters=base.parameters + 1,
        suits=lambda x: True,
        estimate=partial(_shift, base),
        search=partial(_censored_shift, base),
        ours=ours,
    )


def _whole_shift(base: FittedFamily, law: Any, x: Floats) -> Arguments:
    values, counts = np.unique(x, return_counts=True)
    shifts = np.arange(x.min(), max(x.min() - _MOST_COUNT_SHIFTS, 0), -1)
    each = [(*base.estimate(law, x - shift), shift) for shift in shifts]
    return max(each, key=lambda arguments: law.logpmf(values, *arguments) @ counts)


def _shifted_count(base: FittedFamily) -> FittedFamily:
    plain = base.ours
    return base._replace(
        parameters=base.parameters + 1,
        needs="whole numbers, 1 or more",
        suits=lambda x: base.suits(x) and x.min() > 0,
        estimate=partial(_whole_shift, base),
        ours=(lambda *arguments: arguments[-1] + plain(*arguments[:-1])) if plain else None,
    )


class _ExtraZeros:
    """A count's family with extra zeros, in scipy's manner. Their share is the first argument."""

    def __init__(self, law: Any) -> None:
        self._law = law

    def logpmf(self, x: Floats, share: float, *arguments: float) -> Any:
        plain = np.log1p(-share) + self._law.logpmf(x, *arguments)
        return np.where(x == 0, np.log(share + np.exp(plain)), plain)

    def cdf(self, x: Floats, share: float, *arguments: float) -> Any:
        return share * (x >= 0) + (1 - share) * self._law.cdf(x, *arguments)

    def ppf(self, u: Floats, share: float, *arguments: float) -> Any:
        return np.maximum(self._law.ppf(np.maximum(u - share, 0) / (1 - share), *arguments), 0)


def _extra_zeros(base: FittedFamily, _: Any, x: Floats) -> Arguments:
    """The values above 0 give the plain family's parameters, and the zeros then give the share."""
    values, counts = np.unique(np.append(x[x > 0], 0), return_counts=True)

    def score(arguments: Arguments) -> float:
        logs = base.law.logpmf(values, *arguments)
        return float(counts[1:] @ (logs[1:] - np.log(-np.expm1(logs[0]))))

    plain = base.estimate(base.law, x)
    arguments = maximize(score, plain, base.free, _COUNT_PRECISION)
    share = 1 - np.mean(x > 0) / base.law.sf(0, *arguments)
    return (share, *arguments) if share > 0 else (0, *plain)


def with_zeros(share: float, others: Any) -> streams.Distribution:
    return streams.Mixture([0, others], [share, 1 - share])


def _inflated_count(base: FittedFamily) -> FittedFamily:
    return base._replace(
        law=_ExtraZeros(base.law),
        parameters=base.parameters + 1,
        needs="whole numbers, some of them 0",
        suits=lambda x: base.suits(x) and x.min() == 0,
        estimate=partial(_extra_zeros, base),
        ours=lambda share, *arguments: with_zeros(share, (base.ours or base.law)(*arguments)),
    )


_TAILED, _COUNTS = (
    ("exponential", "gamma", "lognormal", "weibull"),
    ("poisson", "negative_binomial"),
)
VARIANTS = (
    {SHIFTED + name: _shifted(FAMILIES[name]) for name in _TAILED}
    | {SHIFTED + name: _shifted_count(FAMILIES[name]) for name in _COUNTS}
    | {INFLATED + name: _inflated_count(FAMILIES[name]) for name in _COUNTS}
)
