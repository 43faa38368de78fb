"""`sv.run` and `sv.run_one`."""

import math
import secrets
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from simvrt.analysis.groups import count_groups
from simvrt.analysis.truncation import rule_named
from simvrt.errors import UsageError, label, whole
from simvrt.models.experiment import Experiment, Model
from simvrt.models.window import SLICES_OF_A_LONE_RUN, Moment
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
    warmup: Moment | str = 0,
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
        run ends at `sim.stop()` or its last event. With `warmup="auto"`, or the name of a rule of
        `Results.find_warmup`, the warm-up is chosen from the runs.
    seed: left out, one is made up, and shown with the results.
    sampling: `Independent()` if left out. `replications` must fill its groups.
    precision: stop once the intervals are this narrow; `replications` is then the cap. It is an
        `sv.Precision`, several, a share such as 0.01, or a mapping of outputs to either.
    keep: the tallies and levels whose raw values `Results.series` should have.
    workers: the number of processes; 1 stays in this one. Left out, a job of more than a few
        seconds uses every core. The results do not depend on it.
    progress: whether to show a bar. Left out, it shows in a terminal or a notebook.
    """
    rule = warmup if isinstance(warmup, str) and rule_named(warmup) else None
    experiment = make_experiment(model, seed, until, 0 if rule else warmup, params, sampling, keep)
    replications = whole("replications", replications, 1)
    k = experiment.sampling.group_size
    count_groups(replications, k, 1 if precision is None else 2, "The experiment")
    if replications == k:
        experiment = replace(experiment, slices=SLICES_OF_A_LONE_RUN)
    precisions = None if precision is None else as_precisions(precision)
    runner = Runner(experiment, workers, progress)
    notes: tuple[str, ...] = ()
    if rule:
        runner.extend_to(min(first_groups(k) * k, replications) if precisions else replications)
        results = Results(experiment, runner.records).with_warmup(rule)
        if not precisions and not results.lost_quantiles:
            return results
        # Quantiles cannot be cut afterwards, and later runs should not move the cut.
        runner = Runner(replace(experiment, warmup=results.warmup), workers, progress)
        notes = results.notes
    if precisions:
        return _to_precision(runner, precisions, replications // k, notes)
    runner.extend_to(replications)
    return Results(runner.experiment, runner.records, notes)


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
    warmup: Moment | str,
    params: Mapping[str, Any] | None,
    sampling: Sampling | None,
    keep: str | Iterable[str] = (),
) -> Experiment:
    if isinstance(warmup, str):
        raise UsageError(
            f"Here the warm-up must be a time or a count, not {warmup!r}. Only a whole experiment "
            "can choose one: give the warm-up that its results show, or 0 if it failed."
        )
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


def _to_precision(
    runner: Runner, precisions: list[Precision], cap: int, notes: tuple[str, ...]
) -> Results:
    """Looks in a few large steps: every look is a chance to stop on a variance that is too low."""
    k = runner.experiment.sampling.group_size
    groups = min(first_groups(k), cap)
    while True:
        runner.extend_to(groups * k)
        results = Results(runner.experiment, runner.records, notes)
        needed, unmet = shortfalls(results, precisions)
        if not unmet:
            return results
        if groups == cap:
            break
        groups = min(math.ceil(min(max(1.1 * needed, 1.5 * groups), 10 * groups)), cap)
    remedy = f"about {needed * k:,.0f} would do" if needed < 1e12 else "use an absolute precision"
    warning = f"The precision was not met at the cap of {cap * k} replications; {remedy}."
    warning += f" {'; '.join(unmet)}."
    warnings.warn(warning, stacklevel=3)
    return Results(runner.experiment, runner.records, (warning, *notes))
