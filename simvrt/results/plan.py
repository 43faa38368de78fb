"""How many runs, or how long ones, a precision takes."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from simvrt.analysis import Estimate
from simvrt.analysis.sizing import groups_needed, lengthening
from simvrt.display.axes import BLUE, GREY, legend_above, literal, new_axes
from simvrt.display.table import Cell, ShownAsTable, Table, number
from simvrt.errors import UsageError
from simvrt.recording.moments import Count, Moment, format_moment
from simvrt.results.precision import Precision, PrecisionLike, one_precision
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.martingale import constants
from simvrt.vrt.runs import Runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LENGTHS = 1, 4, 16  # of the plotted windows, in today's; each step halves the half-width
_FADING = 0.45  # the power of its length by which a window's line is paler


@dataclass(frozen=True, repr=False)
class Plan(ShownAsTable):
    """Two ways to reach a precision, as `Results.plan` gives them: more runs, or longer ones.

    Attributes
    ----------
    precision : Precision
        The half-width to reach, and the output that it is for.
    estimate : Estimate
        That output's estimate from the runs so far.
    replications : float
        The number of runs in all that would do, at their present length. It is infinite if no
        number would.
    until : float, Count or None
        How long the present number of runs would have to be. It is None if longer runs would
        estimate something else, as with a total or a day's work. It is never shorter than at
        present, since the warm-up and any batches have been checked only for that length.

    Examples
    --------
    >>> import simvrt as sv
    >>> study = {"until": 25, "warmup": 5, "seed": 1, "params": {"arrival_rate": 5}}
    >>> results = sv.run(sv.models.mm1, replications=8, **study)
    >>> plan = results.plan("server.utilization", sv.Precision(relative=0.02, method="plain"))
    >>> plan.replications > 8, plan.until > 25
    (True, True)
    """

    precision: Precision
    estimate: Estimate
    replications: float
    until: Moment | None
    _runs: Runs

    def table(self) -> Table:
        now = self._runs
        runs, end = number(now.replications, ","), _end(now.until)
        rows: list[list[str]] = [
            ["so far", runs, end],
            ["by the number of runs", number(self.replications, ",.0f"), end],
        ]
        if self.until is not None:
            rows.append(["by their length", runs, _end(self.until)])
        title = (
            f"{self.precision.output} is {' ± '.join(self.estimate.rounded())} by "
            f"{self.estimate.method}. To reach {self.precision}:"
        )
        notes = [f"Warning: {warning}" for warning in self.estimate.warnings]
        return Table(title, [Cell("", "way"), "replications", "until"], rows, "<>>", notes)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plots the half-width to expect against the number of runs.

        One line is for runs of the present length. If longer runs would help, two more are for runs
        that measure 4 and 16 times as long.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. Left out, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        UsageError
            If the half-width or its goal is 0.

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=4, until=10, seed=1)
        >>> plan = results.plan("time_in_system", sv.Precision(relative=0.05, method="plain"))
        >>> plan.plot().get_ylabel()
        'half-width of time_in_system'
        """
        now, goal = self._runs, self.precision.half_width(self.estimate.mean)
        if not self.estimate.half_width or math.isinf(self.replications):
            raise UsageError("There is no curve to plot: the half-width or its goal is 0.")
        ax = new_axes(ax, 3.6)
        ends = sorted([now.replications, self.replications])
        sizes = np.geomspace(max(ends[0] / 2, 1), ends[1] * 2, 50)
        lengths = (1,) if self.until is None else _LENGTHS
        for times in lengths:
            widths = self.estimate.half_width * np.sqrt(now.replications / sizes / times)
            label = "this window" if times == 1 else f"× {times}"
            ax.loglog(sizes, widths, color=BLUE, alpha=times**-_FADING, label=label)
        ax.axhline(goal, color=GREY, linestyle=":", label=f"goal, {self.precision}")
        ax.plot(now.replications, self.estimate.half_width, "o", color=BLUE)
        ax.set(xlabel="runs", ylabel=f"half-width of {literal(str(self.precision.output))}")
        legend_above(ax)
        return ax


def _end(until: Moment | None) -> Cell:
    if until is None:
        return Cell("their end")
    return Cell(format_moment(until), until.n if isinstance(until, Count) else until)


def plan(estimator: Estimator, output: str | None, wanted: PrecisionLike) -> Plan:
    runs, precision = estimator.runs, one_precision(wanted, output, "plan")
    output = precision.output or runs.outputs[0]
    estimate = estimator.estimate(output, precision.method, precision.confidence)
    goal, k = precision.half_width(estimate.mean), runs.sampling.group_size
    factor = lengthening(estimate, goal)
    # Fewer groups would cost "auto" its controls.
    groups = max(groups_needed(estimate, runs.groups, goal), constants.FEWEST_GROUPS)
    if factor <= 1:
        groups = min(groups, runs.groups)
    until = _longer(estimator, output, max(factor, 1))
    return Plan(one_precision(precision, output, "plan"), estimate, k * groups, until, runs)


def _longer(estimator: Estimator, output: str, factor: float) -> Moment | None:
    runs = estimator.runs
    timeline, until = runs.timeline, runs.until
    steady = timeline.start > 0 or runs.groups == 1
    average = runs.kinds.get(output) not in ("total", "whole run") or output in runs.quantiles
    average = average and estimator.measures[output].has_start_bias
    if not timeline.reached_until or not steady or not average or math.isinf(factor):
        return None
    if factor == 1:
        return until
    start, end = timeline.edges[[timeline.start, -1]].tolist()
    end = start + (end - start) * factor
    unit = 10.0 ** (math.floor(math.log10(end)) - 1)  # two digits are all that the pilot supports
    end = math.ceil(end / unit) * unit
    return Count(until.tally, math.ceil(end)) if isinstance(until, Count) else end
