"""Multiple comparisons with the best."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from simvrt.analysis.ranking import with_the_best
from simvrt.arrays import Floats
from simvrt.display.axes import BLUE, GREY, literal
from simvrt.display.table import Cell, ShownAsTable, Table, number
from simvrt.errors import unknown
from simvrt.results.interval_plot import axes_for_rows
from simvrt.results.summary import looked_up

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Goal = Literal["min", "max"]


def sign_of(goal: Goal) -> int:
    if goal not in ("min", "max"):
        raise unknown("goal", goal, ["min", "max"])
    return 1 if goal == "max" else -1


class Gap(NamedTuple):
    """A scenario's mean, less the best of the other scenarios' means.

    Attributes
    ----------
    mean : float
        The estimate of that gap. If the goal is "max", the leader's is positive; if "min", it is
        negative.
    low, high : float
        Its confidence bounds, which always take in 0. A bound of exactly 0 is a verdict: the
        scenario is either shown to be the best, or shown not to be.

    Examples
    --------
    The slower server's time is not the lowest, so its gap is bounded below by 0:

    >>> import simvrt as sv
    >>> rates = sv.grid(service_rate=[15, 30])
    >>> found = sv.compare(sv.models.mm1, rates, replications=6, until=10, seed=1)
    >>> gap = found.best("time_in_system", "min", "plain")["service_rate=15"]
    >>> gap.low, round(gap.mean, 1)
    (0.0, 0.1)
    """

    mean: float
    low: float
    high: float


class WithTheBest(ShownAsTable, Mapping[str, Gap]):
    """Each scenario against the best of the others, as `Comparison.best` gives it.

    It maps each scenario's name to its `Gap`, and prints as a table.

    Attributes
    ----------
    candidates : tuple of str
        The scenarios that may be the best, with the leader first. The true best is among them,
        with the stated confidence.
    output : str
        The output that was compared.
    goal : {"min", "max"}
        Whether the lowest mean is the best, or the highest.
    confidence : float
        The probability that all the gaps' bounds hold together.
    warnings : tuple of str
        Any reasons to doubt the differences that the gaps rest on.

    Examples
    --------
    >>> import simvrt as sv
    >>> rates = sv.grid(service_rate=[15, 20, 30])
    >>> found = sv.compare(sv.models.mm1, rates, replications=6, until=10, seed=1)
    >>> gaps = found.best("time_in_system", "min", "plain")
    >>> gaps.candidates
    ('service_rate=30',)
    >>> {name: round(gap.mean, 2) for name, gap in gaps.items()}
    {'service_rate=15': 0.11, 'service_rate=20': 0.04, 'service_rate=30': -0.04}
    """

    def __init__(
        self,
        output: str,
        goal: Goal,
        confidence: float,
        names: list[str],
        differences: Floats,
        margins: Floats,
        warnings: tuple[str, ...],
    ) -> None:
        self.output, self.goal, self.confidence, self.warnings = output, goal, confidence, warnings
        sign = sign_of(goal)
        others = ~np.eye(len(names), dtype=bool)
        leads = np.min(sign * differences, axis=1, where=others, initial=np.inf)
        least, most, possible = with_the_best(sign * differences, margins)
        ends = np.sort([sign * least, sign * most], axis=0) + 0.0  # no negative zero
        rows = np.column_stack([sign * leads, *ends]).tolist()
        self._gaps = {name: Gap(*row) for name, row in zip(names, rows, strict=True)}
        self.candidates = tuple(names[i] for i in np.argsort(-leads, kind="stable") if possible[i])

    def __getitem__(self, scenario: str) -> Gap:
        return looked_up("scenario", scenario, self._gaps)

    def __iter__(self) -> Iterator[str]:
        return iter(self._gaps)

    def __len__(self) -> int:
        return len(self._gaps)

    def table(self) -> Table:
        verdict = "the best" if len(self.candidates) == 1 else "may be the best"
        rows = [
            [
                name,
                *(number(x, ".4g") for x in gap),
                verdict if name in self.candidates else "worse",
            ]
            for name, gap in self.items()
        ]
        title = f"{self._label}, with {100 * self.confidence:g}% confidence in all rows together"
        notes = [f"Warning: {warning}" for warning in self.warnings]
        header = ["scenario", "gap", "low", "high", Cell("", "verdict")]
        return Table(title, header, rows, "<>>><", notes)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plots each scenario's gap with its bounds, and the candidates for the best in colour.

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
        >>> rates = sv.grid(service_rate=[15, 30])
        >>> found = sv.compare(sv.models.mm1, rates, replications=3, until=2, seed=1)
        >>> found.best("time_in_system", "min", "plain").plot().get_xlabel()
        'time_in_system, less the lowest of the others'
        """
        ax = axes_for_rows(ax, len(self))
        for row, (name, gap) in enumerate(self.items()):
            colour = BLUE if name in self.candidates else GREY
            ax.plot([gap.low, gap.high], [row, row], "|-", color=colour)
            ax.plot(gap.mean, row, "o", ms=3.5, color=colour)
        ax.axvline(0, color=GREY, lw=0.8, zorder=0)
        ax.set_yticks(range(len(self)), [literal(name) for name in self])
        ax.set(xlabel=literal(self._label), ylim=(len(self) - 0.5, -0.5))
        return ax

    @property
    def _label(self) -> str:
        best = "highest" if self.goal == "max" else "lowest"
        return f"{self.output}, less the {best} of the others"
