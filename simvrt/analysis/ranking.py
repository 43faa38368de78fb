"""Which of several systems is the best. Here, larger is better."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Mask
from simvrt.errors import UsageError, positive, probability, whole


def with_the_best(differences: Floats, margins: Floats) -> tuple[Floats, Floats, Mask]:
    """Hsu's (1984) bounds on each mean less the best of the others, and which may be the best.

    `differences[i, j]` estimates mean i less mean j. The bounds hold together whenever none of
    the others' differences from the true best is too high by more than its margin.
    """
    others = ~np.eye(len(differences), dtype=bool)
    most = np.min(differences + margins, axis=1, where=others, initial=np.inf)
    possible = most >= 0
    if not possible.any():  # differences with controls of their own need not be transitive
        possible[:] = True
    least = np.min(differences - margins, axis=1, where=others & possible, initial=0)
    return least, np.maximum(most, 0), possible


class Selected(NamedTuple):
    """The `best` system's number, the `sizes` and `means` of all, and those still `left`."""

    best: int
    sizes: list[int]  # per system, the values that it took
    means: Floats  # per system, of those values
    left: list[int]  # not eliminated; more than one if they tied or the limit came first
    capped: bool


def kim_nelson(
    sample: Callable[[list[int], int], Floats],
    systems: int,
    indifference: float,
    *,
    confidence: float = 0.95,
    first_stage: int = 20,
    limit: int | None = None,
) -> Selected:
    """Kim and Nelson's (2001) sequential selection, for normal values under common numbers or not.

    It picks the best with probability `confidence` or more, if that leads by `indifference`.
    `sample(alive, n)` gives the first n values, or more, of each of these systems, as rows. No
    system takes more than `limit`. Larger is better.
    """
    check_selection(systems, indifference, confidence, first_stage)
    alive, stage = list(range(systems)), first_stage
    values = sample(alive, stage)
    eta = ((2 * (1 - confidence) / (systems - 1)) ** (-2 / (stage - 1)) - 1) / 2
    first = values[:, :stage]
    variances = np.array([(first - row).var(axis=1, ddof=1) for row in first])
    reach = eta * (stage - 1) * variances / indifference  # of a pair's sums, at stage 0
    totals, sizes = first.sum(axis=1), np.full(systems, stage)
    while True:
        slack = np.maximum(reach[np.ix_(alive, alive)] - indifference * stage / 2, 0)
        stays = (totals[alive, None] >= totals[alive] - slack).all(axis=1)
        alive, values = np.array(alive)[stays].tolist(), values[stays]
        decided = not slack[np.ix_(stays, stays)].any()
        if decided or stage >= (limit or np.inf):
            best = max(alive, key=totals.__getitem__)
            return Selected(best, sizes.tolist(), totals / sizes, alive, not decided)
        if stage == values.shape[1]:
            values = sample(alive, stage + 1)
        totals[alive] += values[:, stage]
        sizes[alive] = stage = stage + 1


def check_selection(systems: int, indifference: float, confidence: float, first_stage: int) -> None:
    positive("indifference", indifference)
    whole("first_stage", first_stage, 2)
    guess = 1 / whole("The number of systems", systems, 2)
    if not guess < probability("confidence", confidence) < 1:
        raise UsageError(f"confidence must be above 1/{systems}, which a guess gives, and below 1.")
