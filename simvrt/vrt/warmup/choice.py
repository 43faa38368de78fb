"""Choosing the warm-up of an experiment from its runs."""

import math
from dataclasses import replace

from simvrt.analysis import Warmup
from simvrt.analysis.truncation import FEWEST_BATCHES, warmup_of
from simvrt.cautions import Cause, Caution
from simvrt.errors import UsageError
from simvrt.recording.moments import Moment
from simvrt.vrt.timeline import Timeline
from simvrt.vrt.warmup.cycles import undeclared_cycle, warmup_for_whole_cycles
from simvrt.vrt.warmup.screening import keeps_growing
from simvrt.vrt.warmup.start import StartBias

# MSER stops where the bias sinks below the plain noise. A controlled interval is many times
# narrower than that noise, so "auto" deletes more.
_MARGIN = 2
_LEAST_SHARE = 0.1
_NEGLIGIBLE = 0.02  # of the plain standard error: half of what is left by a gain of 600
_LENGTHENING = 1.4  # of a warm-up that leaves more bias than that


def find(timeline: Timeline, output: str | None, rule: str) -> Warmup:
    """The rule's warm-up, lengthened as far as it takes to leave whole cycles."""
    found = _slowest(timeline, output, rule)
    later = warmup_for_whole_cycles(timeline, found.cut) if found.cut > timeline.edges[0] else None
    return replace(found, cut=later) if later else found


def _slowest(timeline: Timeline, output: str | None, rule: str) -> Warmup:
    timeline.check_shared()
    timeline.check_start_is_sliced()
    if len(timeline.edges) <= FEWEST_BATCHES and not timeline.reached_until:
        raise UsageError(
            "The runs ended too soon to tell their warm-up. Make them longer; and if the model "
            "stops itself, use until=None, so that the slices fit the runs."
        )
    names = [output] if output is not None else _levelling(timeline)
    seen = {name: runs for name in names if (runs := timeline.batches(name)).weights.any()}
    if not seen:
        raise UsageError(f"The runs have no observations of {names[0]!r} to find a warm-up from.")
    found = (_by_rule(timeline, name, rule) for name in seen)
    slowest = max(found, key=lambda each: (not each.settled, each.cut))
    return replace(slowest, _runs=seen[slowest.output])


def _levelling(timeline: Timeline) -> list[str]:
    """The outputs that should level off. A queue should, but a pile of finished jobs cannot."""
    names = [
        name
        for name in timeline.outputs
        if name.endswith(".queue_length") or not keeps_growing(timeline.batches(name))
    ]
    return names or timeline.outputs


def _by_rule(timeline: Timeline, output: str, rule: str) -> Warmup:
    """A rule would take the night for a calm spell, so it sees the runs without their cycle."""
    runs = timeline.evened(output, timeline.first_whole_cycle)
    return warmup_of(runs, timeline.edges, rule, output, timeline.unit)


def choose(timeline: Timeline, moment: Moment | str) -> tuple[int, tuple[str, ...]]:
    """The edge at which the warm-up is to end, and any warnings."""
    timeline.check_shared()
    if not isinstance(moment, str):
        edge = timeline.edge_at(moment)
        edge = timeline.whole_cycles_from(edge) if edge else 0
        return edge, () if timeline.moment(edge) == moment else tuple(undeclared_cycle(timeline))
    found, edges = _slowest(timeline, None, moment), timeline.edges
    cut = found.cut
    if moment == "auto":
        length = edges[-1] - edges[0]
        generous = max(_MARGIN * (cut - edges[0]), _LEAST_SHARE * length)
        cut = max(cut, edges[0] + min(generous, length / 2))
    most = (timeline.last_cut + 1) // 2
    edge = min(timeline.first_edge_from(cut), most)
    while moment == "auto" and edge < most and _start_shows(timeline, edge):
        edge = min(math.ceil(_LENGTHENING * edge), most)
    edge, texts = timeline.whole_cycles_from(edge), found.warnings
    if texts and not _start_shows(timeline, min(edge, most)):
        texts = ()  # a noisy output can seem unsettled by chance
    if not texts and timeline.end is None and edges[edge] < found.cut:
        texts = (
            "The shortest run is too short for the warm-up that the others need. Make it longer.",
        )
    warnings = [Caution(each, Cause.START) for each in texts]
    return edge, (*warnings, *undeclared_cycle(timeline))


def _start_shows(timeline: Timeline, edge: int) -> bool:
    """Whether a warm-up to this edge leaves a bias that an interval with controls could show."""
    start = StartBias(timeline, edge)
    for output in _levelling(timeline):
        window = timeline.batches(output).part(edge)
        if size := start.bias(output).size:
            if timeline.kinds[output] == "total":
                size /= window.weights.sum(axis=1).mean()
            blocks = window.merged(min(window.size, 4)).deviations
            if abs(size) > _NEGLIGIBLE * blocks.std() / math.sqrt(blocks.size):
                return True
    return False
