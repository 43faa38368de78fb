"""Signs in an experiment's records that its numbers may not mean what they seem to."""

from collections.abc import Iterator, Sequence

import numpy as np

from simvrt.analysis.groups import rare
from simvrt.arrays import Floats
from simvrt.cautions import Cause, Caution
from simvrt.recording.record import Record
from simvrt.streams import Assigned, Descriptive, Sampling
from simvrt.vrt.doubts import adopted
from simvrt.vrt.draws import draw_counts
from simvrt.vrt.runs import Runs


def idle_ends(records: Sequence[Record]) -> list[str]:
    """SimPy never takes a timeout off its calendar, even when no process waits for it any more."""
    idle, length = sum(each.idle_time for each in records), sum(each.length for each in records)
    if idle <= 0.001 * length or idle == length:
        return []
    text = (
        "of the runs' time passed on timeouts that nothing waited for any more, such as the "
        "patience of a customer who was served. This output includes it. Call sim.stop() when the "
        "work is done, or give until."
    )
    share = f"{100 * idle / length:.3g}%"
    return [Caution(f"The last {share} {text}", Cause.MEANING, "idle", f"The last part {text}")]


def unused_clock(records: Sequence[Record]) -> list[str]:
    if not all(any(each.draws.values()) and each.idle_time == each.length > 0 for each in records):
        return []
    text = (
        "No process ran on sim.env, so `until` and the warm-up did not act on the model. If it "
        "makes a simpy.Environment of its own, use sim.env instead."
    )
    return [Caution(text, Cause.MEANING, "clock")]


def lost_synchronization(records: Sequence[Record], sampling: Sampling) -> list[str]:
    """Names the tied streams whose draws serve different entities in the runs of a group.

    Counts may differ harmlessly, as when one run fits more arrivals into its time. So a stream
    passes if it paces the run itself, or if its count is fixed or follows another stream's. One
    that draws a random number of times per entity drifts from all of them, as a random walk does.
    """
    counts, k = draw_counts(records), sampling.group_size
    if k == 1:
        return []
    adrift = []
    for name, own in counts.items():
        if not sampling.applies_to(name) or any(name in record.pacing for record in records):
            continue
        paces = [np.ones(len(own)), *(other for key, other in counts.items() if key != name)]
        if own.any() and min(_drift(own, pace, k) for pace in paces) > 0.3 * np.sqrt(own.mean()):
            spread = np.ptp(own.reshape(-1, k), axis=1).mean()
            adrift.append(f"{name!r} (by {spread:.3g} of {own.mean():.0f})")
    if not adrift:
        return []
    text = (
        "Draw counts differ within groups{}, so the runs of a group may be out of step. The "
        "intervals hold, but the sampling gains less. Draw a fixed number of values per entity, "
        "as it arrives."
    )
    return [Caution(text.format(f" for {', '.join(adrift)}"), Cause.GAIN, "step", text.format(""))]


def _drift(own: Floats, pace: Floats, k: int) -> float:
    excess = own - pace * own.sum() / max(pace.sum(), 1)
    return float(np.sqrt(excess.reshape(-1, k).var(axis=1, ddof=1).mean()))


def biased_sampling(records: Sequence[Record], sampling: Sampling) -> list[str]:
    sampling = sampling.base if isinstance(sampling, Assigned) else sampling
    if not isinstance(sampling, Descriptive):
        return []
    warning = (
        "Descriptive sampling is biased, and the interval does not allow for that: the draws of a "
        "run are not independent, which damps congestion."
    )
    remedy = "LatinHypercube stratifies without bias."
    general = f"{warning} {remedy}"
    most = {name: own.max() for name, own in draw_counts(records).items()}
    reused = [name for name in most if sampling.applies_to(name) and most[name] > sampling.n]
    if reused:
        warning += (
            f" Stream {reused[0]!r} used its set {most[reused[0]] / sampling.n:.3g} times over, "
            "and that bias does not shrink as the run grows."
        )
    return [Caution(f"{warning} {remedy}", Cause.BIAS, "descriptive", general)]


def own_value(runs: Runs, output: str) -> Iterator[str]:
    if runs.kinds[output] != "whole run" or output in runs.quantiles:
        return
    if runs.warmup != runs.experiment.warmup:
        yield Caution(
            "This is the model's own value, which the change of the warm-up did not reach. Leave "
            "the warm-up out of it in the model, or record it with sim.tally.",
            Cause.MEANING,
            "own value",
        )
    is_read_early = runs.records[0].length and not adopted.is_adopted(runs.records)
    if runs.groups > 1 and is_read_early and not np.ptp(runs.column(output)):
        yield rare(
            "Every run gave the same value. A number that the model returns is read before simvrt "
            "runs the clock: for its value at the end, use sim.output(name, function). If it is a "
            "rare event, make more or longer runs."
        )
