"""Each source's share of an output's variance."""

import numpy as np

from simvrt.errors import UsageError
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.martingale import constants


def variance_shares(estimator: Estimator, output: str) -> tuple[dict[str, float], float]:
    """The largest first; and the share that is left."""
    runs, measure = estimator.runs, estimator.measures[output]
    if runs.groups < constants.FEWEST_GROUPS or not runs.sampling.unbiased:
        raise UsageError(
            f"The shares of a variance need {constants.FEWEST_GROUPS} groups of runs or more, "
            "under a sampling that is not descriptive."
        )
    if not np.ptp(measure.values):
        raise UsageError(f"{output!r} is the same in every run, so it has no variance to share.")
    shares, left = dict.fromkeys(runs.sources, 0.0), 1.0
    if estimator.automatic(measure) == "martingale":
        corrected = measure.corrected(estimator.martingales)
        shares |= estimator.martingales.squares_by_source(output, corrected)
        left = min(corrected.share_left(1), 1) if any(shares.values()) else 1
    scale = (1 - left) / (sum(shares.values()) or 1)
    ordered = sorted(shares, key=shares.__getitem__, reverse=True)
    return {name: shares[name] * scale for name in ordered}, left
