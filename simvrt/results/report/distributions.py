"""The histograms of the tallies and levels, and the table of their percentiles."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from simvrt import cautions
from simvrt.analysis.estimate import warnings_of
from simvrt.arrays import Floats
from simvrt.display import charts
from simvrt.display.page import Page
from simvrt.display.table import Table
from simvrt.errors import UsageError
from simvrt.kernel import outline
from simvrt.results.histogram import are_numbers, closed, round_edges
from simvrt.results.sentences import with_margin
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.measures.distributions import Values
from simvrt.vrt.methods import Method
from simvrt.vrt.names import name_of
from simvrt.vrt.repeating import has_details

_BINS = 30  # at most
_FAR_TAIL = 0.02  # of the values; drawing these too would squeeze the rest into a few bins
_QUANTILES = 0.5, 0.9, 0.95
_POOLED = "These are percentiles of all runs' observations together, or of all their time."
_NOT_KEPT = (
    "There are no histograms, since the runs did not keep them for this warm-up. To see them, run "
    "the study again with the warm-up given as a time."
)


def add_histograms(
    page: Page, scenarios: Mapping[str, Estimator], outputs: Sequence[str]
) -> list[str]:
    """Gives the outputs that have one. None has, if that would take new runs."""
    if not all(has_details(each.runs) for each in scenarios.values()):
        page.remark(_NOT_KEPT)
        return []
    found: dict[str, dict[str, Values]] = {}
    for output in outputs:
        with suppress(UsageError):  # it is no tally or level
            found[output] = {n: each.measures.values_of(output) for n, each in scenarios.items()}
    if found:
        page.heading("Distributions")
        page.remark(
            "All runs are taken together. A grey bar holds all that lies beyond the others."
        )
        page.charts([_histograms(name, values) for name, values in found.items()])
    return list(found)


def _histograms(output: str, values: Mapping[str, Values]) -> charts.Chart:
    """All scenarios have the same bins."""
    together = outline.pooled(
        [each.all for each in values.values()], next(iter(values.values())).is_timed
    )
    edges = round_edges(together, _BINS, _FAR_TAIL)
    rows = [_bins(name, each.all, edges) for name, each in values.items()]
    of = "the time" if next(iter(values.values())).is_timed else "the observations"
    places = closed(edges) - (0.5 if are_numbers(together, edges) else 0)
    caption = f"The tallest bar holds {max(row.shares.max() for row in rows):.0%} of {of}."
    return charts.histograms(output, places, rows, np.isinf(np.diff(edges)), caption)


def _bins(scenario: str, values: outline.Outline, edges: Floats) -> charts.Bins:
    """Tails differ more than low bars can show, so scenarios also get a percentile."""
    text = f"p90 {float(f'{values.quantile(0.9):.3g}'):g}" if scenario else ""
    return charts.Bins(scenario, np.diff(values.below(edges)) / values.weight, text)


def percentiles(
    estimator: Estimator, names: Sequence[str], method: Method, confidence: float
) -> Table:
    method = method if method == "plain" else "auto"  # the others would need their options
    rows, warnings, general = [], [], estimator.doubts.on_every_output
    for name in names:
        measures = (name_of("quantile", name, q) for q in _QUANTILES)
        found = [estimator.estimate(each, method, confidence) for each in measures]
        rows.append([name, *map(with_margin, found)])
        own = (text for each in found for text in warnings_of(each) if text not in general)
        warnings += [(text, f"the percentiles of {name}") for text in own]
    notes = [*cautions.lines("Warning", warnings, 0), _POOLED]
    return Table("Percentiles", ["", *(f"{q:.0%}" for q in _QUANTILES)], rows, "<>>>", notes)
