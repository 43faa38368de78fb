"""The derivatives and the input error of one experiment's outputs."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from simvrt.arrays import Floats
from simvrt.cautions import Caution
from simvrt.errors import UsageError
from simvrt.execution.options import ExecutionOptions
from simvrt.recording import exposure
from simvrt.recording.record import FULL_RUNS
from simvrt.vrt.changes import input_error
from simvrt.vrt.changes.input_error import Slopes
from simvrt.vrt.changes.pairs import Pairs
from simvrt.vrt.changes.scores import Derivatives, Scorer
from simvrt.vrt.changes.ways import Way, exposures, ways_of
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.many_runs import ManyRunsFit
from simvrt.vrt.measures.catalogue import Catalogue
from simvrt.vrt.runs import Runs

How: TypeAlias = Literal["auto", "score", "paired"]

_UTILIZATION = ".utilization"


class Changes:
    """`measures` and `fit` are those of all the `runs`, of which it uses the first few hundred."""

    def __init__(self, runs: Runs, measures: Catalogue, fit: Callable[[], ManyRunsFit]) -> None:
        self.runs, self._measures, self._all_fit = runs, measures, fit
        self._is_whole = runs.replications <= FULL_RUNS
        if not self._is_whole and (count := FULL_RUNS - FULL_RUNS % runs.sampling.group_size):
            self.runs = runs.first(count)
            self._measures = Catalogue(self.runs)
        self._pairs = Pairs(self.runs, self._measures)
        self._slopes: dict[str, dict[object, Slopes]] = {}

    @property
    def refusal(self) -> str | None:
        """Why there are no derivatives at all."""
        runs = self.runs
        if runs.groups < constants.FEWEST_GROUPS or not runs.sampling.unbiased:
            return (
                f"Derivatives need {constants.FEWEST_GROUPS} groups of runs or more, under a "
                "sampling that is not descriptive."
            )
        if not exposures(runs.records):
            return "These runs are from an older store, and give no derivatives. Use a new store."
        return None

    @cached_property
    def evidence(self) -> dict[str, tuple[str, int]]:
        """Per source that was made from data."""
        return {k: x for each in exposures(self.runs.records) for k, x in each.evidence.items()}

    def derivatives(
        self, output: str, way: Way, how: How, options: ExecutionOptions
    ) -> Derivatives:
        direction = way.direction
        if direction.score and (how != "paired" or not direction.can_pair):
            return self._scorer.derivatives(self._measures[output], way)
        if how == "score":
            raise UsageError('It needs paired runs, which method="auto" makes.')
        # The outputs' controls would narrow these intervals, but they then cover only 88%.
        return Derivatives(self._pairs.derivatives(output, way, options))

    def slopes(self, output: str) -> dict[object, Slopes]:
        """Along the directions of each set of data. Sources that share one err together."""
        if output not in self._slopes:
            self._slopes[output] = self._slopes_of(output)
        return self._slopes[output]

    def _slopes_of(self, output: str) -> dict[object, Slopes]:
        measure = self._measures[output]
        by_source: dict[str, list[Floats]] = {}
        for way in self._ways_of_data:
            values = self._scorer.derivatives(measure, way, corrected=False).values
            by_source.setdefault(way.source, []).append(values)
        own: list[dict[object, Slopes]] = [
            {
                (*self.evidence[name], len(rows)): Slopes(
                    (name,), self.evidence[name][1], np.transpose(rows)
                )
            }
            for name, rows in by_source.items()
        ]
        return input_error.combined(own, [1] * len(own))

    def relative_error(self, output: str) -> float:
        """Of an output that cannot be negative; else 0."""
        values, parts = self._measures[output].values, self.parts(output)
        size = self._measures[output].corrected(self._fit).after.mean()
        return input_error.error_of(parts) / size if size > 0 and values.min() >= 0 else 0

    def parts(self, output: str) -> list[input_error.Part]:
        return input_error.parts_of(self.slopes(output), self.runs.sampling.group_size)

    def on_overload(self) -> Iterator[Caution]:
        """A day may well be overloaded for a while, so this is only of a steady state."""
        for name in self.runs.outputs if self.runs.screened.seeks_long_run else ():
            if name.endswith(_UTILIZATION) and self.runs.has(name):
                mean = self._measures[name].corrected(self._fit).after.mean()
                error = input_error.error_of(self.parts(name))
                yield from input_error.on_overload(name.removesuffix(_UTILIZATION), mean, error)

    @cached_property
    def _ways_of_data(self) -> list[Way]:
        ways = list(ways_of(self.runs.records, [exposure.DATA]).values())
        return [each for each in ways if each.source in self.evidence]

    @cached_property
    def _fit(self) -> ManyRunsFit:
        return self._all_fit() if self._is_whole else ManyRunsFit(self.runs)

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self.runs, self._fit)
