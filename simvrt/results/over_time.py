"""An output's estimates period by period, as a table and as a plot."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from simvrt.analysis import Estimate
from simvrt.arrays import Floats
from simvrt.display.axes import GREY, legend_above, literal, new_axes, new_panels, next_colour
from simvrt.display.table import ShownAsTable, Table
from simvrt.errors import UsageError
from simvrt.recording.record import Timing
from simvrt.results.summary import Summary
from simvrt.vrt.measures.periods import ByPeriod
from simvrt.vrt.names import name_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_SCHEDULES = 4  # that are drawn
_MOST_TICKS = 9
_MOST_CYCLES = 50  # of a schedule; more would be drawn as one block
_HEIGHT, _STRIP = 3.0, 0.95  # inches, for the output and for each schedule
_WHEN = "An observation counts in the period in which it was recorded."


@dataclass(frozen=True, repr=False, eq=False)
class OverTime(ShownAsTable, Mapping[float, Estimate]):
    """An output's estimate in each period, as `Results.over_time` gives them.

    It maps the time at which each period starts to its `Estimate`, and prints as a table. Each
    interval has its confidence on its own, so of 24 periods about one misses its true value.

    Attributes
    ----------
    output : str
        What was estimated.
    period : float
        The length of a period.
    cycle : float
        The length of the day or week within which the periods start; 0 if there is none.
    missing : dict
        Maps the start of each period that has no estimate to the reason.

    Examples
    --------
    A queue that starts empty takes a while to build up:

    >>> import simvrt as sv
    >>> results = sv.run(sv.models.mm1, replications=10, until=3, period=1, seed=1)
    >>> queue = results.over_time("server.queue_length", "plain")
    >>> list(queue), queue[0].mean < queue[2].mean
    ([0.0, 1.0, 2.0], True)
    """

    output: str
    period: float
    cycle: float
    missing: dict[float, str]
    _estimates: dict[float, Estimate]
    _schedules: Sequence[Timing]
    _warnings: tuple[str, ...]
    _remarks: tuple[str, ...]

    def __getitem__(self, start: float) -> Estimate:
        if start not in self._estimates:
            raise KeyError(self.missing.get(start, f"No period starts at {start!r}."))
        return self._estimates[start]

    def __iter__(self) -> Iterator[float]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def frame(self) -> "pd.DataFrame":
        """Gives the estimates as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each period that has an estimate, and a column for each field of `Estimate`.

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=10, until=3, period=1, seed=1)
        >>> results.over_time("server.queue_length", "plain").frame()["mean"].idxmin().item()
        0.0
        """
        import pandas as pd

        return self._summary().frame().set_axis(pd.Index(list(self), name="start"))

    def plot(self, *, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
        """Plots the estimates against time, with their intervals as a band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. Left out, a new figure is made, with a strip below for each of the
            model's schedules. Give the axes that one call returns to the next, to draw several
            outputs or scenarios together.
        label : str, optional
            This curve's name in a legend.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=4, until=3, period=1, seed=1)
        >>> results.over_time("server.queue_length", "plain").plot().get_ylabel()
        'server.queue_length'
        """
        edges = self._edges()
        ax = new_axes(ax, _HEIGHT) if ax else self._with_schedules(edges)
        rows = np.full((len(edges) - 1, 3), np.nan)
        for start, each in self.items():
            rows[round((start - edges[0]) / self.period)] = each.mean, each.low, each.high
        means, lows, highs = rows.repeat(2, axis=0).T
        times, colour = edges.repeat(2)[1:-1], next_colour(ax)
        ax.fill_between(times, lows, highs, color=colour, alpha=0.25, linewidth=0)
        ax.plot(times, means, color=colour, linewidth=1.5, label=label and literal(label))
        if not ax.get_ylabel():
            ax.set_ylabel(literal(self.output))
            self._set_time_axis(ax, edges)
        if label:
            legend_above(ax)
        return ax

    def table(self) -> Table:
        return self._summary().table()

    def _summary(self) -> Summary:
        within = f", within a cycle of {self.cycle:.12g}" if self.cycle else ""
        title = f"{self.output}, in periods of {self.period:.12g}{within}"
        estimates = {f"{start:.12g}": each for start, each in self.items()}
        remarks = self._remarks
        if self.missing:
            starts = ", ".join(f"{start:.12g}" for start in self.missing)
            remarks = f"Too few runs have anything to average in: {starts}.", *remarks
        return Summary(title, estimates, warnings=self._warnings, remarks=remarks, heading="from")

    def _edges(self) -> Floats:
        starts = [*self, *self.missing]
        count = round((max(starts) - min(starts)) / self.period) + 1
        return min(starts) + self.period * np.arange(count + 1.0)

    def _with_schedules(self, edges: Floats) -> "Axes":
        first, last = edges[[0, -1]]
        shown = [each for each in self._schedules if can_show(each, self.cycle, last - first)]
        shown = shown[:_MOST_SCHEDULES]
        axes = new_panels([_HEIGHT, *[_STRIP] * len(shown)])[1]
        for ax, schedule in zip(axes[1:], shown, strict=True):
            times, values = steps_of(schedule, first, last)
            ax.stairs(values, times, baseline=None, color=GREY, linewidth=1.2)
            ax.set_title(literal(schedule.name), loc="left", fontsize="small", pad=2)
            most = np.nanmax([*values, 0]) or 1
            ax.set_ylim(0, 1.15 * most)
            ax.set_yticks([0, most], ["0", f"{most:.3g}"])
        return axes[0]

    def _set_time_axis(self, ax: "Axes", edges: Floats) -> None:
        lowest = min(ax.get_shared_x_axes().get_siblings(ax), key=lambda x: x.get_position().y0)
        lowest.set_xlabel("time within the cycle" if self.cycle else "time")
        ax.set(xlim=edges[[0, -1]], xticks=edges[:: _tick_step(len(edges) - 1)])


def over_time(
    periods: Sequence[ByPeriod],
    output: str,
    title: str,
    fault: Callable[[str], str | None],
    estimate: Callable[[str], Estimate],
    warnings: tuple[str, ...] = (),
) -> OverTime:
    """Of one scenario's `periods`, or of those that several have. The functions take a name."""
    first = periods[0]
    starts = sorted({start for each in periods for start in each.starts})
    names = {start: name_of("period", output, start) for start in starts}
    missing = {start: reason for start, name in names.items() if (reason := fault(name))}
    if len(missing) == len(names):
        raise UsageError(missing[starts[0]])
    estimates = {start: estimate(name) for start, name in names.items() if start not in missing}
    remarks = (_WHEN,) if first.runs.kinds[first.output] == "mean" else ()
    return OverTime(
        title, first.width, first.cycle, missing, estimates, first.schedules, warnings, remarks
    )


