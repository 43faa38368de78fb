"""A joint confidence region for several means, by Hotelling's T²."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simvrt.analysis.estimate import Estimate
from simvrt.analysis.groups import numbers, t_interval
from simvrt.analysis.regression import control_variates, residuals
from simvrt.arrays import Floats
from simvrt.display.axes import BLUE, literal, new_axes
from simvrt.display.table import Cell, ShownAsTable, Table, number
from simvrt.errors import UsageError, unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLAT = 1e-10  # an eigenvalue of the correlations that is 0 but for rounding


class Fitted(NamedTuple):
    estimate: Estimate
    residuals: Floats  # per group: what is left of its noise, which shows how estimates covary


def covariance_of(fits: Sequence[Fitted]) -> Floats:
    """Each estimate's own standard error, with the residuals' correlations."""
    rows = np.array([fit.residuals - fit.residuals.mean() for fit in fits])
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    rows *= np.array([[fit.estimate.std_error] for fit in fits]) / np.where(sizes > 0, sizes, 1)
    # An estimate that moves in steps has an error, but no residuals.
    alone = [
        0 if size else fit.estimate.std_error**2 for fit, size in zip(fits, sizes, strict=True)
    ]
    covariance: Floats = rows @ rows.T + np.diag(alone)
    return covariance


@dataclass(frozen=True, repr=False, eq=False)
class Region(ShownAsTable):
    """A confidence region that holds the true means of several outputs all at once.

    Separate 95% intervals each miss one time in twenty, so the chance that some of them miss is
    higher. A region misses one time in twenty as a whole. For two outputs it is an ellipse, which
    is tilted if they are correlated. `Results.region` and `sv.analysis.joint_region` make one.

    Attributes
    ----------
    estimates : dict of str to Estimate
        Each output's own estimate, whose interval holds for that output alone.
    mean : numpy.ndarray
        The region's centre, in the order of `estimates`.
    covariance : numpy.ndarray
        The covariance matrix of those estimated means.
    radius : float
        How far the region reaches from its centre, in standard errors.
    confidence : float
        The share of such regions that should hold all the true means.
    loss_factor : float
        The factor by which the fitted slopes of control variates inflate the determinant of
        `covariance`. It is 1 with no controls.

    Notes
    -----
    A point x is inside if its Mahalanobis distance from the centre is at most the radius:

        (x − mean)ᵀ covariance⁻¹ (x − mean) ≤ radius².

    Examples
    --------
    >>> import simvrt as sv
    >>> runs = [[4.1, 2.0], [5.3, 2.7], [4.7, 2.3], [5.9, 2.9], [5.0, 2.6], [5.0, 2.5]]
    >>> region = sv.analysis.joint_region(runs, names=["wait", "queue"])
    >>> region.mean.round(2).tolist(), round(region.radius, 2)
    ([5.0, 2.5], 4.17)
    """

    estimates: dict[str, Estimate]  # one at a time
    covariance: Floats
    radius: float
    confidence: float

    @classmethod
    def of(cls, fits: Mapping[str, Fitted]) -> "Region":
        estimates = {name: fit.estimate for name, fit in fits.items()}
        if not estimates:
            raise UsageError("A region needs at least one output.")
        q, df = len(fits), min(each.df for each in estimates.values())
        if df < q:
            raise UsageError(
                f"A region for {q} means needs {q} degrees of freedom, and there are {df:g}. Make "
                "more runs, or take fewer outputs or controls."
            )
        covariance = covariance_of(list(fits.values()))
        _check_independent(covariance, list(fits))
        confidence = next(iter(estimates.values())).confidence
        limit = q * df / (df - q + 1) * special.fdtri(q, df - q + 1, confidence)
        return cls(estimates, covariance, math.sqrt(limit), confidence)

    @property
    def mean(self) -> Floats:
        """The centre."""
        return np.array([each.mean for each in self.estimates.values()])

    @property
    def loss_factor(self) -> float:
        """By how much the fitted slopes of controls inflate the covariance's determinant."""
        return math.prod(each.loss_factor or 1 for each in self.estimates.values())

    def covers(self, point: ArrayLike | Mapping[str, float]) -> bool:
        """Says whether a point lies within the region.

        Parameters
        ----------
        point : array_like or mapping
            A mean for every output, either in order or by name.

        Returns
        -------
        bool
            Whether the point is inside the region or on its edge.

        Examples
        --------
        Long waits go with long queues. So a long wait with a short queue is ruled out, though
        each of the two lies within its own interval:

        >>> import simvrt as sv
        >>> runs = [[4.1, 2.0], [5.3, 2.7], [4.7, 2.3], [5.9, 2.9], [5.0, 2.6], [5.0, 2.5]]
        >>> region = sv.analysis.joint_region(runs, names=["wait", "queue"])
        >>> region.covers({"wait": 5.5, "queue": 2.75})
        True
        >>> region.covers({"wait": 5.5, "queue": 2.25})
        False
        """
        if isinstance(point, Mapping):
            point = [point.get(name, math.nan) for name in self.estimates]
        values = numbers("The point", point, unit="output")
        if len(values) != len(self.estimates):
            raise UsageError(f"The point needs a value for each of: {', '.join(self.estimates)}.")
        gap = values - self.mean
        return bool(gap @ np.linalg.solve(self.covariance, gap) <= self.radius**2)

    def intervals(self) -> dict[str, tuple[float, float]]:
        """Gives an interval for each mean, such that they hold all together.

        Returns
        -------
        dict of str to tuple of float
            The low and the high end for each output: its mean ± `radius` standard errors. This is
            the region's shadow on that output's axis.

        Examples
        --------
        >>> import simvrt as sv
        >>> runs = [[4.1, 2.0], [5.3, 2.7], [4.7, 2.3], [5.9, 2.9], [5.0, 2.6], [5.0, 2.5]]
        >>> region = sv.analysis.joint_region(runs, names=["wait", "queue"])
        >>> low, high = region.intervals()["wait"]
        >>> print(f"{low:.1f} to {high:.1f}")
        4.0 to 6.0
        """
        ends = {}
        for name, each in self.estimates.items():
            reach = self.radius * each.std_error
            ends[name] = each.mean - reach, each.mean + reach
        return ends

    def table(self) -> Table:
        rows = [
            [name, *(number(value, ".6g") for value in (self.estimates[name].mean, *ends))]
            for name, ends in self.intervals().items()
        ]
        warnings = dict.fromkeys(text for each in self.estimates.values() for text in each.warnings)
        title = f"Joint {100 * self.confidence:g}% region"
        notes = [f"Warning: {warning}" for warning in warnings]
        return Table(title, [Cell("", "name"), "mean", "low", "high"], rows, "<>>>", notes)

    def plot(
        self, x: str | None = None, y: str | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Draws the region's shadow on the plane of two means, which is an ellipse.

        Parameters
        ----------
        x, y : str, optional
            The outputs on the two axes. Left out, they are the first and the second.
        ax : matplotlib.axes.Axes, optional
            Where to draw. Left out, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the ellipse and its centre.

        Examples
        --------
        >>> import simvrt as sv
        >>> runs = [[4.1, 2.0], [5.3, 2.7], [4.7, 2.3], [5.9, 2.9], [5.0, 2.6], [5.0, 2.5]]
        >>> region = sv.analysis.joint_region(runs, names=["wait", "queue"])
        >>> region.plot("queue", "wait").get_xlabel()
        'queue'
        """
        names = list(self.estimates)
        pair = [x or names[0], y or names[min(1, len(names) - 1)]]
        for name in pair:
            if name not in names:
                raise unknown("mean in the region named", name, names)
        if pair[0] == pair[1]:
            raise UsageError("A region's plot needs two different means.")
        at, angles = [names.index(name) for name in pair], np.linspace(0, 2 * np.pi, 200)
        shape = self.radius * np.linalg.cholesky(self.covariance[np.ix_(at, at)])
        outline = self.mean[at, None] + shape @ np.array([np.cos(angles), np.sin(angles)])
        ax = new_axes(ax, 4)
        ax.fill(*outline, color=BLUE, alpha=0.25)
        ax.plot(*self.mean[at], "o", color=BLUE)
        ax.set(xlabel=literal(pair[0]), ylabel=literal(pair[1]))
        ax.ticklabel_format(useOffset=False)
        return ax


def _check_independent(covariance: Floats, names: list[str]) -> None:
    errors = np.sqrt(covariance.diagonal())
    for count, name in enumerate(names, 1):
        scales = np.outer(errors[:count], errors[:count])
        block = covariance[:count, :count]
        if not errors[count - 1] or np.linalg.eigvalsh(block / scales)[0] < _FLAT:
            raise UsageError(
                f"{name!r} is constant, or follows exactly from those before it, so the region "
                "would be flat. Leave it out."
            )


def joint_region(
    y: ArrayLike,
    controls: ArrayLike | None = None,
    means: ArrayLike | None = None,
    *,
    names: Sequence[str] | None = None,
    group_size: int = 1,
    confidence: float = 0.95,
) -> Region:
    """Gives a confidence region that holds the means of several outputs all at once.

    Parameters
    ----------
    y : array_like
        A row per run, and a column per output.
    controls : array_like, optional
        Control variates, with a row per run and a column per control, as in `control_variates`.
        Every output is corrected by all of them.
    means : array_like, optional
        The known mean of each control. It goes with `controls`.
    names : sequence of str, optional
        A name for each output. Left out, they are "0", "1" and so on.
    group_size : int, default 1
        The number of consecutive runs that a sampling has tied together, as in `t_interval`.
    confidence : float, default 0.95
        The share of such regions that should hold all the true means.

    Returns
    -------
    Region
        Ask it whether it `covers` a point, or for `intervals` that hold together.

    Raises
    ------
    UsageError
        If there are fewer degrees of freedom than outputs, or if an output is constant or follows
        exactly from the others.

    Notes
    -----
    The region is that of Hotelling's T². For p outputs with df degrees of freedom each,

        radius² = p · df / (df − p + 1) · F,

    where F is the quantile at `confidence` of the F distribution with p and df − p + 1 degrees of
    freedom. With n groups and q controls, df = n − q − 1.

    References
    ----------
    Hotelling, H. (1931). The generalization of Student's ratio. Annals of Mathematical Statistics
    2(3), 360–378.

    Examples
    --------
    The mean wait and the mean queue of six runs:

    >>> import simvrt as sv
    >>> runs = [[4.1, 2.0], [5.3, 2.7], [4.7, 2.3], [5.9, 2.9], [5.0, 2.6], [5.0, 2.5]]
    >>> region = sv.analysis.joint_region(runs, names=["wait", "queue"])
    >>> region.covers([5.5, 2.75])
    True
    >>> {name: round(high, 1) for name, (low, high) in region.intervals().items()}
    {'wait': 6.0, 'queue': 3.0}
    """
    columns = numbers("y", y, (2,)).T
    names = names or [str(index) for index in range(len(columns))]
    if len(set(names)) != len(columns) or (controls is None) != (means is None):
        raise UsageError("Give a name of its own to each column, and `means` with any `controls`.")
    fits = {}
    for name, column in zip(names, columns, strict=True):
        if controls is None or means is None:
            estimate = t_interval(column, group_size=group_size, confidence=confidence)
        else:
            estimate = control_variates(
                column, controls, means, group_size=group_size, confidence=confidence
            )
        fits[name] = Fitted(estimate, residuals(column, controls, group_size))
    return Region.of(fits)
