"""The error that an output has because its inputs were fitted to a limited number of observations.

By the delta method (Cheng and Holland, 1997), a fit to n observations errs along each of its
directions with a variance of 1 / n. So the output gets the sum of the squares of its derivatives in
those directions, over n. Those derivatives are estimates, whose own noise only adds to that sum.

References
----------
Cheng, R. C. H. and Holland, W. (1997). Sensitivity of computer simulation experiments to errors in
input data. Journal of Statistical Computation and Simulation 57, 219–241.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from scipy import special

from simvrt.analysis import Estimate
from simvrt.analysis.estimate import warnings_of
from simvrt.analysis.groups import group_means
from simvrt.arrays import Floats
from simvrt.cautions import Cause, Caution, in_order

_NONLINEAR = 0.4  # the relative error from which the straight line fails; see the manual's table
_NEAR_OVERLOAD = 2.5  # standard errors of a utilization
_DWARFS = 3  # times the simulation's own standard error
_NOISY = 0.5  # of the variance that is found


class Slopes(NamedTuple):
    """Those of an output along the directions of one set of data."""

    sources: tuple[str, ...]
    size: int
    values: Floats  # run × direction


class Part(NamedTuple):
    """What one set of data adds to the variance."""

    name: str
    size: int
    variance: float
    noise: float  # how much of that the noise of the derivatives would give by itself


def combined(
    scenarios: Sequence[Mapping[object, Slopes]], weights: Sequence[float]
) -> dict[object, Slopes]:
    """Those of a weighted sum. Scenarios that share their data err together."""
    found: dict[object, Slopes] = {}
    for own, weight in zip(scenarios, weights, strict=True):
        for key, (sources, size, values) in own.items():
            names, _, earlier = found.get(key, ((), 0, 0))
            found[key] = Slopes(
                tuple(dict.fromkeys(names + sources)), size, earlier + weight * values
            )
    return found


def parts_of(slopes: Mapping[object, Slopes], group_size: int) -> list[Part]:
    """The largest first."""
    parts = []
    for sources, size, values in slopes.values():
        groups = group_means(values, group_size)
        squares, noise = (
            (groups.mean(axis=0) ** 2).sum(),
            groups.var(axis=0, ddof=1).sum() / len(groups),
        )
        parts.append(Part(" and ".join(sources), size, float(squares / size), float(noise / size)))
    return sorted(parts, key=lambda each: -each.variance)


def error_of(parts: Sequence[Part]) -> float:
    return math.sqrt(sum(each.variance for each in parts))


def widened(
    estimate: Estimate, parts: Sequence[Part], relative: float, doubts: Sequence[str]
) -> Estimate:
    """`relative` is the input error over the size of the output, or 0 if that can be negative.

    Such an output tends to err by a factor. The interval reaches as far as that takes it upward.
    """
    shares = [
        (estimate.std_error**2, estimate.df),
        *((e.variance, max(e.size - 1, 1)) for e in parts),
    ]
    variance = sum(each for each, _ in shares)
    if not error_of(parts):
        return estimate
    df = variance**2 / sum(each**2 / df for each, df in shares)
    t = float(special.stdtrit(df, (1 + estimate.confidence) / 2))
    reach = t * min(relative, 1)
    factor = math.expm1(reach) / reach if reach else 1
    own = estimate.skewness * estimate.std_error**3 / variance**1.5
    warnings = (*doubts, *_doubts(parts, relative), *warnings_of(estimate))
    return replace(
        estimate,
        std_error=math.sqrt(variance),
        df=df,
        skewness=max(6 * t * (factor - 1) / (2 * t * t + 1), own, key=abs),
        warnings=in_order(warnings),
        notes=(
            *(each for each in estimate.notes if each != _dwarfed(estimate, parts)),
            _included(estimate, parts),
        ),
    )


def with_note(estimate: Estimate, parts: Sequence[Part]) -> Estimate:
    """For one that leaves the input error out. Only what shows beyond the noise counts."""
    clear = sum(each.variance - _DWARFS * each.noise for each in parts)
    if not estimate.std_error or clear < (_DWARFS * estimate.std_error) ** 2:
        return estimate
    return replace(estimate, notes=(*estimate.notes, _dwarfed(estimate, parts)))


def on_overload(resource: str, utilization: float, error: float) -> Iterator[Caution]:
    if utilization + _NEAR_OVERLOAD * error >= 1 and error:
        text = (
            f"As far as the data can tell, {resource!r} may be overloaded: its utilization is "
            f"{utilization:.2f}, with a standard error of {error:.2g} from them. The real system "
            "may then have no steady state, and no interval is sound. Get more data."
        )
        yield Caution(text, Cause.MEANING, "data overload")


def _doubts(parts: Sequence[Part], relative: float) -> Iterator[Caution]:
    if relative > _NONLINEAR:
        rest = "that the interval, which follows a straight line, may cover less often than stated."
        text = f"The data leave this so uncertain (a standard error of {relative:.0%}) {rest}"
        general = f"The data leave these so uncertain {rest} Get more data."
        yield Caution(f"{text} Get more data on {parts[0].name}.", Cause.BIAS, "data", general)
    if sum(each.noise for each in parts) > _NOISY * error_of(parts) ** 2:
        text = (
            "The runs tell the effect of the inputs only roughly, so the input error is "
            "overstated, and its shares are uncertain. Make more or longer runs."
        )
        yield Caution(text, Cause.GAIN, "data")


def _dwarfed(estimate: Estimate, parts: Sequence[Part]) -> Caution:
    times = error_of(parts) / estimate.std_error if estimate.std_error else math.inf
    remedy = "Include it with input_error=True, or --input-error."
    text = f"The error from the inputs' limited data is {times:,.0f} times this one. {remedy}"
    general = f"The error from the inputs' limited data dwarfs these intervals. {remedy}"
    return Caution(text, Cause.MEANING, "input error", general)


def _included(estimate: Estimate, parts: Sequence[Part]) -> Caution:
    total = error_of(parts) ** 2 + estimate.std_error**2
    shares = [f"{each.name} {each.variance / total:.0%}" for each in parts]
    shares.append(f"the simulation {estimate.std_error**2 / total:.0%}")
    text = f"This includes the error of the inputs' data. Its variance is from {', '.join(shares)}."
    return Caution(
        text, Cause.MEANING, "input error", "These include the error of the inputs' data."
    )
