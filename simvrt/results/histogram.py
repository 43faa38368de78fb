"""How a tally's or a level's values are spread, as a table and as a plot."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from simvrt.analysis import Estimate
from simvrt.arrays import Floats
from simvrt.display.axes import BLUE, GREY, literal, new_axes
from simvrt.display.scales import round_step
from simvrt.display.table import ShownAsTable, Table
from simvrt.errors import UsageError, whole
from simvrt.kernel.outline import Outline
from simvrt.results.summary import Summary
from simvrt.vrt.measures.distributions import Values
from simvrt.vrt.names import name_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_BINS = 25  # at most, unless asked for
_MOST_BINS = 1000
_TAIL = 0.002  # of the values, at each end; one open bin takes those that would need many


@dataclass(frozen=True, repr=False, eq=False)
class Histogram(ShownAsTable):
    """The share of a tally's observations, or of a level's time, that falls in each bin.

    `Results.histogram` gives one, and it prints as a table.

    Attributes
    ----------
    name : str
        The tally or level.
    edges : numpy.ndarray
        Bin i holds the values from `edges[i]` on that are below `edges[i + 1]`. The first edge or
        the last may be infinite.
    shares : tuple of Estimate
        Each bin's share, with its interval.
    counts : numpy.ndarray
        Each bin's number of observations in all the runs, or for a level its time. In long runs
        they are interpolated, and so need not be whole numbers.

    Examples
    --------
    >>> import simvrt as sv
    >>> results = sv.run(sv.models.mm1, replications=4, until=10, seed=1)
    >>> found = results.histogram("time_in_system", [0, 0.5, 1, 100], "plain")
    >>> [round(share.mean, 2) for share in found.shares]
    [0.62, 0.24, 0.14]
    """

    name: str
    edges: Floats
    shares: tuple[Estimate, ...]
    counts: Floats
    _of: str
    _are_numbers: bool  # whether each bin that is not open holds one whole number
    _warnings: tuple[str, ...]

    def frame(self) -> "pd.DataFrame":
        """Gives the bins as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each bin. Its columns are the `count`, and the fields of the share's
            `Estimate`.

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=4, until=10, seed=1)
        >>> frame = results.histogram("time_in_system", method="plain").frame()
        >>> print(round(frame["mean"].sum(), 9))
        1.0
        """
        import pandas as pd

        bins = pd.IntervalIndex.from_breaks(self.edges, closed="left", name=self.name)
        frame = self._summary().frame().set_axis(bins)
        frame.insert(0, "count", self.counts)
        return frame

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plots a bar for each bin, with its interval. A bin that is open at one end is grey.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. Left out, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=4, until=10, seed=1)
        >>> results.histogram("server.queue_length", method="plain").plot().get_ylabel()
        'share of the time'
        """
        ax = new_axes(ax, 3.0)
        edges = closed(self.edges) - (0.5 if self._are_numbers else 0)
        middles, means = (edges[1:] + edges[:-1]) / 2, [each.mean for each in self.shares]
        bars = ax.bar(middles, means, np.diff(edges), color=BLUE, alpha=0.55, edgecolor="white")
        lows, highs = np.clip([(each.low, each.high) for each in self.shares], 0, 1).T
        ax.vlines(middles, lows, highs, color="black", linewidth=1)
        for index in np.flatnonzero(np.isinf(np.diff(self.edges))):
            bars[index].set_facecolor(GREY)
            text, place = f" {self._labels()[index]}", (middles[index], highs[index])
            ax.annotate(text, place, ha="center", va="bottom", rotation=90, fontsize="small")
        if self._are_numbers:
            ax.locator_params(axis="x", integer=True)
        ax.set(xlabel=literal(self.name), ylabel=f"share of {self._of}")
        return ax

    def table(self) -> Table:
        return self._summary().table()

    def _labels(self) -> list[str]:
        return [_label(*ends, self._are_numbers) for ends in pairwise(self.edges)]

    def _summary(self) -> Summary:
        return Summary(
            f"{self.name}: the share of {self._of} in each bin",
            dict(zip(self._labels(), self.shares, strict=True)),
            warnings=self._warnings,
            remarks=() if self._are_numbers else ("A bin includes its lower end, not its upper.",),
            heading="bin",
        )


def _label(low: float, high: float, is_a_number: bool) -> str:
    if math.isinf(high):
        return f"{low:.10g} or more" if math.isfinite(low) else "all"
    if math.isinf(low):
        return f"under {high:.10g}"
    return f"{low:.10g}" if is_a_number else f"{low:.10g} to {high:.10g}"


def closed(edges: Floats) -> Floats:
    """With an open bin as wide as the usual one."""
    finite = edges[np.isfinite(edges)]
    width = float(np.median(np.diff(finite))) if len(finite) > 1 else 1
    return edges.clip(min(finite, default=0) - width, max(finite, default=0) + width)


def histogram(
    values: Values,
    bins: int | ArrayLike | None,
    estimate: Callable[[str], Estimate],
    warnings: tuple[str, ...],
) -> Histogram:
    if bins is None or np.ndim(bins) == 0:
        count = _BINS if bins is None else whole("bins", bins, 1)
        edges = round_edges(values.all, min(count, _MOST_BINS))
    else:
        edges = _checked(bins)
    shares = [estimate(name_of("share", values.name, *ends)) for ends in pairwise(edges)]
    counts = np.array([values.within(*ends).sums.sum() for ends in pairwise(edges)])
    of = "the time" if values.is_timed else "the observations"
    by_number = are_numbers(values.all, edges)
    return Histogram(values.name, edges, tuple(shares), counts, of, by_number, warnings)


def are_numbers(values: Outline, edges: Floats) -> bool:
    """Whether each bin that is not open holds one whole number."""
    finite = edges[np.isfinite(edges)]
    return bool(_are_whole(values) and not (finite % 1).any() and (np.diff(finite) == 1).all())


def _are_whole(values: Outline) -> bool:
    return not (values.table[:, 0] % 1).any()


def _checked(bins: ArrayLike) -> Floats:
    try:
        edges = np.array(bins, dtype=float)
        if edges.ndim == 1 and 1 < len(edges) <= _MOST_BINS + 1 and (edges[1:] > edges[:-1]).all():
            return edges
    except (TypeError, ValueError):
        pass
    raise UsageError(
        f"bins is a number of bins, or a list of 2 to {_MOST_BINS + 1:,} edges in rising order."
    )


def round_edges(values: Outline, count: int, tail: float = _TAIL) -> Floats:
    """About so many bins at most, of a round width. An open one may take the upper `tail`."""
    least, low, high, most = values.quantiles(np.array([0, _TAIL, 1 - tail, 1]))
    if low == high:
        low, high = least, most
    width = round_step((high - low) / count or 1)
    if _are_whole(values):
        width = max(width, 1)
    # The nudge keeps a value such as 0.3 in the bin that starts at it.
    first, last = (math.floor(each / width + 1e-9) for each in (low, high))
    edges = [float(f"{each * width:.15g}") for each in range(first, last + 2)]
    below, above = [-math.inf] if least < edges[0] else [], [math.inf] if most >= edges[-1] else []
    return np.unique([*below, *edges, *above])
