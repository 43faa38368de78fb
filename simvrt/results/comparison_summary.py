"""What `Comparison.summary` returns, and a comparison prints."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from simvrt import cautions
from simvrt.display.table import ShownAsTable, Table
from simvrt.results import comparison_tables as tables
from simvrt.results import sentences
from simvrt.results.findings import Finding, findings, ranked
from simvrt.results.side_by_side import SideBySide
from simvrt.results.summary import looked_up

if TYPE_CHECKING:
    import pandas as pd

_LEADING = 3  # outputs, which fit side by side in 100 characters
_FIELDS = "half_width", "low", "high"
_COLUMNS = (
    *("output", "scenario", "verdict", "mean", *_FIELDS),
    *("difference", *(f"difference_{name}" for name in _FIELDS), "gain"),
)


class ComparisonSummary(ShownAsTable, Mapping[str, Finding]):
    """Which outputs differ between the scenarios, and by how much.

    `Comparison.summary` gives one. It maps each output to its `Finding`, and prints as a few
    sentences and short tables. Outputs that you named keep your order. Otherwise those that differ
    come first: the model's own, then their classes, quantiles and thresholds, and then those of
    resources. Within each kind, the largest relative difference leads.

    Attributes
    ----------
    title : str
        The settings in one line.
    baseline : str
        The scenario that the differences are from.
    confidence : float
        The least probability that all the differences and verdicts hold at once.
    differing : tuple of str
        The outputs that are shown to differ.
    leading : tuple of str
        The outputs that are printed in full: those that you named, or the first three that differ.
    notes : list of str
        The warnings, the gravest first, and then the notes.

    Examples
    --------
    >>> import simvrt as sv
    >>> scenarios = {"today": {"service_rate": 15}, "faster": {"service_rate": 30}}
    >>> found = sv.compare(sv.models.mm1, scenarios, replications=10, until=10, seed=1)
    >>> summary = found.summary("plain")
    >>> summary.differing[0]
    'time_in_system'
    >>> print(summary)
    mm1: 2 scenarios, 10 runs each, ...
    The runs show a difference between the scenarios in 4 of 4 outputs.
    time_in_system is ... lower in 'faster' than in 'today': ...
    """

    def __init__(self, title: str, scenarios: SideBySide, outputs: Iterable[str] | None) -> None:
        self.title, self.baseline, self.confidence = title, scenarios.baseline, scenarios.confidence
        found = findings(scenarios, scenarios.chosen(outputs))
        self._are_named = outputs is not None
        found = found if self._are_named else ranked(scenarios, found)
        self._findings = {each.output: each for each in found}
        self.differing = tuple(each.output for each in found if each.verdict == "differs")
        self.leading = tuple(self) if self._are_named else self.differing[:_LEADING]
        notes = tables.notes_on(scenarios, self._rows(), of_all=outputs is None)
        # The sentences already say which outputs are unaffected.
        self._notes = [each for each in notes if cautions.as_caution(each).subject != "unaffected"]
        self.notes = list(cautions.as_plain(self._notes))

    def __getitem__(self, output: str) -> Finding:
        return looked_up("output", output, self._findings)

    def __iter__(self) -> Iterator[str]:
        return iter(self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def frame(self) -> "pd.DataFrame":
        """Gives every output's means and differences as a DataFrame, also those not printed.

        Returns
        -------
        pandas.DataFrame
            A row for each output and scenario. The columns are the output's `verdict`; the `mean`
            with its `half_width`, `low` and `high`; the `difference` from the baseline with its
            `difference_half_width`, `difference_low` and `difference_high`; and the `gain` over
            plain, independent runs. The baseline's own difference is NaN.

        Examples
        --------
        >>> import simvrt as sv
        >>> scenarios = {"today": {"service_rate": 15}, "faster": {"service_rate": 30}}
        >>> found = sv.compare(sv.models.mm1, scenarios, replications=4, until=10, seed=1)
        >>> frame = found.summary("plain").frame()
        >>> frame.loc["server.utilization", ["mean", "difference"]].round(1)
                  mean  difference
        scenario
        today      0.6         NaN
        faster     0.3        -0.3
        """
        import pandas as pd

        rows = [_row(each, scenario) for each in self.values() for scenario in each.means]
        return pd.DataFrame(rows, columns=_COLUMNS).set_index(["output", "scenario"])

    def table(self) -> Table:
        """All outputs, row by row."""
        notes = [sentences.on_confidence(self.baseline, self.confidence), *self._notes]
        return tables.row_by_row(self.title, self._rows(), notes)

    def _rows(self) -> tables.Rows:
        return {name: (each.means, each.differences) for name, each in self.items()}

    def _shown(self) -> list[Table]:
        lead = [
            sentences.headline(self.values()),
            *(sentences.on_a_difference(self[n]) for n in self.leading if n in self.differing),
            *sentences.on_the_rest(self.values(), self.baseline),
        ]
        notes = [sentences.on_confidence(self.baseline, self.confidence), *self._notes]
        if not self._are_named and len(worth_showing(self)) > 1:
            notes.insert(1, sentences.ON_CHOOSING)
        parts = [Table(self.title, [], [], "", lead=lead), *self._figures()]
        return [*parts[:-1], replace(parts[-1], notes=notes)]

    def _figures(self) -> Iterator[Table]:
        shown = [self[name] for name in (self if self._are_named else self.differing)]
        if not shown:
            return
        if len(shown[0].means) == 2:  # then one row says all there is of an output
            yield tables.by_output(shown)
            return
        leading, rest = shown[: len(self.leading)], shown[len(self.leading) :]
        for first in range(0, len(leading), _LEADING):
            yield tables.by_scenario(leading[first : first + _LEADING])
        if rest:
            title = "The other outputs that differ, each with the widest difference that shows:"
            yield replace(tables.by_output(rest), title=title)


def worth_showing(summary: ComparisonSummary) -> dict[str, Finding]:
    """All but the outputs on which the scenarios agree, unless the user named them."""
    return {
        name: each
        for name, each in summary.items()
        if each.verdict in ("differs", "unclear") or name in summary.leading
    }


def _row(finding: Finding, scenario: str) -> list[Any]:
    mean, gap = finding.means[scenario], finding.differences.get(scenario)
    own = [getattr(mean, name) for name in ("mean", *_FIELDS)]
    rest = [getattr(gap, name, math.nan) for name in ("mean", *_FIELDS, "variance_ratio")]
    return [finding.output, scenario, finding.verdict, *own, *rest]
