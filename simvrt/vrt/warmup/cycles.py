"""Whether a window holds whole days or weeks, so that its means are those of the long run."""

import math

from simvrt.analysis.patterns import swing
from simvrt.cautions import Cause, Caution
from simvrt.recording.moments import format_moment
from simvrt.vrt.timeline import Timeline, is_whole

_VISIBLE_SWING = 0.05  # of the plain standard error: half of what is left by a gain of 100
_UNEVEN = "so some hours count more often than others in every mean."


def warmup_for_whole_cycles(timeline: Timeline, warmup: float) -> float | None:
    """The first from `warmup` on that leaves whole cycles, if there is one."""
    cycle, end = timeline.cycle, timeline.end
    if not cycle or end is None:
        return None
    cycles = math.floor((end - warmup) / cycle + 1e-9)
    return max(end - cycles * cycle, timeline.origin) if cycles else None


def split_cycle(timeline: Timeline) -> list[Caution]:
    """A warning, if the window holds part of a cycle and is more than the model's first day."""
    cycle, (starts, ends) = timeline.cycle, timeline.spans.T
    if not cycle or timeline.follows_a_timetable or is_whole((ends - starts) / cycle).all():
        return []
    origin = timeline.origin
    if (starts == origin).all() and (timeline.end is None or timeline.end - origin <= cycle):
        return []
    start, length = float(starts.mean()), float((ends - starts).mean())
    remedy = "Give warmup and until as times that lie whole cycles apart."
    general = f"The window splits a cycle of the model's schedules, {_UNEVEN} {remedy}"
    if timeline.end is not None:
        remedy = f"For whole cycles, use until={start + math.ceil(length / cycle) * cycle:.12g}"
        later = warmup_for_whole_cycles(timeline, start)
        remedy += f", or run again with warmup={later:.12g}." if later else "."
    finding = f"The window holds {length / cycle:.4g} cycles of {format_moment(cycle)}, {_UNEVEN}"
    if length < cycle:
        finding = (
            f"The window holds only part of a cycle of {format_moment(cycle)}, so the means are "
            "for those hours alone, which may be what you want."
        )
    return [Caution(f"{finding} {remedy}", Cause.CYCLE, general=general)]


def undeclared_cycle(timeline: Timeline) -> list[Caution]:
    """For a warm-up that simvrt placed: whether the runs follow a cycle that is not known."""
    if (timeline.cycle and not timeline.period) or timeline.end is None:
        return []
    for output in timeline.outputs:
        runs = timeline.evened(output, timeline.first_whole_cycle)
        if not (moved := swing(runs)):
            continue
        means = runs.deviations.mean(axis=1)
        if moved > _VISIBLE_SWING * means.std(ddof=1) / math.sqrt(len(means)):
            text = (
                "rises and falls by the clock, alike in all runs, so the estimates depend on where "
                "the warm-up ends. Give the length of the model's longest cycle, such as its week, "
                "as cycle=; or give sv.run a warm-up that leaves whole ones."
            )
            return [Caution(f"{output!r} {text}", Cause.CYCLE, general=f"The model's load {text}")]
    return []
