"""Poststratification on a variate that is normal with known moments (Wilson and Pritsker, 1984)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simvrt.analysis.estimate import Estimate
from simvrt.analysis.groups import count_groups, make_estimate, numbers
from simvrt.arrays import Floats
from simvrt.errors import UsageError, finite, positive, unknown, whole

Boundaries = Literal["equal", "sethi"]

# Sethi's (1963) boundaries for a standard normal variate, as tabulated by Çelik (2003).
_SETHI = {
    2: (0.0,),
    3: (-0.612, 0.612),
    4: (-0.982, 0.0, 0.982),
    5: (-1.244, -0.382, 0.382, 1.244),
    6: (-1.447, -0.659, 0.0, 0.659, 1.447),
}


def stratum_boundaries(strata: int, boundaries: Boundaries = "equal") -> Floats:
    """The cuts of a standard normal variate: of "equal" probability, or by "sethi"'s table."""
    strata = whole("strata", strata, 2)
    if boundaries == "equal":
        return np.asarray(special.ndtri(np.arange(1, strata) / strata))
    if boundaries != "sethi":
        raise unknown("kind of boundaries", boundaries, ["equal", "sethi"])
    if strata not in _SETHI:
        raise UsageError(f"Sethi's boundaries go up to 6 strata, not {strata}. Use 'equal' ones.")
    return np.array(_SETHI[strata])


def poststratify(
    y: ArrayLike,
    variate: ArrayLike,
    mean: float = 0.0,
    sd: float = 1.0,
    *,
    strata: int = 4,
    boundaries: Boundaries = "equal",
    confidence: float = 0.95,
) -> Estimate:
    """Weights the mean of y in each stratum of the variate by the stratum's probability.

    The runs must be independent. A stratum with fewer than 2 is merged with a neighbour.
    """
    y, variate = numbers("y", y), numbers("variate", variate)
    if len(variate) != len(y):
        raise UsageError(f"variate has {len(variate)} values and y has {len(y)}. Give one per run.")
    count_groups(len(y), 1, 4, "The method 'ps'")
    z = (variate - finite("The variate's mean", mean)) / positive("The variate's sd", sd)
    cuts = _merge_thin(stratum_boundaries(strata, boundaries), z)
    stratum = np.searchsorted(cuts, z)
    weights = np.diff(special.ndtr(cuts), prepend=0, append=1)
    estimate = stratified(
        [y[stratum == h] for h in range(len(weights))], weights, confidence=confidence
    )
    if len(weights) < strata:
        return estimate.warned(
            f"Strata with fewer than 2 runs were merged, which left {len(weights)} of {strata}."
        )
    return estimate


def stratified(
    samples: Sequence[ArrayLike], weights: ArrayLike, *, confidence: float = 0.95
) -> Estimate:
    """From runs already sorted into strata of known probabilities, with Welch's (1947) df."""
    parts = [numbers("A stratum", sample) for sample in samples]
    shares = numbers("weights", weights)
    if len(shares) != len(parts) or shares.min(initial=0) < 0 or abs(shares.sum() - 1) > 1e-6:
        raise UsageError("weights must be one probability per stratum, with a sum of 1.")
    sizes = np.array([len(part) for part in parts])
    if sizes.min() < 2:
        raise UsageError(f"Stratum {sizes.argmin()} has fewer than 2 runs. Merge it with another.")
    variances = shares**2 * np.array([part.var(ddof=1) for part in parts]) / sizes
    total = variances.sum()
    df = 1 / ((variances / total) ** 2 / (sizes + 1)).sum() - 2 if total else (sizes - 1).sum()
    return make_estimate(
        np.concatenate(parts),
        1,
        mean=shares @ [part.mean() for part in parts],
        variance=total,
        df=float(df),
        confidence=confidence,
        method="ps",
    )


def _merge_thin(cuts: Floats, z: Floats) -> Floats:
    """Joins the thinnest stratum to its thinner neighbour until each has 2 runs."""
    while len(cuts):
        sizes = np.bincount(np.searchsorted(cuts, z), minlength=len(cuts) + 1)
        thin = int(sizes.argmin())
        if sizes[thin] >= 2:
            break
        below = thin == len(cuts) or (thin > 0 and sizes[thin - 1] <= sizes[thin + 1])
        cuts = np.delete(cuts, thin - below)
    return cuts
