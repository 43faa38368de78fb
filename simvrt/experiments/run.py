"""`sv.run` and `sv.run_one`."""

import os
import time
from collections.abc import Iterable, Mapping
from typing import Any

from simvrt.analysis import Estimate
from simvrt.errors import whole
from simvrt.execution.attempt import failure_of
from simvrt.execution.endless import Lookout
from simvrt.execution.postmortem import postmortem
from simvrt.experiments.conduct import conduct
from simvrt.experiments.settings import Settings, checking_keywords
from simvrt.experiments.study import Scenarios, StudyKind
from simvrt.models.sim import Model
from simvrt.recording.moments import Moment
from simvrt.results.precision import Precision, PrecisionLike
from simvrt.results.results import Results, runs_of
from simvrt.streams import Sampling


@checking_keywords
def run(
    model: Model,
    *,
    replications: int,
    until: Moment | None = None,
    warmup: Moment | str = 0,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    sampling: Sampling | None = None,
    precision: PrecisionLike | None = None,
    keep: str | Iterable[str] = (),
    workers: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    cycle: float | None = None,
    period: float | None = None,
    start: float = 0,
) -> Results:
    """Runs a model many times, and gives estimates of its outputs with their intervals.

    Parameters
    ----------
    model : callable
        A function `model(sim, **params)`, which sets up the processes of one run.
    replications : int
        The number of runs. With a `precision`, it is the most that may be made.
    until : float or Count, optional
        The time at which a run ends. Left out, it ends at `sim.stop()` or after its last event.
    warmup : float, Count or str, default 0
        The start of each run that is left out of the outputs. With "auto", or the name of a rule
        of `Results.find_warmup`, it is chosen from the runs.
    seed : int, optional
        Fixes every random number. Left out, one is made up, and shown with the results.
    params : mapping, optional
        The model's keyword arguments. Each run gets a copy, so a list in it stays as it is. A
        random generator in it is seeded anew for each run.
    sampling : Sampling, optional
        How the runs' random numbers are tied to each other; left out, they are independent. A
        sampling ties the runs in groups, which `replications` must fill.
    precision : float, Precision, list or mapping, optional
        Stop once the intervals are this narrow. It is a share of the mean such as 0.01, an
        `sv.Precision`, several of them, or a mapping from outputs to either.
    keep : str or list of str, optional
        The tallies, levels and resources' outputs whose raw values `Results.series` should have.
    workers : int, optional
        The number of processes; with 1, the runs stay in this one. Left out, a job of more than a
        few seconds uses every core. The results do not depend on it.
    progress : bool, optional
        Whether to show a bar. Left out, it shows in a terminal or a notebook.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Makes the runs, in place of local workers.
    store : str or path, optional
        A file that keeps each run as it finishes. The same call then resumes or extends the study.
    timeout : float, optional
        The seconds after which a run counts as failed.
    cycle : float, optional
        The length of the model's day or week, if its behaviour repeats by the clock. Left out, it
        is taken from the model's schedules. A warm-up that simvrt chooses leaves whole cycles.
    period : float, optional
        The width of a period, such as 60 minutes, for `Results.over_time`. It must divide any
        cycle, or be a whole number of cycles.
    start : float, default 0
        The clock's first value, such as 480 for 8 o'clock. `until`, `warmup` and the model's
        schedules are all times on that clock.

    Returns
    -------
    Results
        Print it for a table of all outputs, or ask it for one `estimate`.

    Raises
    ------
    UsageError
        If an argument cannot be used.
    ModelError
        If the model raises an exception. The message says how to repeat that run alone.

    Examples
    --------
    A single server who is busy half the time, so that a customer's mean wait is exactly 1:

    >>> import simvrt as sv
    >>> def shop(sim):
    ...     gap = sim.source("gap", sv.Exponential(mean=2))
    ...     service = sim.source("service", sv.Exponential(mean=1))
    ...     till = sim.station("till")
    ...     def arrivals():
    ...         while True:
    ...             yield sim.env.timeout(gap())
    ...             till.serve(service)
    ...     sim.env.process(arrivals())
    >>> results = sv.run(shop, replications=10, until=1000, warmup=100, seed=1)
    >>> wait = results.estimate("till.wait")
    >>> print(f"{wait.mean:.1f}", wait.method)
    1.0 martingale
    """
    settings = Settings.among(locals())
    kind = StudyKind(_as_results, _estimates, {"name": "run"})
    return conduct(settings, {"": settings.experiment()}, kind)


def _as_results(scenarios: Scenarios) -> Results:
    return Results(scenarios[""])


def _estimates(results: Results, wanted: Precision) -> dict[str, Estimate]:
    summary = results.summary(wanted.method, wanted.confidence, outputs=wanted.output)
    incidental = () if wanted.output else runs_of(results).incidental
    return {name: each for name, each in summary.items() if name not in incidental}


@checking_keywords
def run_one(
    model: Model,
    *,
    run: int,
    seed: int,
    until: Moment | None = None,
    warmup: Moment = 0,
    params: Mapping[str, Any] | None = None,
    sampling: Sampling | None = None,
    cycle: float | None = None,
    start: float = 0,
) -> dict[str, float]:
    """Repeats one run of `sv.run` alone, so that you can debug it or log it.

    An exception in the model comes out untouched, and not as a `ModelError`.

    Parameters
    ----------
    model : callable
        As in `run`.
    run : int
        Which run to repeat, counted from 0.
    seed : int
        The seed of the study that the run belongs to.
    until : float or Count, optional
        As in `run`.
    warmup : float or Count, default 0
        As in `run`, but it cannot be a rule: give the warm-up that the results show.
    params : mapping, optional
        As in `run`, the model gets a copy. So to fill a log, give it a function that adds to the
        log, such as `params={"log": rows.append}`.
    sampling, cycle, start
        As in `run`.

    Returns
    -------
    dict
        Maps each output to its value in this run.

    Examples
    --------
    >>> import simvrt as sv
    >>> results = sv.run(sv.models.mm1, replications=5, until=10, seed=1)
    >>> outputs = sv.run_one(sv.models.mm1, run=3, until=10, seed=1)
    >>> print(outputs["time_in_system"] == results.values("time_in_system")[3])
    True
    """
    runs, seed = whole("run", run, 0) + 1, whole("seed", seed, 0)
    settings = Settings.among(locals(), replications=runs)
    settings.refuse_rule()
    experiment = settings.experiment()
    started = time.perf_counter()
    try:
        with Lookout(experiment):
            return experiment.run(run).outputs
    except Exception as error:
        failure = failure_of(error, time.perf_counter() - started)
        for note in postmortem({"": experiment}, ("", run), failure, None):
            error.add_note(note)
        raise
