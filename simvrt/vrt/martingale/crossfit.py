"""Control variates whose slopes never see the runs that they correct, and so add no bias.

The groups of runs are split into folds, and each fold is corrected with slopes from the others.
Those slopes b are then independent of the fold's controls C, so that E[b·C] = E[b]·E[C] = 0.

References
----------
Avramidis, A. N. and Wilson, J. R. (1993). A splitting scheme for control variates. Operations
Research Letters 14(4), 187–198.
"""

from itertools import groupby

import numpy as np

from simvrt.arrays import Floats, Ints, Mask
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.shrinkage import TINY, Basis, shrunk

_RIDGE = 1e-12  # only so that columns which repeat each other can be factored
_TRIES = 2  # blocks that may exceed the room; among more, one would pass by chance


def split_into_folds(groups: int, group_size: int) -> list[Mask]:
    """Which runs each fold has. The groups are dealt out in turn, so each has some of the first."""
    folds = groups if groups <= constants.GROUPS_LEFT_OUT_SINGLY else constants.FOLDS
    dealt = (np.arange(groups) % folds).repeat(group_size)
    return [dealt == fold for fold in range(folds)]


def blend(y: Floats, noises: list[Floats]) -> Floats:
    """Weights that add up to 1, for several estimates of the noise in y.

    Those that leave about as much variance share the weight, and a clearly worse one gets next to
    none. A regression would need more runs than a study often has.
    """
    left = np.array([(y - each).var() for each in noises]) + TINY
    weights: Floats = (left.min(initial=np.inf) / left) ** 3
    return weights / weights.sum() if noises else weights


def cautious_slopes(y: Floats, controls: Floats, blocks: Ints, searched: int = 1) -> Floats:
    """Slopes from as few rows as there are groups of runs.

    Blocks are taken in order, as far as there are rows for them, and each is shrunk as in
    `shrinkage.shrunk`. The first column may be the best of `searched` candidates. The best of n
    seems by chance to explain 1 + 2 ln n times as much as one alone, and is shrunk accordingly.
    """
    slopes = np.zeros(controls.shape[1])
    if len(y) < constants.FEWEST_GROUPS_TO_FIT:
        return slopes
    y, deviations = y - y.mean(), controls - controls.mean(axis=0)
    rounding = 1e-10 * (controls**2).sum(axis=0) + 1e-20
    varying = np.flatnonzero((deviations**2).sum(axis=0) > rounding)
    used = _whole_blocks(y, deviations, varying, blocks)
    if not len(used):
        return slopes
    basis = Basis(deviations[:, used], _RIDGE)
    columns = basis.vectors() * basis.new[:, None]
    along = columns @ y
    noise = _variance_by_chance(y - along @ columns, columns, basis.new)
    if used[0] == 0:
        noise[0] *= 1 + 2 * np.log(searched)
    slopes[used] = basis.slopes(shrunk(along[:, None], blocks[used], noise[:, None]))[:, 0]
    return slopes


def _variance_by_chance(residuals: Floats, columns: Floats, new: Mask) -> Floats:
    """Of each coordinate: the larger of the usual variance and the jackknife's.

    The jackknife guards against heavy tails. The factor df / (df − 2) is the variance of Student's
    t, and allows for the noise in this very estimate.
    """
    df = len(residuals) - 1 - new.sum()
    leverages = (columns**2).sum(axis=0) + 1 / len(residuals)
    left_out = residuals / np.maximum(1 - leverages, 1e-6)
    usual, jackknife = new * (residuals @ residuals) / df, columns**2 @ left_out**2
    variances: Floats = np.maximum(usual, jackknife) * (df / (df - 2))
    return variances


def _whole_blocks(y: Floats, controls: Floats, columns: Ints, blocks: Ints) -> Ints:
    """The columns of each block in turn, if all of them still fit, or clearly pay their way."""
    chosen: list[int] = []
    room, most = len(y) // constants.GROUPS_PER_COLUMN, len(y) - 1 - constants.FEWEST_LEFT
    tries = _TRIES
    for _, members in groupby(columns.tolist(), key=lambda column: blocks[column]):
        more = [*chosen, *members]
        if len(more) <= room:
            chosen = more
        elif len(more) <= most and tries:
            tries -= 1
            error = _left_out_error(y, controls[:, more])
            if error < constants.CLEAR_CUT * _left_out_error(y, controls[:, chosen]):
                chosen = more
    return np.array(chosen, dtype=int)


def _left_out_error(y: Floats, columns: Floats) -> float:
    """The sum of squares of the errors on each row, by a fit to the others. All are centred."""
    vectors = np.linalg.qr(columns)[0]
    leverages = (vectors**2).sum(axis=1) + 1 / len(y)
    errors = (y - vectors @ (vectors.T @ y)) / np.maximum(1 - leverages, 1e-6)
    return float(errors @ errors)
