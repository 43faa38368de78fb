"""One mean divided by another, such as the cost per customer."""

from collections.abc import Iterator

import numpy as np

from simvrt.analysis import Estimate
from simvrt.analysis.groups import group_means
from simvrt.analysis.series import Batches
from simvrt.arrays import Floats
from simvrt.cautions import Cause, Caution
from simvrt.errors import UsageError
from simvrt.vrt.martingale.corrected import Corrected
from simvrt.vrt.martingale.differences import correct_sum
from simvrt.vrt.martingale.many_runs import ManyRunsFit
from simvrt.vrt.measures.measure import Measure, Pooled
from simvrt.vrt.runs import Runs

_CLEAR_OF_ZERO = 4  # standard errors; a denominator that is nearer makes the ratio's error skewed


class Ratio(Pooled):
    def __init__(self, runs: Runs, top: Measure, bottom: Measure, denominator: str) -> None:
        self._terms, self._denominator = (top, bottom), denominator
        if top.moves_in_steps or bottom.moves_in_steps:
            raise UsageError("A ratio has no interval if one of its terms moves in steps.")
        parts = Batches(_values(top), _values(bottom))
        if len(parts.sums) != len(parts.weights):
            raise UsageError("A ratio of a percentile and a mean needs several runs.")
        if not parts.weights.sum():
            raise UsageError(f"The mean of {denominator!r} is 0, so nothing can be divided by it.")
        super().__init__(runs, [*top.outputs, *bottom.outputs], parts, repr(denominator))
        skewness = max((each.leeway.skewness for each in self._terms if each.leeway), default=0)
        self.leeway = self.leeway._replace(skewness=skewness)
        self.spans_the_window = top.spans_the_window and bottom.spans_the_window
        self.ticks, self.has_start_bias = top.ticks, top.has_start_bias or bottom.has_start_bias

    def warnings(self, estimate: Estimate) -> Iterator[str]:
        yield from super().warnings(estimate)
        for term in self._terms:
            if term.leeway:  # the others' are on their own means, which are not asked for
                yield from term.warnings(estimate)
        weights = self._parts.weights
        if self.runs.groups > 1:
            weights = group_means(weights, self.runs.sampling.group_size)
        if abs(weights.mean()) < _CLEAR_OF_ZERO * weights.std(ddof=1) / np.sqrt(len(weights)):
            text = (
                f"The mean of {self._denominator!r} is known too roughly to divide by, so the "
                "interval may be too narrow. Make more or longer runs."
            )
            yield Caution(text, Cause.SHORT, "denominator")

    def _correct(self, fit: ManyRunsFit) -> Corrected:
        """As a weighted sum of its terms, with the weights that hold at their corrected means."""
        terms = [each.corrected(fit) for each in self._terms]
        top, bottom = (float(each.after.mean()) for each in terms)
        weights, k = np.array([1, -top / bottom]) / bottom, self.runs.sampling.group_size
        groups = correct_sum(terms, weights, fit.inputs, [1] * fit.inputs.shape[1], k)
        before, after, drift = (each.repeat(k) for each in groups[:3])
        return Corrected(before, after, drift, groups.evidence).mapped(top / bottom, 1)


def _values(measure: Measure) -> Floats:
    runs, output = measure.runs, measure.course
    if runs.groups > 1 or output is None:
        return measure.values
    if output not in runs.timeline.outputs:
        raise UsageError(
            f"Output {output!r} is one number per run, so an interval for its ratio needs at least "
            f"{2 * runs.replications} replications."
        )
    cells = runs.timeline.window(output).pooled()
    length = cells.weights.sum() / runs.replications if runs.kinds[output] == "total" else 1
    return float(length) * (cells.mean + cells.deviations)
