"""Whether a model has acted on a draw that still counted as a secret.

`math.log(x)` reads x without asking it. If the model then sends long jobs one way and short ones
another, the news at each of those delays has a mean far from zero.
"""

import numpy as np

from simvrt.recording.news import spots, trail
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.news.trails import Trails


def leaky_sources(trails: Trails) -> set[str]:
    """Their news is counted when they are drawn, which no use of the values can bias."""
    tallies = np.zeros((4, len(trails.kinds)))
    for _, news in trails.in_chunks():
        parts = news > 0, news < 0, news, np.square(news, dtype=float)
        tallies += [each.sum(axis=(0, 1), dtype=float) for each in parts]
    above, below, sums, squares = tallies
    is_off = np.abs(sums) > constants.LEAK_ERRORS * np.sqrt(squares)
    is_off &= np.minimum(above, below) >= constants.LEAK_SLICES
    return {
        column.source
        for column, off in zip(trails.kinds, is_off, strict=True)
        if off and column.kind in spots.LATE and column.measure != trail.NEWS  # which may be skewed
    }
