"""`sv.advise`: which technique pays on this model, judged from pilot runs."""

import math
import statistics
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, cast

from scipy import special

from simvrt.analysis import Estimate
from simvrt.analysis.groups import count_groups, single_run_variance
from simvrt.analysis.sizing import groups_needed
from simvrt.errors import UsageError
from simvrt.execution.experiment import Experiment
from simvrt.execution.options import ExecutionOptions
from simvrt.execution.runner import Runner
from simvrt.experiments.settings import Settings, checking_keywords
from simvrt.models.sim import Model
from simvrt.recording.moments import Moment
from simvrt.results.advice import Advice, Technique
from simvrt.results.precision import Precision, PrecisionLike, one_precision
from simvrt.results.results import Results, estimator_of
from simvrt.streams import Antithetic, Independent, LatinHypercube, Sampling
from simvrt.streams.bits import hashed
from simvrt.streams.manager import as_sampling
from simvrt.vrt.hints import SMALL_GAIN, hints
from simvrt.vrt.methods import Method
from simvrt.vrt.runs import Runs

_FEWEST_GROUPS = 5  # in a pilot
_FEWEST_ADVISED = 10  # groups; from fewer, an interval is too unsteady to plan on
_LEAST_VARIANCE = 1e-30  # as a share of the baseline's, so that an exact estimate has a ratio
_LEVELS = 0.975, 0.025  # of the F quantiles that give a ratio's 95% limits


class _Pilot(NamedTuple):
    results: Results
    seconds: float


@checking_keywords
def advise(
    model: Model,
    output: str | None = None,
    *,
    replications: int = 48,
    until: Moment | None = None,
    warmup: Moment = 0,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    samplings: Iterable[Sampling] | None = None,
    precision: PrecisionLike = 0.01,
    workers: int | None = None,
    progress: bool | None = None,
    cycle: float | None = None,
    start: float = 0,
) -> Advice:
    """Finds out from pilot runs which technique reduces this model's variance the most.

    A technique is a sampling together with a method of estimation. It makes pilot runs under each
    sampling, tries every method on them, and recommends one technique.

    Parameters
    ----------
    model : callable
        As in `run`.
    output : str, optional
        The output to judge by. Left out, it is the one that `precision` names, or else the
        model's first.
    replications : int, default 48
        The number of pilot runs under each sampling. They must fill at least 5 of its groups.
    until, warmup, seed, params
        As in `run`, but the warm-up cannot be a rule.
    samplings : list of Sampling, optional
        Those to set against independent runs. Left out, they are `Antithetic()` and
        `LatinHypercube(4)`.
    precision : float or Precision, default 0.01
        The half-width for which the runs needed are worked out. A number is a share of the mean.
    workers, progress, cycle, start
        As in `run`.

    Returns
    -------
    Advice
        Print it for a table of the techniques, or take the one that is `recommended`.

    Raises
    ------
    UsageError
        If a sampling is biased, or if the output is the same in every pilot run.

    Notes
    -----
    The pilots have random streams of their own. So `run` with the same seed shares no number with
    them, and choosing a technique by them cannot bias its estimates.

    Examples
    --------
    >>> import simvrt as sv
    >>> def order(sim):
    ...     days = sim.source("delivery", sv.Triangular(low=1, mode=2, high=4))
    ...     sim.tally("days").record(days())
    >>> advice = sv.advise(order, replications=12, samplings=[sv.Antithetic()], seed=1)
    >>> {each.name: each.verdict for each in advice.techniques if each.method == "plain"}
    {'Independent() plain': 'baseline', 'Antithetic() plain': 'better'}
    """
    wanted = one_precision(precision, output, "advise")
    settings = Settings.among(locals(), precision=None)
    settings.refuse_rule()
    experiment, replications = settings.experiment(), settings.replications
    rivals = [Antithetic(), LatinHypercube(4)] if samplings is None else samplings
    tried = list(dict.fromkeys([Independent(), *map(as_sampling, rivals)]))
    for sampling in tried:
        if not sampling.unbiased:
            raise UsageError(
                f"advise compares variances, which would hide the bias of {sampling!r}."
            )
        k = sampling.group_size
        count_groups(replications - replications % k, k, _FEWEST_GROUPS, f"A {sampling!r} pilot")

    pilots = []
    for sampling in tried:
        pilots.append(_pilot(experiment, sampling, replications, settings.execution))
        output = wanted.output or pilots[0].results.outputs[0]
        if len(set(pilots[0].results.values(output))) == 1:
            raise UsageError(f"{output!r} is the same in every pilot run. Choose another output.")
    assert output is not None
    techniques = tuple(_judge(pilots, output, wanted))
    advice = Advice(experiment.name, output, experiment.seed, replications, wanted, techniques)
    return _with_hints(advice, pilots[0].results)


