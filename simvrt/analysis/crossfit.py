"""Control variates whose slopes never see the runs that they correct, and so add no bias."""

from itertools import groupby, pairwise

import numpy as np

from simvrt.analysis.shrinkage import Basis, shrunk
from simvrt.arrays import Floats, Ints

_FEWEST_GROUPS = 6


def split(groups: int, group_size: int) -> list[slice]:
    """Folds of whole groups: one each while they are few, then five, which costs less."""
    folds = groups if groups <= 10 else 5
    edges = np.linspace(0, groups, folds + 1).round().astype(int) * group_size
    return [slice(start, stop) for start, stop in pairwise(edges.tolist())]


def cautious_slopes(y: Floats, controls: Floats, blocks: Ints, searched: int = 1) -> Floats:
    """Slopes from few rows: blocks are taken in order while there are 3 rows per column.

    `searched` is the number of candidates that the first column was picked from.
    """
    slopes = np.zeros(controls.shape[1])
    if len(y) < _FEWEST_GROUPS:
        return slopes
    y, centred = y - y.mean(), controls - controls.mean(axis=0)
    squares = (centred**2).sum(axis=0)
    varies = squares > 1e-10 * (controls**2).sum(axis=0) + 1e-20
    used = _fitting(np.flatnonzero(varies), blocks, len(y) // 3)
    if not len(used):
        return slopes
    centred = centred[:, used]
    basis = Basis(centred, 1e-12)
    columns = basis.vectors() * basis.new[:, None]
    along = columns @ y
    residuals, leverages = y - along @ columns, (columns**2).sum(axis=0) + 1 / len(y)
    df = len(y) - 1 - basis.new.sum()
    # The larger of the usual and the jackknife variance: the latter guards against heavy tails.
    noise = np.maximum(
        basis.new * (residuals @ residuals) / df,
        columns**2 @ (residuals / np.maximum(1 - leverages, 1e-6)) ** 2,
    )
    noise *= df / (df - 2)
    if used[0] == 0:
        noise[0] *= 1 + 2 * np.log(searched)
    slopes[used] = basis.slopes(shrunk(along[:, None], blocks[used], noise[:, None]))[:, 0]
    return slopes


def _fitting(columns: Ints, blocks: Ints, room: int) -> Ints:
    chosen: list[int] = []
    for _, members in groupby(columns.tolist(), blocks.tolist().__getitem__):
        if len(chosen) + len(block := list(members)) <= room:
            chosen += block
    return np.array(chosen, dtype=int)