def can_show(schedule: Timing, cycle: float, length: float) -> bool:
    """Beside periods that span this length, within this cycle if it is not 0."""
    if cycle:
        turns = cycle / schedule.cycle if schedule.cycle else math.nan
        return math.isfinite(turns) and math.isclose(turns, round(turns))
    return not 0 < _MOST_CYCLES * schedule.cycle < length


def steps_of(schedule: Timing, first: float, last: float) -> tuple[Floats, Floats]:
    """The times of its changes between these two, and its values; NaN for infinity."""
    times, values = np.array(schedule.times, float), np.array(schedule.values, float)
    if schedule.cycle:
        turns = np.arange(first // schedule.cycle, last // schedule.cycle + 1)
        times, values = (
            (schedule.cycle * turns[:, None] + times).ravel(),
            np.tile(values, len(turns)),
        )
    edges = np.array([first, *times[(first < times) & (times < last)], last])
    values = values[times.searchsorted(edges[:-1], "right") - 1]
    return edges, np.where(np.isfinite(values), values, np.nan)


def _tick_step(periods: int) -> int:
    """One that divides them, if any gives a fair number of ticks: 24 hours get one in three."""
    least = math.ceil(periods / _MOST_TICKS)
    return next((step for step in range(least, 2 * least) if not periods % step), least)
