"""`sv.run` and `sv.run_one`."""

import math
import secrets
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from simvrt.analysis.groups import count_groups
from simvrt.errors import UsageError, label, whole
from simvrt.models.experiment import Experiment, Model
from simvrt.models.window import Moment
from simvrt.streams import Sampling
from simvrt.streams.manager import as_sampling
from simvrt.vrt.precision import Precision, Wanted, as_precisions, first_groups, shortfalls
from simvrt.vrt.results import Results
from simvrt.vrt.workers import Runner


def run(
    model: Model,
    *,
    replications: int,
    until: Moment | None = None,
    warmup: Moment = 0,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    sampling: Sampling | None = None,
    precision: Wanted | None = None,
    keep: str | Iterable[str] = (),
    workers: int | None = None,
    progress: bool | None = None,
) -> Results:
    """Runs `model(sim, **params)` `replications` times.

    until, warmup: a time or an `sv.Count`, both from the start of the run. With `until=None` a
        run ends at `sim.stop()` or its last event.
    seed: left out, one is made up, and shown with the results.
    sampling: `Independent()` if left out. `replications` must fill its groups.
    precision: stop once the intervals are this narrow; `replications` is then the cap. It is an
        `sv.Precision`, several, a share such as 0.01, or a mapping of outputs to either.
    keep: the tallies and levels whose raw values `Results.series` should have.
    workers: the number of processes; 1 stays in this one. Left out, a job of more than a few
        seconds uses every core. The results do not depend on it.
    progress: whether to show a bar. Left out, it shows in a terminal or a notebook.
    """
    experiment = make_experiment(model, seed, until, warmup, params, sampling, keep)
    replications = whole("replications", replications, 1)
    k = experiment.sampling.group_size
    count_groups(replications, k, 1 if precision is None else 2, "The experiment")
    runner = Runner(experiment, workers, progress)
    if precision is not None:
        return _to_precision(runner, as_precisions(precision), replications // k)
    runner.extend_to(replications)
    return Results(experiment, runner.records)


def run_one(
    model: Model,
    *,
    run: int,
    seed: int,
    until: Moment | None = None,
    warmup: Moment = 0,
    params: Mapping[str, Any] | None = None,
    sampling: Sampling | None = None,
) -> dict[str, float]:
    """The outputs of one run of `sv.run`, counted from 0. An exception comes out untouched."""
    experiment = make_experiment(model, whole("seed", seed, 0), until, warmup, params, sampling)
    return experiment.run(run).outputs


def make_experiment(
    model: Model,
    seed: int | None,
    until: Moment | None,
    warmup: Moment,
    params: Mapping[str, Any] | None,
    sampling: Sampling | None,
    keep: str | Iterable[str] = (),
) -> Experiment:
    if not isinstance(params, Mapping | None):
        raise UsageError(f"params must map names to values, as {{'rate': 2}} does; got {params!r}.")
    return Experiment(
        model,
        secrets.randbelow(10**9) if seed is None else seed,
        until,
        warmup,
        dict(params or {}),
        as_sampling(sampling),
        tuple(
            label("a series to keep", name) for name in ([keep] if isinstance(keep, str) else keep)
        ),
    )


def _to_precision(runner: Runner, precisions: list[Precision], cap: int) -> Results:
    """Looks in a few large steps: every look is a chance to stop on a variance that is too low."""
    k = runner.experiment.sampling.group_size
    groups = min(first_groups(k), cap)
    while True:
        runner.extend_to(groups * k)
        results = Results(runner.experiment, runner.records)
        needed, unmet = shortfalls(results, precisions)
        if not unmet:
            return results
        if groups == cap:
            break
        groups = min(math.ceil(min(max(1.1 * needed, 1.5 * groups), 10 * groups)), cap)
    remedy = f"about {needed * k:,.0f} would do" if needed < 1e12 else "use an absolute precision"
    warning = f"The precision was not met at the cap of {cap * k} replications; {remedy}."
    results.warnings = (f"{warning} {'; '.join(unmet)}.", *results.warnings)
    warnings.warn(results.warnings[0], stacklevel=3)
    return results
