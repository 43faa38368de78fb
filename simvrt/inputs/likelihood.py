"""The likelihood of exact and censored values, and the search for its maximum."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from simvrt.arrays import Floats
from simvrt.inputs.candidates import Arguments, FittedFamily
from simvrt.inputs.sample import Sample

_FIRST_STEP = 0.3  # of the search: a positive parameter changes by about this share
_FURTHEST_STEP = 25  # likewise, as a logarithm; a search that gets so far has no maximum to find
_MOST_TRIALS = 3000
_PRECISION = 1e-5  # of the steps, and of the logarithm of the likelihood

# How a step of any size moves an argument, so that it stays within its range.
_MOVES: dict[str, Callable[[float, float, Arguments], float]] = {
    "positive": lambda start, step, _: start * math.exp(step),
    "share": lambda start, step, _: float(special.expit(special.logit(start) + step)),
    "location": lambda start, step, others: start + step * others[-1],  # the last is the scale
}


def log_likelihood(family: FittedFamily, arguments: Arguments, sample: Sample) -> float:
    law, exact = family.law, sample.exact
    density = law.logpmf if family.discrete else law.logpdf
    total = float(density(sample.high[exact], *arguments).sum())
    if not sample.censored:
        return total
    bounds = np.array(sample.where(~exact))
    below, above = law.cdf(bounds, *arguments), law.sf(bounds, *arguments)
    # The difference is taken in the nearer tail, where it keeps its digits.
    chances = np.where(below[0] < 0.5, below[1] - below[0], above[0] - above[1])
    return total + float(np.log(chances).sum())


def likeliest(family: FittedFamily, sample: Sample) -> Arguments:
    """The family's own estimate. If values are censored, that is only where a search starts."""
    start = family.estimate(family.law, sample.rough)
    if not sample.censored:
        return start
    if family.search:
        return family.search(start, sample)
    return maximize(lambda each: log_likelihood(family, each, sample), start, family.free)


def maximize(
    score: Callable[[Arguments], float],
    start: Arguments,
    kinds: tuple[str | None, ...],
    precision: float = _PRECISION,
) -> Arguments:
    """Each argument's kind is one of `_MOVES`, or None if it is fixed.

    scipy's own fit of censored data has a tolerance in the data's unit, and takes no penalty.
    """
    free = {place: _MOVES[kind] for place, kind in enumerate(kinds) if kind}

    def arguments(steps: Floats) -> Arguments:
        moved = list(start)
        for (place, move), step in zip(free.items(), steps, strict=True):
            moved[place] = move(start[place], step, start)
        return tuple(moved)

    def loss(steps: Floats) -> float:
        value = score(arguments(steps))
        return -value if math.isfinite(value) else math.inf

    simplex = _FIRST_STEP * np.eye(len(free) + 1, len(free), -1)
    found: Any = optimize.minimize(
        loss,
        simplex[0],
        method="Nelder-Mead",
        bounds=[(-_FURTHEST_STEP, _FURTHEST_STEP)] * len(free),
        options={
            "initial_simplex": simplex,
            "xatol": precision,
            "fatol": precision,
            "maxfev": _MOST_TRIALS,
        },
    )
    if not found.success:
        raise ValueError("its likelihood has no clear maximum")
    return arguments(found.x)
