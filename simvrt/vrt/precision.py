"""How narrow the intervals should be, and how many runs that takes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias

from scipy import special

from simvrt.analysis.estimate import Estimate, check_confidence
from simvrt.errors import UsageError, label, positive, unknown
from simvrt.vrt.results import METHODS, Method, Results


@dataclass(frozen=True)
class Precision:
    """A half-width to reach for `output` (None: for every output).

    It is `absolute`, or `relative` to the mean. Given both, either one suffices.
    """

    output: str | None = None
    _: KW_ONLY
    relative: float | None = None
    absolute: float | None = None
    method: Method = "auto"
    confidence: float = 0.95

    def __post_init__(self) -> None:
        if self.output is not None:
            label("Precision's output", self.output)
        if self.relative is None and self.absolute is None:
            raise UsageError("Precision needs relative= (0.01 for ±1%) or absolute=.")
        if self.absolute is not None:
            positive("An absolute precision", self.absolute)
        if self.relative is not None and positive("A relative precision", self.relative) >= 1:
            raise UsageError(
                f"A relative precision is a share of the mean, such as 0.01 for ±1%, not "
                f"{self.relative}. For a half-width, use sv.Precision(output, absolute=...)."
            )
        if self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        check_confidence(self.confidence)

    def half_width(self, mean: float) -> float:
        return max(self.absolute or 0, (self.relative or 0) * abs(mean))

    def __str__(self) -> str:
        limits = [f"±{100 * self.relative:g}%"] if self.relative else []
        return " or ".join(limits + ([f"±{self.absolute:g}"] if self.absolute else []))


Wanted: TypeAlias = float | Precision | Iterable[Precision] | Mapping[str, float | Precision]
"""A bare number is a relative precision."""


def as_precisions(wanted: Any) -> list[Precision]:
    if isinstance(wanted, Mapping):
        found = [replace(_precision(each), output=name) for name, each in wanted.items()]
    else:
        several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
        found = [_precision(each) for each in (wanted if several else [wanted])]
    if not found:
        raise UsageError("precision is empty. Name an output, or leave it out.")
    return found


def _precision(wanted: Any) -> Precision:
    return wanted if isinstance(wanted, Precision) else Precision(relative=wanted)


def groups_needed(estimate: Estimate, groups: int, half_width: float) -> float:
    """How many groups would narrow an estimate from `groups` to `half_width`; inf if none."""
    if not estimate.std_error:
        return 2
    if not half_width > 1e-100 * estimate.std_error:
        return math.inf
    variances = groups * (estimate.std_error / half_width) ** 2
    lost = max(round(groups - estimate.df), 1)
    level = (1 + estimate.confidence) / 2
    needed = max(math.ceil(variances * special.ndtri(level) ** 2), lost + 1)
    while needed < 1e6 and needed < variances * special.stdtrit(needed - lost, level) ** 2:
        needed += 1
    return needed


def first_groups(group_size: int) -> int:
    """A rule that may stop on very few groups stops when they happen to agree, and undercovers."""
    return 20 if group_size <= 2 else 15


def shortfalls(results: Results, precisions: list[Precision]) -> tuple[float, list[str]]:
    """The groups that all the precisions need, and a sentence on each that is not met yet."""
    groups = results.replications // results.sampling.group_size
    needed, unmet = 0.0, []
    for precision in precisions:
        outputs = None if precision.output is None else [precision.output]
        summary = results.summary(precision.method, precision.confidence, outputs=outputs)
        for name, estimate in summary.items():
            goal = precision.half_width(estimate.mean)
            if not estimate.half_width and (
                outputs or not any(e.std_error for e in summary.values())
            ):
                # It may be an event that has not happened yet, which is no precision at all.
                needed = max(needed, 2 * groups)
                unmet.append(f"{name!r} has not varied")
            elif estimate.half_width > goal:
                needed = max(needed, groups_needed(estimate, groups, goal))
                unmet.append(f"{name!r} is {' ± '.join(estimate.rounded())}, short of {precision}")
    return needed, unmet
