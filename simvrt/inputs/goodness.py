"""The test of a fit: Anderson and Darling's statistic, against that of resamples fitted again."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from simvrt.arrays import Floats
from simvrt.inputs.candidates import NO_FIT, Arguments, FittedFamily
from simvrt.inputs.sample import Sample

MOST_TESTED = 2000  # observations; beyond, any family is rejected, and the bootstrap is slow
_LEAST_TAIL = 1e-12  # keeps the logarithms in Anderson and Darling's statistic finite

Uniforms = Callable[[int], Floats]


def distance_and_p_value(
    family: FittedFamily, fitted: Arguments, sample: Sample, resamples: int, uniforms: Uniforms
) -> tuple[float, float]:
    law = family.law

    def tested(values: Floats) -> tuple[float, Arguments]:
        arguments = family.estimate(law, values)
        return _anderson_darling(law, arguments, values, family.discrete), arguments

    chosen = sample.where(np.argsort(uniforms(sample.size))[:MOST_TESTED])
    x = _filled_in(law, fitted, chosen, uniforms) if chosen.censored else chosen.high
    statistic, start = tested(x)
    others: list[float] = []
    for _ in range(resamples):
        drawn = law.ppf(uniforms(len(x)), *start)
        if not family.discrete:
            drawn = _within_ends(law, start, drawn)
        # A resample that cannot be fitted, as when it is all one value, tells nothing.
        with suppress(*NO_FIT):
            if np.ptp(drawn):
                others.append(tested(drawn)[0])
    as_far = sum(each >= statistic for each in others)
    return statistic, (1 + as_far) / (1 + len(others)) if others else math.nan


def _filled_in(law: Any, arguments: Arguments, sample: Sample, uniforms: Uniforms) -> Floats:
    """Each censored value is drawn from the fit, between its bounds.

    The test then needs no model of how values came to be censored. It errs towards the fit.
    """
    u, bounds = uniforms(sample.size), np.array(sample)
    below, above = law.cdf(bounds, *arguments), law.sf(bounds, *arguments)
    from_below = law.ppf(below[0] + u * (below[1] - below[0]), *arguments)
    from_above = law.isf(above[0] + u * (above[1] - above[0]), *arguments)
    drawn = _within_ends(law, arguments, np.where(below[0] < 0.5, from_below, from_above))
    return np.where(sample.exact, sample.high, drawn)


def _within_ends(law: Any, arguments: Arguments, drawn: Floats) -> Floats:
    """Rounding can put a draw on an end, where no data may lie."""
    ends = np.nextafter(law.support(*arguments), law.median(*arguments))
    return np.asarray(np.clip(drawn, ends[0], ends[1]))


def _anderson_darling(law: Any, arguments: Arguments, x: Floats, discrete: bool) -> float:
    """A count takes the middle of its step. The bootstrap gives either form its own law."""
    x = np.sort(x)
    shares = law.cdf(x, *arguments)
    if discrete:
        shares = (shares + law.cdf(x - 1, *arguments)) / 2
    shares, n = np.clip(shares, _LEAST_TAIL, 1 - _LEAST_TAIL), len(x)
    return float(-n - np.arange(1, 2 * n, 2) @ (np.log(shares) + np.log1p(-shares[::-1])) / n)
