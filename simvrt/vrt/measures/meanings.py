"""Says which mean or percentile an output is, where its name might suggest the other."""

from collections.abc import Iterator

from simvrt.analysis import Estimate
from simvrt.analysis.settling import VISIBLE
from simvrt.cautions import Cause, Caution
from simvrt.kernel import outline
from simvrt.vrt.runs import Runs

_OWN_QUANTILE = "the mean of each run's own percentile"
_CHOOSE = "Choose with per='run' or per='observation'."


def warnings(runs: Runs, output: str, estimate: Estimate) -> Iterator[str]:
    """Where the figure that the name suggests is known to lie outside the interval's reach."""
    if runs.groups == 1:
        return
    if output in runs.quantiles:
        yield from _on_quantile(runs, output, estimate)
    elif runs.screened.seeks_long_run and estimate.method not in ("martingale", "weighted"):
        yield from _on_short_runs(runs, output, estimate)


def notes(runs: Runs, output: str, estimate: Estimate) -> Iterator[str]:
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
            f"{estimate.mean + gap:.4g}. {_CHOOSE}",
            Cause.MEANING,
            "per run",
            f"Each is {text} Over all observations together, the means would differ. {_CHOOSE}",
        )


def _on_quantile(runs: Runs, output: str, estimate: Estimate) -> Iterator[str]:
    pooled = _pooled_quantile(runs, output)
    if pooled is None or abs(pooled - runs.column(output).mean()) <= estimate.std_error:
        return
    remedy = "For that one, use `quantile`, or per='observation'."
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
    own = [part for each in found if each for part in each.outlines.get(name, ())]
    return outline.pooled(own, is_timed=runs.kinds.get(name) != "mean").quantile(q)


def _pooling_gap(runs: Runs, output: str, limit: float) -> float:
    """The mean of all observations less that of the runs' own means, if it is over the limit."""
    if runs.kinds[output] != "mean" or not limit:
        return 0
    gap = runs.timeline.window(output).mean - float(runs.column(output).mean())
    return gap if abs(gap) > limit else 0


def _on_short_runs(runs: Runs, output: str, estimate: Estimate) -> Iterator[str]:
    if gap := _pooling_gap(runs, output, VISIBLE * estimate.std_error):
        text = "The runs are short, so the mean of their own means is not the long-run mean"
        remedy = "Make the runs longer, or give per='observation'."
        yield Caution(
            f"{text}: it is about {-gap:+.2g} off. {remedy}",
            Cause.SHORT,
            general=f"{text}. {remedy}",
        )
