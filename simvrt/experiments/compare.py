"""`sv.compare`: several scenarios of one model, under common random numbers."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from simvrt.analysis import Estimate
from simvrt.analysis.groups import count_groups
from simvrt.errors import UsageError
from simvrt.execution.experiment import Experiment
from simvrt.experiments.conduct import conduct
from simvrt.experiments.settings import Settings, checking_keywords
from simvrt.experiments.study import StudyKind
from simvrt.models.sim import Model
from simvrt.recording.moments import Moment
from simvrt.results.comparison import Comparison, main_outputs
from simvrt.results.precision import Precision, PrecisionLike
from simvrt.scenarios.reading import as_scenarios
from simvrt.streams import Assigned, Sampling
from simvrt.vrt.contrasts import SourceNames


@checking_keywords
def compare(
    model: Model,
    scenarios: Any,
    *,
    common: bool | SourceNames = True,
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
) -> Comparison:
    """Runs several scenarios of one model, and estimates the differences between them.

    A scenario is a set of values for the model's parameters. By default the scenarios have common
    random numbers: run j of each draws from the same streams, so that much of the noise cancels
    from their differences.

    Parameters
    ----------
    model : callable
        As in `run`.
    scenarios : mapping, list, DataFrame, str or path
        A mapping of names to parameters, an `sv.grid`, a list of parameters, a DataFrame, or the
        path of a table with a row for each scenario. The first scenario is the baseline.
    common : bool, str or list of str, default True
        Whether the scenarios share their random streams, or the names of those that they share.
    replications : int
        The number of runs of each scenario. With a `precision`, it is the most that may be made.
    until, warmup, seed
        As in `run`. A warm-up that a rule chooses is the longest that any scenario needs.
    params : mapping, optional
        The parameters that all scenarios share. A scenario's own take precedence.
    sampling : Sampling, optional
        As in `run`.
    precision : float, Precision, list or mapping, optional
        As in `run`, but for the differences from the first scenario that `Comparison.against`
        gives.
    keep, workers, progress, executor, store, timeout, cycle, period, start
        As in `run`.

    Returns
    -------
    Comparison
        Print it for a table of all outputs, or ask it for one `difference`.

    Raises
    ------
    UsageError
        If an argument cannot be used, or there are fewer than two scenarios.
    ModelError
        If the model raises an exception.

    Examples
    --------
    A faster server cuts the mean time in the system from 1/5 to 1/7, which is by 0.057:

    >>> import simvrt as sv
    >>> scenarios = {"today": {}, "faster": {"service_rate": 12}}
    >>> study = {"replications": 8, "until": 25, "warmup": 5, "seed": 1}
    >>> found = sv.compare(sv.models.mm1, scenarios, params={"arrival_rate": 5}, **study)
    >>> saved = found.difference("time_in_system", "today", "faster", "plain")
    >>> print(f"{saved.mean:.2f}", saved.low > 0)
    0.06 True
    """
    settings = Settings.among(locals())
    count_groups(settings.replications, settings.base_sampling.group_size, 2, "A comparison")
    experiments = scenario_experiments(settings, scenarios, common)
    return conduct(settings, experiments, comparison_kind(common))


def comparison_kind(common: bool | SourceNames) -> StudyKind[Comparison]:
    streams = "some streams in common"
    if isinstance(common, bool):
        streams = "common random numbers" if common else "independent streams"
    stored = {"name": "comparison", "streams": streams}
    return StudyKind(partial(Comparison, streams=streams), _differences, stored)


def _differences(comparison: Comparison, wanted: Precision) -> dict[str, Estimate]:
    baseline, found = next(iter(comparison)), {}
    for output in [wanted.output] if wanted.output else main_outputs(comparison):
        differences = comparison.against(output, baseline, wanted.method, wanted.confidence)
        for name, estimate in differences.items():
            found[f"{output} of {name}, less {baseline}"] = estimate
    return found


def scenario_experiments(
    settings: Settings, scenarios: Any, common: bool | SourceNames
) -> dict[str, Experiment]:
    if not isinstance(common, bool | Iterable):
        raise UsageError(f"common is True, False or the names of streams, not {common!r}.")
    experiments = {}
    for name, params in as_scenarios(scenarios, settings.model).items():
        shared = () if common is False else common
        sampling = None if shared is True else Assigned(settings.base_sampling, name, shared=shared)
        try:
            experiments[name] = settings.experiment(params, sampling)
        except UsageError as error:
            raise UsageError(f"In scenario {name!r}: {error}") from None
    return experiments
