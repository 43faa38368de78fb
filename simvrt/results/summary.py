"""The estimates of several outputs, as one table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

from simvrt import cautions
from simvrt.analysis.estimate import FIELDS, Estimate, format_ratio, notes_of, warnings_of
from simvrt.display.table import Cell, ShownAsTable, Table, number
from simvrt.errors import unknown
from simvrt.vrt.runs import Runs

if TYPE_CHECKING:
    import pandas as pd

Value = TypeVar("Value")


@dataclass(frozen=True, repr=False, eq=False)
class Summary(ShownAsTable, Mapping[str, Estimate]):
    """The estimates of several outputs, which print as one table.

    It maps each output to its `Estimate`. One from `Comparison.against` maps scenarios instead.

    Attributes
    ----------
    title : str
        The line above the table.
    estimates : dict
        The same mapping, as a plain dict.
    missing : dict
        Maps each output that has no estimate to the reason.
    waiting : dict
        Maps each resource to the mean number left in its queue at the end of a run.
    warnings : tuple of str
        The warnings that concern every output. Each estimate also has its own.

    Examples
    --------
    >>> import simvrt as sv
    >>> summary = sv.run(sv.models.mm1, replications=4, until=5, seed=1).summary("plain")
    >>> for name, each in summary.items():
    ...     print(f"{name}: {each.mean:.1f}")
    time_in_system: 0.4
    server.utilization: 0.8
    server.queue_length: 3.3
    server.wait: 0.3
    """

    title: str
    estimates: dict[str, Estimate]
    missing: dict[str, str] = field(default_factory=dict)
    waiting: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # those that concern every output
    remarks: tuple[str, ...] = ()
    heading: str = "output"

    def __getitem__(self, output: str) -> Estimate:
        if output in self.missing:
            raise KeyError(self.missing[output])
        return looked_up(self.heading, output, self.estimates)

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)

    def frame(self) -> "pd.DataFrame":
        """Gives the estimates as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each output, and a column for each field of `Estimate`.

        Examples
        --------
        >>> import simvrt as sv
        >>> summary = sv.run(sv.models.mm1, replications=4, until=5, seed=1).summary("plain")
        >>> summary.frame()[["mean", "method"]].round(1)
                             mean method
        output
        time_in_system        0.4  plain
        server.utilization    0.8  plain
        server.queue_length   3.3  plain
        server.wait           0.3  plain
        """
        import pandas as pd

        rows = [estimate.to_dict() for estimate in self.values()]
        return pd.DataFrame(rows, index=pd.Index(self, name=self.heading), columns=FIELDS)

    def table(self) -> Table:
        rows = [
            [name, *interval_cells(each), each.method, ratio_cell(each.variance_ratio)]
            for name, each in self.items()
        ]
        level = next((f" ({100 * each.confidence:.4g}%)" for each in self.values()), "")
        header = [self.heading, "mean", f"half-width{level}", "method", "variance ratio"]
        return Table(self.title, header, rows, "<>><>", self._notes())

    def _notes(self) -> list[str]:
        warnings = [
            (text, None if text in self.warnings else name)
            for name, each in self.items()
            for text in warnings_of(each)
        ]
        # An estimate carries the warnings on every output, or has its own of the same cause.
        general = [*(() if self else self.warnings), *self.missing.values()]
        warnings += [(cautions.as_caution(text), None) for text in general]
        notes: list[str] = list(cautions.lines("Warning", warnings, len(self)))
        meanings = ((text, name) for name, each in self.items() for text in notes_of(each))
        notes += cautions.lines("Note", meanings, len(self))
        if left := [f"{name} {count:,.1f}" for name, count in self.waiting.items() if count]:
            notes.append(f"Still waiting at the end of a run, on average: {', '.join(left)}.")
        return [*notes, *self.remarks]


def without_intervals(title: str, runs: Runs, warnings: tuple[str, ...]) -> Table:
    """The outputs of runs that are too few for any interval."""
    rows = [[name, number(runs.column(name).mean(), ".6g")] for name in runs.outputs]
    notes = [f"An interval needs {2 * runs.replications} replications or more."]
    notes += [f"Warning: {fault}" for name in runs.outputs if (fault := runs.fault(name))]
    notes += [f"Warning: {warning}" for warning in warnings]
    return Table(title, ["output", "mean"], rows, "<>", notes)


def interval_cells(estimate: Estimate) -> list[Cell]:
    """The mean and the half-width."""
    mean, half_width = estimate.rounded()
    return [Cell(mean, estimate.mean), Cell(half_width, estimate.half_width)]


def ratio_cell(ratio: float) -> Cell:
    return Cell(format_ratio(ratio), ratio)


def looked_up(kind: str, name: str, known: Mapping[str, Value]) -> Value:
    """For a mapping's `[]`, whose error should say which names there are."""
    if name not in known:
        raise KeyError(str(unknown(kind, name, known)))
    return known[name]
