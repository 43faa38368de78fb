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
from simvrt.display.table import ShownAsTable, Table
from simvrt.errors import UsageError, unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fitted(NamedTuple):
    estimate: Estimate
    residuals: Floats  # per group: what is left of its noise, which shows how estimates covary


def covariance_of(fits: Sequence[Fitted]) -> Floats:
    """Each estimate's own standard error, with the residuals' correlations."""
    rows = np.array([fit.residuals - fit.residuals.mean() for fit in fits])
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    rows *= np.array([[fit.estimate.std_error] for fit in fits]) / np.where(sizes > 0, sizes, 1)
    covariance: Floats = rows @ rows.T
    return covariance


@dataclass(frozen=True, repr=False, eq=False)
class Region(ShownAsTable):
    """The points within `radius` of `mean`, by the Mahalanobis distance of `covariance`."""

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
        """Whether these means, in order or by name, lie within the region."""
        if isinstance(point, Mapping):
            point = [point.get(name, math.nan) for name in self.estimates]
        values = numbers("The point", point, unit="output")
        if len(values) != len(self.estimates):
            raise UsageError(f"The point needs a value for each of: {', '.join(self.estimates)}.")
        gap = values - self.mean
        return bool(gap @ np.linalg.solve(self.covariance, gap) <= self.radius**2)

    def intervals(self) -> dict[str, tuple[float, float]]:
        """The region's shadow on each axis. They hold all together."""
        return {
            name: (
                each.mean - self.radius * each.std_error,
                each.mean + self.radius * each.std_error,
            )
            for name, each in self.estimates.items()
        }

    def table(self) -> Table:
        rows = [
            [name, *(f"{value:.6g}" for value in (self.estimates[name].mean, *ends))]
            for name, ends in self.intervals().items()
        ]
        warnings = dict.fromkeys(text for each in self.estimates.values() for text in each.warnings)
        title = f"Joint {100 * self.confidence:g}% region"
        notes = [f"Warning: {warning}" for warning in warnings]
        return Table(title, ["", "mean", "low", "high"], rows, "<>>>", notes)

    def plot(
        self, x: str | None = None, y: str | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Its shadow on the plane of two means; left out, the first two."""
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
        if not errors[count - 1] or np.linalg.eigvalsh(block / scales)[0] < 1e-10:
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
    """For the means of y's columns, with a row per run, and with control variates if given."""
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
