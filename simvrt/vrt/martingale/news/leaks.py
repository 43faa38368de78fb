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
    leaky = set()
    for place, column in enumerate(trails.kinds):
        if column.kind in spots.LATE and column.measure != trail.NEWS:  # which may be skewed
            news = trails.news[:, :, place].astype(float)
            if min((news > 0).sum(), (news < 0).sum()) >= constants.LEAK_SLICES and abs(
                news.sum()
            ) > constants.LEAK_ERRORS * np.linalg.norm(news):
                leaky.add(column.source)
    return leaky
