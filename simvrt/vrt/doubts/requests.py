"""What the results say of requests that were never granted, or not used to the end."""

from collections.abc import Iterable, Sequence
from statistics import fmean, median

from simvrt.cautions import Cause, Caution
from simvrt.recording.record import Record

_NEGLIGIBLE = 0.001  # of the requests; fewer hardly move a mean wait
_FATES = "withdrawn", "preempted"
_EFFECT = "The outputs include the time since, and the waits leave those requests out."
_DEADLOCK = (
    "Let all processes take resources in the same order, or give one up before they wait for "
    "the next."
)
_BLOCK = (
    "Check that every request is released, as `with resource.request()` does, and that stock and "
    "staff last until the queue is served."
)


def stuck(records: Sequence[Record]) -> list[Caution]:
    """One warning, if any run ended with requests that could never be granted."""
    affected = [record for record in records if record.stuck]
    if not affected:
        return []
    places = _listed(name for record in affected for name in record.stuck)
    circle = _listed(name for record in affected for name in record.deadlocked)
    if not circle:
        finding = f"requests wait for ever at {places}"
    elif circle == places:
        finding = f"processes wait for each other at {circle}, in a deadlock"
    else:
        finding = f"a deadlock at {circle} leaves requests waiting for ever at {places}"
    advice = f"{_EFFECT} {_DEADLOCK if circle else _BLOCK}"
    since = median(min(record.stuck.values()) for record in affected)
    if len(records) == 1:
        figures = f"From about time {_rounded(since)}"
    else:
        figures = (
            f"In {len(affected)} of {len(records)} runs, typically from time {_rounded(since)}"
        )
    general = f"In some runs, {finding}. {advice}"
    return [Caution(f"{figures}, {finding}. {advice}", Cause.STUCK, general=general)]


def withdrawn(records: Sequence[Record], output: str) -> list[str]:
    """A note on the wait at a resource or a store, if it is not the whole wait of all who came."""
    resource, _, measure = output.rpartition(".")
    if measure != "wait" or not records:
        return []
    left = fmean(record.withdrawn.get(resource, 0) for record in records)
    preempted = fmean(record.preempted.get(resource, 0) for record in records)
    findings = []
    if left >= _NEGLIGIBLE:
        findings.append(
            f"{_percent(left)} of the requests for {resource!r} were withdrawn"
            f"{_counted_in(records, f'{resource}.withdrawn')}. Those that were cancelled while "
            f"waiting are not in {output!r}; any that were granted and handed back unused are."
        )
    if preempted >= _NEGLIGIBLE:
        findings.append(
            f"{_percent(preempted)} of the requests for {resource!r} were preempted"
            f"{_counted_in(records, f'{resource}.preempted')}. One that is made again counts in "
            f"{output!r} as a new wait."
        )
    remedy = "For each customer's whole wait, record it in a sim.tally."
    has_counts = any(_counted_in(records, f"{resource}.{fate}") for fate in _FATES)
    see = "The outputs that end in .withdrawn and .preempted count them. " if has_counts else ""
    general = (
        "Some requests were withdrawn or preempted. A resource's or a store's wait leaves out "
        f"those that were cancelled, and counts one that is made again as new. {see}{remedy}"
    )
    return (
        [Caution(" ".join([*findings, remedy]), Cause.MEANING, "wait", general)] if findings else []
    )


def _counted_in(records: Sequence[Record], output: str) -> str:
    """The runs of an older store lack the counts."""
    is_there = any(record.kinds.get(output) == "total" for record in records)
    return f" (the output {output!r} counts them)" if is_there else ""


def _listed(names: Iterable[str]) -> str:
    quoted = sorted(set(map(repr, names)))
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def _rounded(time: float) -> str:
    return f"{time:,.0f}" if time >= 100 else f"{time:.3g}"


def _percent(share: float) -> str:
    return f"{100 * share:.0f}%" if share >= 0.1 else f"{100 * share:.2g}%"
