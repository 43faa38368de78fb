"""What `Results.stability` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simvrt import cautions
from simvrt.display.axes import BLUE, GREY, ORANGE, RED, literal, new_panels
from simvrt.display.table import Cell, ShownAsTable, Table, number
from simvrt.errors import UsageError
from simvrt.results.summary import looked_up
from simvrt.vrt.warmup.screening import Screened, Screening

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {"unstable": RED, "slow": ORANGE, "stable": BLUE, "unknown": GREY}  # the worst first
_PANELS = 6  # as many as fit on a page
_PANEL_HEIGHT = 1.7  # inches
_RUNS_SHOWN = 5  # enough to show the spread, without hiding the mean


@dataclass(frozen=True, repr=False, eq=False)
class Stability(ShownAsTable, Mapping[str, Screened]):
    """Whether each queue, level and tally settles, as `Results.stability` gives it.

    It maps each of those outputs to a `Screened`, which has the verdict, and prints as a table.

    Attributes
    ----------
    title : str
        The settings of the runs in one line.
    warnings : tuple of str
        The warnings on the queues of resources, whose trouble spreads to every output.

    Examples
    --------
    >>> import simvrt as sv
    >>> rates = {"arrival_rate": 2, "service_rate": 1}
    >>> found = sv.run(sv.models.mm1, replications=4, until=100, seed=1, params=rates).stability()
    >>> found["server.queue_length"].verdict
    'unstable'
    >>> print(found.warnings[0])
    'server' looks overloaded: ...
    """

    title: str
    _screening: Screening

    def __getitem__(self, output: str) -> Screened:
        return looked_up("output", output, self._screening.found)

    def __iter__(self) -> Iterator[str]:
        return iter(self._screening.found)

    def __len__(self) -> int:
        return len(self._screening.found)

    @property
    def warnings(self) -> tuple[str, ...]:
        """On the queues of resources, whose trouble spreads to every output."""
        return cautions.as_plain(self._screening.warnings_on_queues())

    def table(self) -> Table:
        rows = [
            [
                name,
                each.verdict,
                number(each.utilization, ".3f"),
                number(each.growth, ".2f"),
                number(each.memory, ".3g") if each.memory else Cell("short", 0.0),
            ]
            for name, each in self.items()
        ]
        warnings: list[tuple[str, str | None]] = [
            (text, None) for text in self._screening.warnings_on_queues()
        ]
        warnings += [(text, name) for name in self for text in self._screening.warnings_on(name)]
        notes = [
            "Growth is the second half of the runs over the first. Memory is the "
            f"{self._screening.timeline.unit} after which the correlation has fallen to 0.37.",
            *cautions.lines("Warning", warnings, len(self)),
        ]
        header = ["output", "verdict", "utilization", "growth", "memory"]
        return Table(self.title, header, rows, "<<>>>", notes)

    def plot(self) -> "Figure":
        """Plots up to six outputs over the course of the runs, with the worst verdicts first.

        Each panel has the mean of all runs in colour, and the first few runs in grey.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        UsageError
            If the model has no queue, level or tally.

        Examples
        --------
        >>> import simvrt as sv
        >>> rates = {"arrival_rate": 2, "service_rate": 1}
        >>> results = sv.run(sv.models.mm1, replications=4, until=100, seed=1, params=rates)
        >>> figure = results.stability().plot()
        """
        if not self:
            raise UsageError("The model has no queue, level or tally to plot.")
        names = worst_first(self)[:_PANELS]
        figure, axes = new_panels([_PANEL_HEIGHT] * len(names))
        edges = self._screening.timeline.edges
        middles = (edges[:-1] + edges[1:]) / 2
        for name, ax in zip(names, axes, strict=True):
            runs, verdict = self._screening.timeline.batches(name), self[name].verdict
            ax.plot(middles, runs.means[:_RUNS_SHOWN].T, color=GREY, lw=0.5, alpha=0.5)
            ax.plot(middles, runs.pooled().means, color=_COLOURS[verdict])
            ax.set_title(f"{literal(name)}: {verdict}", fontsize=10, loc="left")
        axes[-1].set_xlabel(literal(self._screening.timeline.unit))
        return figure


def worst_first(stability: Stability) -> list[str]:
    return sorted(stability, key=lambda name: list(_COLOURS).index(stability[name].verdict))
