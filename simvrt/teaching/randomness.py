"""Tests of whether numbers pass for independent uniforms. A small p-value says that they do not."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from simvrt.analysis.groups import numbers
from simvrt.arrays import Floats
from simvrt.display.axes import BLUE
from simvrt.errors import UsageError, whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Verdict(NamedTuple):
    """The outcome of a test. A small `p_value` speaks against the numbers."""

    test: str
    statistic: float
    p_value: float

    def __repr__(self) -> str:
        return f"{self.test}: statistic {self.statistic:.4g}, p = {self.p_value:.3g}"


def chi_square(u: ArrayLike, cells: int = 10) -> Verdict:
    """Whether equal parts of (0, 1) get equal shares."""
    return serial(u, 1, cells)._replace(test="chi-square")


def serial(u: ArrayLike, dimensions: int = 2, cells: int = 8) -> Verdict:
    """Whether pairs, triples and so on fill equal boxes equally.

    They do not overlap, so their counts are independent.
    """
    values, d = _uniforms(u), whole("dimensions", dimensions, 1)
    boxes, tuples = whole("cells", cells, 2) ** d, len(values) // d
    if tuples < 5 * boxes:
        raise UsageError(
            f"{boxes:,} boxes need {5 * boxes * d:,} numbers, for 5 in each on average."
        )
    places = np.minimum(values[: tuples * d] * cells, cells - 1).astype(int).reshape(tuples, d)
    found = stats.chisquare(np.bincount(places @ cells ** np.arange(d), minlength=boxes))
    return Verdict(f"serial, in {d} dimensions", float(found.statistic), float(found.pvalue))


def kolmogorov_smirnov(x: ArrayLike, distribution: Any = None) -> Verdict:
    """The greatest gap from a distribution that was not fitted to x; left out, the uniform."""
    values = _uniforms(x) if distribution is None else numbers("x", x, unit="value")
    found = stats.kstest(values, (distribution or stats.uniform).cdf)
    return Verdict("Kolmogorov-Smirnov", float(found.statistic), float(found.pvalue))


def runs(u: ArrayLike) -> Verdict:
    """Whether the numbers turn from rising to falling as often as they should."""
    values = _uniforms(u)
    if (n := len(values)) < 20:
        raise UsageError(f"The runs test needs at least 20 numbers, not {n}.")
    count = 1 + np.count_nonzero(np.diff(np.diff(values) > 0))
    z = (count - (2 * n - 1) / 3) / math.sqrt((16 * n - 29) / 90)
    return Verdict("runs up and down", float(z), float(2 * special.ndtr(-abs(z))))


def plot_triples(u: ArrayLike) -> "Figure":
    """Successive triples in the unit cube, from any side and along the planes of RANDU."""
    from matplotlib import pyplot as plt

    values = _uniforms(u)
    layout: dict[str, Any] = {"projection": "3d", "proj_type": "ortho"}
    figure, axes = plt.subplots(1, 2, figsize=(9, 4.6), subplot_kw=layout, layout="constrained")
    # RANDU's triples have 9x − 6y + z whole. The second view is at right angles to (9, −6, 1).
    elevation = math.radians(20)
    azimuth = math.acos(-math.tan(elevation) / math.hypot(9, 6)) - math.atan2(6, 9)
    for ax, angle, title in zip(
        axes, (-50, math.degrees(azimuth)), ("one view", "another"), strict=True
    ):
        ax.plot(values[:-2], values[1:-1], values[2:], ".", ms=1.2, color=BLUE)
        ax.view_init(20, angle)
        ax.set(title=title, box_aspect=(1, 1, 1), xticks=[0, 1], yticks=[0, 1], zticks=[0, 1])
    return figure


def _uniforms(u: ArrayLike) -> Floats:
    values = numbers("u", u, unit="number")
    if not len(values) or values.min() < 0 or values.max() > 1:
        raise UsageError("Give numbers from 0 to 1, as a generator's uniforms(n) does.")
    return values