def _with_hints(advice: Advice, independent: Results) -> Advice:
    shares = independent.variance_shares(advice.output)
    is_small = independent.estimate(advice.output).variance_ratio < SMALL_GAIN
    found = hints(estimator_of(independent), advice.output) if is_small else ()
    return replace(advice, shares=shares, hints=tuple(found))


def _pilot(
    experiment: Experiment, sampling: Sampling, replications: int, options: ExecutionOptions
) -> _Pilot:
    seed = hashed(experiment.seed, "pilot", repr(sampling)) >> 64
    experiment = replace(experiment, seed=seed, sampling=sampling)
    runner = Runner({"": experiment}, options)
    runner.extend_to(replications - replications % sampling.group_size)
    # A low quantile, since whatever else the machine does can only add time.
    seconds = statistics.quantiles([each.seconds for each in runner.records[""]], n=5)[0]
    return _Pilot(Results(Runs(experiment, runner.records[""])), seconds)


def _judge(pilots: list[_Pilot], output: str, wanted: Precision) -> Iterator[Technique]:
    # Any run, seen alone, is an independent one, so every pilot helps to measure the baseline.
    dfs, variances = [], []
    for results, _ in pilots:
        k = results.sampling.group_size
        dfs.append(results.replications // k - 1)
        variances.append(single_run_variance(results.values(output), k))
    baseline, baseline_df = statistics.fmean(variances, dfs), sum(dfs)
    mean = statistics.fmean(pilot.results.values(output).mean() for pilot in pilots)
    for results, seconds in pilots:
        n, k = results.replications, results.sampling.group_size
        for method, estimate, fitting in _estimates(results, output, wanted.confidence):
            if (k, method) == (1, "plain"):
                variance, limits = baseline, (1.0, 1.0)
            else:
                variance = max(n * estimate.std_error**2, _LEAST_VARIANCE * baseline)
                limits = 1 / special.fdtri(baseline_df, estimate.df, _LEVELS)
            ratio = baseline / variance
            pooled = replace(estimate, std_error=math.sqrt(variance / n))
            goal = wanted.half_width(mean)
            needed = max(groups_needed(pooled, n // k, goal), _FEWEST_ADVISED)
            if method != "plain":
                needed = _borne_out(results, output, estimate, needed, goal)
            yield Technique(
                results.sampling,
                method,
                estimate,
                ratio,
                float(ratio * limits[0]),
                float(ratio * limits[1]),
                ratio * pilots[0].seconds / (seconds + fitting / n),
                k * needed,
            )


def _borne_out(results: Results, output: str, full: Estimate, groups: float, goal: float) -> float:
    """A fit learns less from fewer runs than the pilot's, so that many are tried first."""
    k, method = results.sampling.group_size, cast(Method, full.method)
    while k * groups < results.replications:
        with suppress(UsageError):
            part = results.first(k * int(groups))
            if part.estimate(output, method, full.confidence).half_width <= goal:
                break
        groups = min(2 * groups, results.replications // k)
    return groups


def _estimates(
    results: Results, output: str, confidence: float
) -> Iterator[tuple[Method, Estimate, float]]:
    """Each method that these runs allow, with its estimate and the seconds it took beyond plain."""
    yield "plain", results.estimate(output, "plain", confidence), 0.0
    methods: tuple[Method, ...] = ("cv", "ps", "auto")
    for method in methods:
        started = time.perf_counter()
        try:
            estimate = results.estimate(output, method, confidence)
        except UsageError:  # such as "ps" on groups, or more controls than groups
            continue
        # A method that "auto" would avoid, or that doubts its own interval, is not one to advise.
        if estimate.method != "plain" and not (method == "ps" and estimate.warnings):
            yield cast(Method, estimate.method), estimate, time.perf_counter() - started
