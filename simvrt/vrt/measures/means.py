"""The mean of an output: as it comes, per run, or per observation."""

from collections.abc import Iterator

import numpy as np

from simvrt.analysis import Estimate
from simvrt.analysis.series import Batches
from simvrt.cautions import Cause, Caution
from simvrt.vrt.martingale.corrected import Corrected
from simvrt.vrt.martingale.many_runs import ManyRunsFit
from simvrt.vrt.measures import meanings
from simvrt.vrt.measures.measure import Measure, Pooled
from simvrt.vrt.runs import Runs


class PerRun(Measure):
    """The mean of the runs' own values."""

    course: str

    def __init__(self, runs: Runs, output: str) -> None:
        super().__init__(runs, [output], runs.values(output))
        self.course = output

    def _correct(self, fit: ManyRunsFit) -> Corrected:
        return fit.correct(self.course, pooled=False)


class AsItComes(PerRun):
    """The same, but that martingale controls after a warm-up pool the runs.

    In long runs the two agree. Where they do not, it says so.
    """

    def warnings(self, estimate: Estimate) -> Iterator[str]:
        return meanings.warnings(self.runs, self.course, estimate)

    def notes(self, estimate: Estimate) -> Iterator[str]:
        return meanings.notes(self.runs, self.course, estimate)

    def _correct(self, fit: ManyRunsFit) -> Corrected:
        return fit.correct(self.course)


class PerObservation(Pooled):
    """The mean of all runs' observations, or over all their time."""

    course: str

    def __init__(self, runs: Runs, output: str) -> None:
        window = runs.timeline.window(output)
        parts = Batches(*(each.sum(axis=1) for each in window))
        super().__init__(runs, [output], parts, f"Output {output!r}")
        self.course = output

    def notes(self, estimate: Estimate) -> Iterator[str]:
        return on_lacking(self.runs, self.course, "mean")

    def _correct(self, fit: ManyRunsFit) -> Corrected:
        return fit.correct(self.course, pooled=True)


def on_lacking(runs: Runs, output: str, what: str) -> Iterator[str]:
    """A note, if pooling was the only way."""
    if lacking := int(np.isnan(runs.column(output)).sum()):
        text = f"of all runs' observations together, since {lacking} of {runs.replications} runs"
        yield Caution(
            f"This is the {what} {text} have none.",
            Cause.MEANING,
            "pooled",
            "Each is over all runs' observations together, since some runs have none.",
        )
