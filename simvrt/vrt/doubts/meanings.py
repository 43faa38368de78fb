"""What a figure is, where its name might suggest something else."""

from collections.abc import Iterator

import numpy as np

from simvrt.analysis import Estimate
from simvrt.analysis.groups import rare
from simvrt.analysis.settling import VISIBLE
from simvrt.cautions import Cause, Caution
from simvrt.kernel import outline
from simvrt.vrt.doubts import requests
from simvrt.vrt.runs import Runs

_OWN_QUANTILE = "the mean of each run's own percentile"


def warnings(runs: Runs, output: str, estimate: Estimate) -> Iterator[str]:
    """Where the figure that the name suggests is known to lie outside the interval's reach."""
    yield from _on_own_value(runs, output)
    if runs.groups == 1:
        return
    if output in runs.quantiles:
        yield from _on_quantile(runs, output, estimate)
    elif runs.screened.seeks_long_run and estimate.method not in ("martingale", "weighted"):
        yield from _on_short_runs(runs, output, estimate)


def notes(runs: Runs, output: str, estimate: Estimate) -> Iterator[str]:
    yield from requests.withdrawn(runs.records, output)
    if output in runs.quantiles and runs.replications > 1:
        what = {0.0: "the mean of each run's minimum", 1: "the mean of each run's maximum"}
        general = (
            "Each is the mean of the runs' own values, and not a percentile of all runs together."
        )
        text = f"This is {what.get(runs.quantiles[output][1], _OWN_QUANTILE)}."
        yield Caution(text, Cause.MEANING, "quantile", general)
    if runs.screened.seeks_long_run:
        return
    if gap := _pooling_gap(runs, output, estimate.half_width):
        text = "the mean of each run's own mean, so a quiet run counts as much as a busy one."
        yield Caution(
            f"This is {text} Over all observations together, the mean is about "
            f"{estimate.mean + gap:.4g}.",
            Cause.MEANING,
            "per run",
            f"Each is {text} Over all observations together, the means would differ.",
        )


def _on_quantile(runs: Runs, output: str, estimate: Estimate) -> Iterator[str]:
    pooled = _pooled_quantile(runs, output)
    if pooled is None or abs(pooled - runs.column(output).mean()) <= estimate.std_error:
        return
    remedy = (
        "The two agree in longer runs. A threshold's share, such as `over_30`, has no such gap."
    )
    yield Caution(
        f"This is {_OWN_QUANTILE}. The percentile of all observations together is about "
        f"{pooled:.4g}. {remedy}",
        Cause.MEANING,
        "quantile",
        f"Each is {_OWN_QUANTILE}, which differs from that of all observations together. {remedy}",
    )


def _pooled_quantile(runs: Runs, output: str) -> float | None:
    name, q = runs.quantiles[output]
    found = [record.sections for record in runs.records]
    if not all(found) or not 0 < q < 1:
        return None
    return outline.pooled(
        [o for each in found if each for o in each.outlines.get(name, ())]
    ).quantile(q)


def _pooling_gap(runs: Runs, output: str, limit: float) -> float:
    """The mean of all observations less that of the runs' own means, if it is over the limit."""
    if runs.kinds[output] != "mean" or not limit:
        return 0
    gap = runs.timeline.window(output).mean - float(runs.column(output).mean())
    return gap if abs(gap) > limit else 0


def _on_short_runs(runs: Runs, output: str, estimate: Estimate) -> Iterator[str]:
    if gap := _pooling_gap(runs, output, VISIBLE * estimate.std_error):
        text = "The runs are short, so the mean of their own means is not the long-run mean"
        yield Caution(
            f"{text}: it is about {-gap:+.2g} off. Make the runs longer.",
            Cause.SHORT,
            general=f"{text}. Make the runs longer.",
        )


def _on_own_value(runs: Runs, output: str) -> Iterator[str]:
    if runs.kinds[output] != "whole run" or output in runs.quantiles:
        return
    if runs.warmup != runs.experiment.warmup:
        yield Caution(
            "This is the model's own value, which the change of the warm-up did not reach. Leave "
            "the warm-up out of it in the model, or record it with sim.tally.",
            Cause.MEANING,
            "own value",
        )
    if runs.groups > 1 and runs.records[0].length and not np.ptp(runs.column(output)):
        yield rare(
            "Every run gave the same value. A number that the model returns is read before simvrt "
            "runs the clock: for its value at the end, use sim.output(name, function). If it is a "
            "rare event, make more or longer runs."
        )
