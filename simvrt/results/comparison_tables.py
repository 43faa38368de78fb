"""The tables of a comparison, and the warnings and notes below them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from simvrt import cautions
from simvrt.analysis import Estimate
from simvrt.analysis.estimate import notes_of, warnings_of
from simvrt.display.table import Cell, Table
from simvrt.results.findings import Finding
from simvrt.results.sentences import as_percent, with_margin
from simvrt.results.side_by_side import SideBySide, joint_level
from simvrt.results.summary import interval_cells, ratio_cell

Estimates = Mapping[str, Estimate]  # by scenario
Rows = Mapping[str, tuple[Estimates, Estimates]]  # by output: the means, and the differences

_HEADER = (
    "output",
    "scenario",
    "mean",
    Cell("±", "half_width"),
    "difference",
    Cell("±", "difference_half_width"),
    "gain",
)


def full_table(title: str, scenarios: SideBySide, outputs: Iterable[str] | None) -> Table:
    """The intervals of each output hold together, as those of `Comparison.against` do."""
    level, found = joint_level(scenarios.confidence, len(scenarios.others)), {}
    for output in scenarios.chosen(outputs):
        measure = scenarios.measure_of(output)
        differences = scenarios.differences(measure, level)
        found[output] = scenarios.means(measure), differences
    notes = [
        f"Differences are from {scenarios.baseline}, and those of one output hold together with "
        f"{100 * scenarios.confidence:g}% confidence. The gain is over plain, independent runs.",
        *notes_on(scenarios, found, of_all=outputs is None),
    ]
    return row_by_row(title, found, notes)


def row_by_row(title: str, found: Rows, notes: list[str]) -> Table:
    """A row for each output and scenario."""
    rows: list[list[str]] = []
    for output, (means, differences) in found.items():
        for index, (name, mean) in enumerate(means.items()):
            gap = differences.get(name)
            rest = [*interval_cells(gap), ratio_cell(gap.variance_ratio)] if gap else [Cell()] * 3
            rows.append([Cell("" if index else output, output), name, *interval_cells(mean), *rest])
    return Table(title, list(_HEADER), rows, "<<>>>>>", notes, keys=2)


def by_scenario(found: Sequence[Finding]) -> Table:
    """A row for each scenario, with its means of a few outputs and their differences."""
    header = [text for each in found for text in (each.output, "difference")]
    rows = [
        [name, *(cell for each in found for cell in _mean_and_difference(each, name))]
        for name in found[0].means
    ]
    return Table("", ["scenario", *header], rows, "<" + ">" * len(header))


def by_output(found: Sequence[Finding]) -> Table:
    """A row for each output, with its widest difference."""
    changes = [[with_margin(f.change), as_percent(f.percent) if f.percent else ""] for f in found]
    if len({each.between for each in found}) == 1:  # then the scenarios can head the columns
        header, align = list(found[0].between), ">>"
        means = [[with_margin(each.means[name]) for name in each.between] for each in found]
    else:
        header, align = ["from", "mean", "to", "mean"], "<><>"
        means = [
            [text for name in each.between for text in (name, each.means[name].rounded()[0])]
            for each in found
        ]
    rows = [
        [each.output, *own, *change, ratio_cell(each.change.variance_ratio)]
        for each, own, change in zip(found, means, changes, strict=True)
    ]
    return Table("", ["output", *header, "difference", "percent", "gain"], rows, f"<{align}>>>")


def notes_on(scenarios: SideBySide, found: Rows, of_all: bool) -> Iterator[str]:
    """A line for each cause. If these are to be all outputs, it names any that are not there."""
    shown = [
        (output, name, each)
        for output, parts in found.items()
        for name in scenarios.estimators
        for part in parts
        if (each := part.get(name))
    ]
    warnings = [
        (placed(text, [name]), output) for output, name, each in shown for text in warnings_of(each)
    ]
    yield from cautions.lines("Warning", warnings, len(found), len(scenarios.estimators))
    said = list(dict.fromkeys(text for text, _ in warnings))
    notes = [
        (cautions.in_scenarios(text, []), output)
        for output, _, each in shown
        if each.notes
        for text in cautions.unsaid(notes_of(each), said)
    ]
    yield from cautions.lines("Note", notes, len(found))
    everyone = scenarios.estimators.values()
    yield from dict.fromkeys(text for each in everyone for text in each.runs.remarks)
    if of_all and (lacking := [name for name in scenarios.outputs if name not in found]):
        yield f"Warning: Some scenarios or runs have no value for: {', '.join(lacking)}."


def placed(warning: str, names: list[str]) -> str:
    """A warning on an estimate from these scenarios, as said within the whole comparison."""
    return cautions.in_scenarios(warning, cautions.as_caution(warning).scenarios or names)


def _mean_and_difference(finding: Finding, scenario: str) -> list[str]:
    difference = finding.differences.get(scenario)
    return [with_margin(finding.means[scenario]), with_margin(difference) if difference else ""]
