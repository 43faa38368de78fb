"""The noise that comes from the states at the two ends of the window.

Over a whole window, the regression of `stretches.py` leaves H(last state) − H(first state). That
cannot be subtracted as it is, since its mean is zero only in steady state. So each of the two is
predicted from the controls that precede it. A regression of each state on the one before gives

    φ(x[t + 1]) ≈ A·φ(x[t]) + B·C[t],

and so the part of H(x[T]) = v·φ(x[T]) that is noise is about Σ v·A^(k − 1)·B·C[T − k], over the
lags k = 1, 2, and so on. That is a sum of controls, whose mean is zero however poor the fit is.
"""

import numpy as np

from simvrt.arrays import Floats, Ints
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.alignment import SlicedRuns
from simvrt.vrt.martingale.shrinkage import Basis, centred, squares
from simvrt.vrt.martingale.stretches import Slopes


def end_slopes(runs: SlicedRuns, seen: Ints, fit: Slopes) -> list[Floats]:
    """For each lag, control × output: the slopes of H at an edge on the controls before it."""
    first = min(runs.start, 1)  # the first slice of a warm-up has a length of its own
    controls = runs.controls[:, first:, : constants.END_CONTROLS]
    slices = controls.shape[1]
    seen = seen[: constants.MOST_ROWS // slices]
    states = runs.states[seen, first:][:, :, fit.kept]
    columns = centred(np.dstack([states[:, :-1], controls[seen]]))
    room = (len(columns) - slices) // constants.END_ROWS_PER_COLUMN
    used = np.flatnonzero(squares(columns))[:room]
    if not len(used) or not len(fit.kept):
        return []

    basis = Basis(columns.take(used, axis=1), constants.END_RIDGE, constants.END_SUPPORT)
    following = centred(states[:, 1:])
    step = np.zeros((columns.shape[1], len(fit.kept)))  # A and B, transposed, one above the other
    step[used] = basis.slopes(basis.coordinates(following))
    return _walk_back(step, fit.states[fit.kept], following.T @ following, slices)


def end_noise(runs: SlicedRuns, slopes: list[Floats]) -> Floats:
    """Run × output: the noise in H at the end of the window, less that at its start."""
    first = min(runs.start, 1)
    controls = runs.controls[:, first:, : constants.END_CONTROLS]
    noise = np.zeros((len(controls), len(runs.outputs)))
    for edge, sign in (controls.shape[1], 1), (runs.start - first, -1):
        for lag, slope in enumerate(slopes[:edge], 1):
            noise += sign * (controls[:, edge - lag] @ slope)
    return noise


def _walk_back(step: Floats, values: Floats, products: Floats, slices: int) -> list[Floats]:
    """v·A^(k − 1)·B for each lag k, for as far back as the echo keeps fading.

    The echo is the variance of the part of H that the state k slices earlier explains. `values` is
    v, and `products` holds the states' sums of squares and products.
    """
    states = len(values)
    slopes: list[Floats] = []
    echo = first = (values * (products @ values)).sum(axis=0)
    while len(slopes) < slices and values.any():
        earlier = step @ values
        values = earlier[:states]
        slopes.append(earlier[states:])
        echo, last = (values * (products @ values)).sum(axis=0), echo
        values = values * ((echo < last) & (echo > constants.FAINTEST_ECHO * first))
    return slopes
