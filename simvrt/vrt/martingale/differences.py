"""The method "martingale" for a weighted sum of scenarios, such as a difference.

Each scenario has its own fit. With w the weights, Y = Σ w·(a scenario's value) is what we want the
mean of, and N = Σ w·(a scenario's correction) has mean zero. So N is one more control.

Common random numbers can leave less noise in Y than the separate fits add. Each fold therefore
starts from Y − N or from Y, whichever varies less in the other folds, and a cautious regression on
N and the sources' sums takes it from there.
"""

from collections.abc import Sequence

import numpy as np

from simvrt.analysis.groups import group_means
from simvrt.arrays import Floats
from simvrt.vrt.martingale.corrected import Corrected
from simvrt.vrt.martingale.crossfit import cautious_slopes, split_into_folds
from simvrt.vrt.martingale.guards import Evidence


def correct_sum(
    scenarios: Sequence[Corrected], weights: Floats, inputs: Floats, blocks: list[int], k: int
) -> Corrected:
    """Per group of `k` runs. `inputs` is run × control, and their `blocks` are numbered from 1."""
    y = weights @ np.array([each.before for each in scenarios])
    noise = y - weights @ np.array([each.after for each in scenarios])
    noise_by_fit = y.mean() - weights @ np.array([each.evidence.by_fit for each in scenarios])
    means, columns = group_means(y, k), group_means(np.column_stack([noise, inputs]), k)
    corrected, by_fit = np.empty(len(means)), []
    for fold, own_noise in zip(split_into_folds(len(means), 1), noise_by_fit, strict=True):
        slopes = slopes_from_noise(means[~fold], columns[~fold], blocks)
        every = means - columns @ slopes
        corrected[fold] = every[fold]
        by_fit.append(every.mean() + slopes[0] * (noise.mean() - own_noise))
    occasions = min(each.evidence.occasions for each in scenarios)
    evidence = Evidence(occasions, np.array(by_fit), scenarios[0].evidence.kinked)
    return Corrected(means, corrected, np.zeros(len(means)), evidence)


def slopes_from_noise(y: Floats, columns: Floats, blocks: list[int]) -> Floats:
    """The first column is N."""
    noise = columns[:, 0]
    start = 1.0 if (y - noise).var() < y.var() else 0.0
    slopes = cautious_slopes(y - start * noise, columns, np.array([0, *blocks]))
    slopes[0] += start
    return slopes
