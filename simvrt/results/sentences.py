"""A comparison's findings in plain words. They never say whether high or low is good."""

import math
from collections.abc import Collection, Iterator, Sequence

from simvrt.analysis import Estimate
from simvrt.errors import counted
from simvrt.results.findings import Finding

_NAMED_SCENARIOS = 3  # in one sentence
_EXACT = 1e-3  # of a percentage; a half-width below this does not show in its three digits
ON_CHOOSING = (
    "Name outputs to see them in full, with narrower intervals: summary(outputs=...), or --output."
)


def headline(found: Collection[Finding]) -> str:
    count = sum(each.verdict == "differs" for each in found)
    if not found:
        return "There is no output to compare."
    if not count:
        return "The runs show no difference between the scenarios."
    share = f"{count} of {counted(len(found), 'output')}"
    return f"The runs show a difference between the scenarios in {share}."


def on_a_difference(finding: Finding) -> str:
    (a, b), change = finding.between, finding.change
    percent = f" ({as_percent(finding.percent).lstrip('-+')})" if finding.percent else ""
    before, after = (finding.means[name].rounded()[0] for name in (a, b))
    text = (
        f"{finding.output} is {with_margin(change).lstrip('-')}{percent} "
        f"{'higher' if change.mean > 0 else 'lower'} in {b!r} than in {a!r}: "
        f"{after} against {before}."
    )
    return text if len(finding.means) == 2 else f"{text} {_on_the_ends(finding)}"


def on_the_rest(found: Collection[Finding], baseline: str) -> Iterator[str]:
    """A sentence for each kind of output that is not shown to differ."""
    if unclear := [each for each in found if each.verdict == "unclear"]:
        yield (
            f"No difference shows in {', '.join(_could_hide(each, baseline) for each in unclear)}. "
            f"In brackets is the largest difference from {baseline!r} that could still hide."
        )
    if same := [each.output for each in found if each.verdict == "unaffected"]:
        yield f"Unaffected, since the scenarios agree in every run: {', '.join(same)}."
    if constant := [each for each in found if each.verdict == "constant"]:
        values = (f"{each.output} ({each.means[baseline].mean:.6g})" for each in constant)
        yield f"Constant in all runs of all scenarios: {', '.join(values)}."


def on_confidence(baseline: str, confidence: float) -> str:
    level = f"{100 * confidence:g}%"
    return (
        f"Differences are from {baseline}, unless two scenarios are named. All of them, on all "
        f"these outputs, hold together with {level} confidence. The means' {level} intervals hold "
        "one at a time."
    )


def with_margin(estimate: Estimate) -> str:
    return " ± ".join(estimate.rounded())


def as_percent(estimate: Estimate) -> str:
    sign = "+" if estimate.mean > 0 else ""
    if estimate.half_width <= _EXACT * abs(estimate.mean):
        return f"{sign}{float(f'{estimate.mean:.3g}'):g}%"
    return "{}{}% ± {}%".format(sign, *estimate.rounded())


def _on_the_ends(finding: Finding) -> str:
    low, high = finding.lowest, finding.highest
    if len(low) == len(high) == 1 and {*low, *high} == set(finding.between):
        return "All other scenarios lie between those two."
    return f"It is lowest in {_with_its_like(low)}, and highest in {_with_its_like(high)}."


def _with_its_like(names: Sequence[str]) -> str:
    first, *alike = map(repr, names)
    if not alike:
        return first
    if len(alike) > _NAMED_SCENARIOS:
        alike[_NAMED_SCENARIOS - 1 :] = [f"{len(alike) - _NAMED_SCENARIOS + 1} others"]
    listed = " or ".join(filter(None, [", ".join(alike[:-1]), alike[-1]]))
    return f"{first} (which the runs cannot tell from {listed})"


def _could_hide(finding: Finding, baseline: str) -> str:
    base, size = finding.means[baseline], _rounded_up(finding.bound)
    if base.low <= 0:
        return f"{finding.output} ({size})"
    return f"{finding.output} ({size}, or {_rounded_up(100 * finding.bound / base.mean)}%)"


def _rounded_up(bound: float) -> str:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(bound or 1)) - 1)
    return f"{math.ceil(bound / unit) * unit:.10g}"
