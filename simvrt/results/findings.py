"""What a comparison shows of each output: whether it differs, where, and by how much.

The outputs and the scenarios to speak of are picked by their results. So every interval has the
level at which those of all pairs of scenarios, on all outputs, hold together. Any of them may then
be picked, and only the few that are needed have to be worked out.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from simvrt.analysis import Estimate
from simvrt.analysis.groups import group_means
from simvrt.kernel.classes import family_of
from simvrt.results.side_by_side import SideBySide, joint_level
from simvrt.vrt.contrasts import rounding_of

Verdict = Literal["differs", "unclear", "unaffected", "constant"]

_ROUGHEST_BASE = 0.75  # half-width over mean; a percentage of anything rougher says nothing


class Finding:
    """What the runs show of one output, as a `ComparisonSummary` has it.

    Attributes
    ----------
    output : str
        The output's name.
    verdict : {"differs", "unclear", "unaffected", "constant"}
        It "differs" if the interval of a difference between two scenarios leaves out 0, and is
        "unclear" if none was found that does. It is "unaffected" if the scenarios agree on it in
        every run, and "constant" if all the runs do too.
    means : dict of str to Estimate
        Each scenario's own mean. These intervals hold one at a time.
    differences : dict of str to Estimate
        Each other scenario less the baseline.
    bound : float
        How far any scenario can be from the baseline, by those intervals.
    lowest, highest : tuple of str
        The scenario with the lowest or the highest estimate, and then those that the runs cannot
        tell from it. The truly lowest, or highest, is among them.
    between : tuple of str
        The two scenarios with the widest difference that the runs show; or if they show none, with
        the widest estimated one. The first is the baseline if that is one of them, and else the
        higher.
    change : Estimate
        The mean in the second of those scenarios, less that in the first.
    percent : Estimate or None
        That change, in percent of the first one's mean. It is None if a mean is negative, or if
        the first is too near 0 to divide by.

    Examples
    --------
    >>> import simvrt as sv
    >>> rates = sv.grid(service_rate=[15, 20, 30])
    >>> found = sv.compare(sv.models.mm1, rates, replications=8, until=10, seed=1)
    >>> busy = found.summary("plain")["server.utilization"]
    >>> busy.verdict, busy.lowest, round(busy.percent.mean, -1)
    ('differs', ('service_rate=30',), -50.0)
    """

    def __init__(self, scenarios: SideBySide, output: str, level: float) -> None:
        self.output, self._scenarios, self._level = output, scenarios, level
        self._measure = scenarios.measure_of(output)
        self.differences = scenarios.differences(self._measure, level)
        self.means = scenarios.means(self._measure)
        self.bound = max(abs(each.mean) + each.half_width for each in self.differences.values())
        self._changes = {(scenarios.baseline, b): each for b, each in self.differences.items()}
        self._rising = sorted(self.means, key=lambda name: self.means[name].mean)
        self.between = self._widest()
        self.change = self._change(self.between)
        self.verdict: Verdict = _sameness(scenarios, output) or (
            "unclear" if self.change.covers(0) else "differs"
        )

    def __repr__(self) -> str:
        return f"Finding({self.output!r}, {self.verdict!r})"

    @cached_property
    def lowest(self) -> tuple[str, ...]:
        return self._level_with(self._rising, 1)

    @cached_property
    def highest(self) -> tuple[str, ...]:
        return self._level_with(self._rising[::-1], -1)

    @cached_property
    def percent(self) -> Estimate | None:
        """With r the estimated ratio b / a, the true one is off by the mean of b − r·a, over a.

        That mean has an interval as any contrast does, and a is taken at the low end of its own.
        """
        a, b = self.between
        base = replace(self.means[a], confidence=self._level)
        if base.half_width >= _ROUGHEST_BASE * base.mean or self.means[b].mean < 0:
            return None
        share = self.change.mean / base.mean
        rest = self._scenarios.contrast(self._measure, {b: 1, a: -1 - share}, self._level)
        reach = (abs(rest.mean) + rest.half_width) / base.low if rest.std_error else 0
        error = 100 * reach / replace(rest, std_error=1).half_width
        return replace(rest, mean=100 * share, std_error=error, variance_ratio=math.nan)

    def _change(self, pair: tuple[str, str]) -> Estimate:
        if pair not in self._changes:
            weights = {pair[1]: 1, pair[0]: -1}
            self._changes[pair] = self._scenarios.contrast(self._measure, weights, self._level)
        return self._changes[pair]

    def _pair(self, *names: str) -> tuple[str, str]:
        """In the order of `between`."""
        low, high = sorted(names, key=self._rising.index)
        return (low, high) if low == self._scenarios.baseline else (high, low)

    def _widest(self) -> tuple[str, str]:
        ends = self._pair(self._rising[0], self._rising[-1])
        if not self._change(ends).covers(0):
            return ends
        self._change(self._clearest())
        shown = [pair for pair, each in self._changes.items() if not each.covers(0)]
        return max(shown, key=lambda pair: abs(self._changes[pair].mean), default=ends)

    def _clearest(self) -> tuple[str, str]:
        """The pair with the largest paired t. Two that are alike may show even a small change."""
        names, estimators = zip(*self._scenarios.estimators.items(), strict=True)
        size = estimators[0].runs.sampling.group_size
        y = np.array([group_means(e.measures[self._measure].values, size) for e in estimators])
        first, second = np.triu_indices(len(names), 1)
        gaps = [y[i] - y[j] for i, j in zip(first, second, strict=True)]
        floor = rounding_of(y) or 1
        best = np.argmax([abs(each.mean()) / max(each.std(), floor) for each in gaps])
        return self._pair(names[first[best]], names[second[best]])

    def _level_with(self, names: list[str], sign: int) -> tuple[str, ...]:
        """The first, and those that are not shown to lie above it (sign 1) or below it (−1)."""
        first, alike = names[0], [names[0]]
        for name in names[1:]:
            pair = self._pair(first, name)
            change = self._change(pair)
            beyond = sign * (change.mean if pair[0] == first else -change.mean)
            if beyond <= change.half_width:
                alike.append(name)
        return tuple(alike)


def findings(scenarios: SideBySide, outputs: list[str]) -> list[Finding]:
    # An output on which the scenarios agree can give no false claim, so it is not counted.
    tested = sum(bool(scenarios.fault(name)) or not _sameness(scenarios, name) for name in outputs)
    pairs = math.comb(len(scenarios.estimators), 2)
    level = joint_level(scenarios.confidence, pairs * max(tested, 1))
    return [Finding(scenarios, name, level) for name in outputs]


def ranked(scenarios: SideBySide, found: list[Finding]) -> list[Finding]:
    """By verdict, then the model's own outputs first, and then by how much they surely differ."""
    places = {name for each in scenarios.estimators.values() for name in each.runs.waiting}
    outputs = set(scenarios.outputs)

    def key(each: Finding) -> tuple[int, int, float]:
        kind = remoteness(each.output, outputs, places)
        return get_args(Verdict).index(each.verdict), kind, -_sure_share(each)

    return sorted(found, key=key)


def remoteness(output: str, outputs: Collection[str], places: Collection[str]) -> int:
    """0 for the model's own output, 1 for a class, quantile or threshold, 2 for a resource's."""
    if any(output.startswith(f"{place}.") for place in places):
        return 2
    owners = (output[:at] for at, each in enumerate(output) if each == ".")
    return int(family_of(output) in outputs or any(each in outputs for each in owners))


def _sure_share(finding: Finding) -> float:
    """The least change that its interval allows, as a share of the larger mean."""
    if finding.verdict != "differs":
        return 0
    size = max(abs(finding.means[name].mean) for name in finding.between)
    return (abs(finding.change.mean) - finding.change.half_width) / (size or 1)


def _sameness(scenarios: SideBySide, output: str) -> Verdict | None:
    name = scenarios.measure_of(output)
    measures = [each.measures[name] for each in scenarios.estimators.values()]
    values = np.array([each.values for each in measures])
    rounding = rounding_of(values)
    # Equal estimates of a percentile that moves in steps may yet stand for different steps.
    has_steps = any(each.leeway and each.leeway.step for each in measures)
    if has_steps or np.ptp(values, axis=0).max() > rounding:
        return None
    return "constant" if np.ptp(values) <= rounding else "unaffected"
