"""The method "weighted": early output counts less, in place of a warm-up."""

import math
from dataclasses import replace

from simvrt.analysis import Estimate, t_interval
from simvrt.analysis.groups import single_run_variance
from simvrt.analysis.series import Batches
from simvrt.vrt.runs import Runs


def weighted_estimate(runs: Runs, output: str, confidence: float) -> Estimate:
    """Each slice has the weight of its age. Weights that count events would depend on the path."""
    timeline, k = runs.timeline, runs.sampling.group_size
    edges = timeline.edges[timeline.start :]
    ages = (edges[:-1] + edges[1:]) / 2 - edges[0]
    means = Batches(*(each @ ages for each in timeline.window(output))).means
    estimate = t_interval(means, group_size=k, confidence=confidence).renamed("weighted")
    plain = single_run_variance(runs.values(output), k) / len(means)
    ratio = plain / estimate.std_error**2 if estimate.std_error else math.nan
    return replace(estimate, variance_ratio=ratio)


def unweighable(runs: Runs, output: str) -> str | None:
    if runs.kinds.get(output, "whole run") not in ("total", "whole run"):
        return runs.fault(output)
    return f"Output {output!r} is no average over time or observations, so it cannot be weighted."
