"""How many runs a precision takes."""

import math

from numpy.typing import ArrayLike
from scipy import special

from simvrt.analysis.estimate import Estimate
from simvrt.analysis.groups import numbers, t_interval
from simvrt.errors import UsageError, positive


def replications_needed(
    y: ArrayLike,
    *,
    relative: float | None = None,
    absolute: float | None = None,
    group_size: int = 1,
    confidence: float = 0.95,
) -> float:
    """From pilot runs, the runs in all that would give this half-width; inf if none would.

    It is `absolute`, or `relative` to the mean. Given both, either one suffices.
    """
    check_precision(relative, absolute)
    y = numbers("y", y)
    pilot = t_interval(y, group_size=group_size, confidence=confidence)
    goal = wanted_half_width(pilot.mean, relative, absolute)
    return group_size * groups_needed(pilot, len(y) // group_size, goal)


def check_precision(relative: float | None, absolute: float | None) -> None:
    if relative is None and absolute is None:
        raise UsageError("A precision needs relative= (0.01 for ±1%) or absolute=.")
    if absolute is not None:
        positive("An absolute precision", absolute)
    if relative is not None and positive("A relative precision", relative) >= 1:
        raise UsageError(
            f"A relative precision is a share of the mean, such as 0.01 for ±1%, not "
            f"{relative}. For a half-width, give an absolute precision."
        )


def wanted_half_width(mean: float, relative: float | None, absolute: float | None) -> float:
    return max(absolute or 0, (relative or 0) * abs(mean))


def lengthening(estimate: Estimate, half_width: float) -> float:
    """How many times as long a run in steady state must be, for this half-width; inf if none."""
    if not half_width > 1e-100 * estimate.half_width:
        return math.inf if estimate.half_width else 0
    return (estimate.half_width / half_width) ** 2


def groups_needed(estimate: Estimate, groups: int, half_width: float) -> float:
    """How many groups would narrow an estimate from `groups` to `half_width`; inf if none."""
    if not estimate.std_error:
        return 2
    if not half_width > 1e-100 * estimate.std_error:
        return math.inf
    variances = groups * (estimate.std_error / half_width) ** 2
    lost = max(round(groups - estimate.df), 1)
    level = (1 + estimate.confidence) / 2
    needed = max(math.ceil(variances * special.ndtri(level) ** 2), lost + 1)
    while needed < 1e6 and needed < variances * special.stdtrit(needed - lost, level) ** 2:
        needed += 1
    return needed
