"""How narrow the intervals should be."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias

from simvrt.analysis.estimate import check_confidence
from simvrt.analysis.sizing import check_precision, wanted_half_width
from simvrt.display.encoding import for_stdout
from simvrt.errors import UsageError, label, unknown
from simvrt.vrt.methods import METHODS, Method


@dataclass(frozen=True)
class Precision:
    """How narrow an interval should be, for a study that runs until it is.

    Give `relative`, `absolute` or both. Given both, either one suffices.

    Parameters
    ----------
    output : str, optional
        The output that it is for. Left out, it is for every output but those on a store's gets and
        on withdrawn or preempted requests. A name such as "quantile(wait, 0.9)" will do too.
    relative : float, optional
        The half-width as a share of the mean, such as 0.01 for ±1%.
    absolute : float, optional
        The half-width in the output's own units. Use it for a mean that may be near 0.
    method : str, default "auto"
        The method of `Results.estimate` whose interval is judged.
    confidence : float, default 0.95
        The level of that interval.

    Examples
    --------
    The study stops long before its cap of 1,000 runs:

    >>> import simvrt as sv
    >>> wanted = sv.Precision("time_in_system", absolute=0.1, method="plain")
    >>> results = sv.run(sv.models.mm1, replications=1000, until=3, precision=wanted, seed=1)
    >>> results.replications < 100, results.estimate("time_in_system", "plain").half_width <= 0.1
    (True, True)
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
        check_precision(self.relative, self.absolute)
        if self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        check_confidence(self.confidence)

    def half_width(self, mean: float) -> float:
        return wanted_half_width(mean, self.relative, self.absolute)

    def __str__(self) -> str:
        limits = [f"±{100 * self.relative:g}%"] if self.relative else []
        if self.absolute:
            limits.append(f"±{self.absolute:g}")
        return for_stdout(" or ".join(limits))


PrecisionLike: TypeAlias = float | Precision | Iterable[Precision] | Mapping[str, float | Precision]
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


def one_precision(wanted: Any, output: str | None, caller: str) -> Precision:
    """For a caller that judges one output, which either argument may name."""
    precision, *others = as_precisions(wanted)
    if others or (output and precision.output and output != precision.output):
        raise UsageError(
            f"{caller} judges one output at a time. Give one output and one precision."
        )
    return replace(precision, output=output or precision.output)


def _precision(wanted: Any) -> Precision:
    return wanted if isinstance(wanted, Precision) else Precision(relative=wanted)
