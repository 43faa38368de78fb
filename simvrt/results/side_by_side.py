"""The estimates of several scenarios, all made in one way."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from simvrt.analysis import Estimate
from simvrt.analysis.estimate import check_confidence
from simvrt.errors import UsageError
from simvrt.vrt.contrasts import alike_in_all, contrast
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.methods import Method
from simvrt.vrt.names import Per


@dataclass(frozen=True)
class SideBySide:
    """A `measure` is the name of what is estimated for an output, as `measure_of` gives it."""

    estimators: Mapping[str, Estimator]
    baseline: str
    method: Method = "auto"
    confidence: float = 0.95
    controls: Any = None
    per: Per | None = None

    @property
    def others(self) -> list[str]:
        return [name for name in self.estimators if name != self.baseline]

    @property
    def outputs(self) -> list[str]:
        """Those of any scenario."""
        everyone = self.estimators.values()
        return list(dict.fromkeys(name for each in everyone for name in each.runs.outputs))

    def measure_of(self, output: str) -> str:
        """It means the same in every scenario."""
        first = next(iter(self.estimators.values()))
        return alike_in_all(self.estimators, first.measures.named(output, self.per))

    def fault(self, output: str) -> str | None:
        """Why some scenario has no estimate of this output."""
        measure = self.measure_of(output)
        faults = (each.measures.fault(measure) for each in self.estimators.values())
        return next(filter(None, faults), None)

    def chosen(self, outputs: Iterable[str] | None) -> list[str]:
        """Left out, they are all that have an estimate in every scenario."""
        if outputs is None:
            return [name for name in self.outputs if not self.fault(name)]
        return [outputs] if isinstance(outputs, str) else list(dict.fromkeys(outputs))

    def means(self, measure: str) -> dict[str, Estimate]:
        """Scenarios with the same runs get the same estimate, though each has its own controls."""
        by_values: dict[bytes, Estimate] = {}
        found = {}
        for name, each in self.estimators.items():
            values = each.measures[measure].values.tobytes()
            if values not in by_values:
                options = self.method, self.confidence
                by_values[values] = each.estimate(measure, *options, controls=self.controls)
            found[name] = by_values[values]
        return found

    def contrast(self, measure: str, weights: Mapping[str, float], level: float) -> Estimate:
        found = contrast(self.estimators, measure, weights, self.method, level, self.controls)
        return found.estimate

    def differences(self, measure: str, level: float) -> dict[str, Estimate]:
        """Each other scenario less the baseline."""
        return {
            name: self.contrast(measure, {name: 1, self.baseline: -1}, level)
            for name in self.others
        }


def joint_level(confidence: float, intervals: float) -> float:
    """That of each of so many intervals, if all are to hold at once (Bonferroni's inequality)."""
    check_confidence(confidence)
    if confidence <= 0.5:
        raise UsageError(f"Joint statements need a confidence above 0.5, not {confidence}.")
    return 1 - (1 - confidence) / intervals
