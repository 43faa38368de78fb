"""Limits on what a correction may claim, from many runs, one long run or a difference."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from simvrt.analysis import Estimate
from simvrt.analysis.estimate import warnings_of
from simvrt.analysis.series import Batches
from simvrt.arrays import Floats
from simvrt.cautions import Cause, Caution, unsaid
from simvrt.kernel.monitors import OutputKind
from simvrt.vrt.martingale import constants

REFUSED = Caution(
    "The control variates were not used, since their mean was too far from zero for chance. If a "
    "source has a distribution of your own, check its `mean`.",
    Cause.GAIN,
)
_OF_THE_RUNS = Cause.RARE, Cause.BIAS  # doubts that hold without the correction too


class Evidence(NamedTuple):
    """What the runs have to say of an output's correction, besides its variance."""

    occasions: int  # on which the output could have done something rare
    by_fit: Floats  # the estimate that each fold's fit would give, were it applied to all
    kinked: bool = True  # whether a rare event could cost much, which it cannot in a quantile


def guarded_variance(
    corrected: float, plain: float, groups: int, evidence: Evidence, folds_add: bool = True
) -> float:
    """The variance to claim for the mean of so many `groups`.

    `corrected` and `plain` are the variances that a group shows after and before the correction.
    Two things can hide from the first of them.

    *An event that no run has met.* An output may follow the draws closely on all but one occasion
    in N, as a cost with a penalty does. The corrected runs then agree with each other, and all miss
    what that occasion adds. With u = plain / N, and K the allowance for a kink, that gives

        V = max(corrected + u / 2, min(K · u, plain)) / groups.

    *The error in the fit.* Runs that happen to lack extremes agree with each other, but then the
    folds' fits do not. With J the jackknife's variance between them, the result is

        max(V + J / 3, J).

    The third of J is for folds whose errors are correlated, as each is corrected by a fit to the
    others. Where the caller's own interval allows for correlation, `folds_add` is false.
    """
    unseen = plain / evidence.occasions
    variance = max(corrected + unseen / 2, min(_allowance(evidence) * unseen, plain)) / groups
    jackknife = float(np.var(evidence.by_fit)) * (len(evidence.by_fit) - 1)
    if folds_add:
        variance += jackknife / constants.JACKKNIFE_DIVISOR
    return max(variance, jackknife)


def _allowance(evidence: Evidence) -> float:
    """K: `UNSEEN_KINK` up to `RAREST_KINK` occasions, and then falling as they rise, down to 1."""
    if not evidence.kinked:
        return 1
    return max(constants.UNSEEN_KINK * min(constants.RAREST_KINK / evidence.occasions, 1), 1)


def no_wider(corrected: Estimate, plain: Estimate, share_left: float) -> Estimate:
    """An estimate whose interval is never much wider than the plain one.

    If it would be, and the corrected runs vary hardly less, the correction is left out. But the
    allowances above can also widen it where they do vary less. The corrected mean is then the
    better centre, so it gets the widest interval allowed, and the plain one's warnings.
    """
    widest = constants.WIDEST * plain.half_width
    if corrected.half_width <= widest:
        return corrected
    if share_left > constants.WORTH_KEEPING or not widest:
        doubts = (each for each in warnings_of(corrected) if each.cause in _OF_THE_RUNS)
        return plain.renamed(corrected.method).warned(*unsaid(doubts, warnings_of(plain)))
    factor = widest / corrected.half_width
    narrowed = replace(
        corrected,
        std_error=corrected.std_error * factor,
        variance_ratio=corrected.variance_ratio / factor**2,
    )
    return narrowed.warned(*unsaid(warnings_of(plain), warnings_of(corrected)))


def count_occasions(window: Batches, kind: OutputKind, draws: int) -> int:
    """N: how often the runs gave an output the chance to do something rare.

    `window` is run × slice. An output that seldom moves has an occasion in each slice where it
    does. Any other has one in each draw, or for a tally in each observation.
    """
    runs, slices = window.sums.shape
    moved = int(np.count_nonzero(window.sums))
    throughout = max(constants.MOVES_THROUGHOUT * runs, slices / 2)
    if moved < min(throughout, runs * slices):
        return moved
    return min(draws, round(window.weights.sum())) if kind == "mean" else draws


def is_implausible(corrections: Floats, uncorrected: Floats) -> bool:
    """Whether the mean of corrections that should have mean zero is too far from it for chance.

    Both hold a value per group of runs, or per batch of one run.
    """
    spread = max(corrections.std(ddof=1), uncorrected.std(ddof=1))
    limit = -special.stdtrit(len(corrections) - 1, constants.REFUSED_BY_CHANCE / 2)
    return bool(
        spread > 0 and abs(corrections.mean()) > limit * spread / math.sqrt(len(corrections))
    )
