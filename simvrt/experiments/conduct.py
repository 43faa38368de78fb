"""The course that most studies take: first runs, a warm-up if asked, and then more as needed."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from simvrt.analysis.groups import count_groups
from simvrt.errors import UsageError
from simvrt.execution.experiment import Experiment
from simvrt.experiments import stopping
from simvrt.experiments.settings import Settings
from simvrt.experiments.study import Answer, Scenarios, Study, StudyKind, open_study
from simvrt.results.precision import Precision
from simvrt.vrt.common_warmup import warmup_for_all, with_longest_warmup

_CALLER = 5  # frames up from the warning below is the user's call of a verb


def conduct(
    settings: Settings, experiments: Mapping[str, Experiment], kind: StudyKind[Answer]
) -> Answer:
    """Runs each experiment equally often, with one warm-up for all."""
    k, precisions = next(iter(experiments.values())).sampling.group_size, settings.precisions
    cap = count_groups(settings.replications, k, 2 if precisions else 1, "The experiment")
    groups = min(stopping.first_groups(k), cap) if precisions else cap
    with open_study(settings, experiments, kind) as study:
        if _may_stop_early(settings, groups):
            early = kind.wrap(study.runs(stopping.EARLY_GROUPS))
            with suppress(UsageError):  # it may only be that they are too few
                if stopping.amply_met(partial(kind.judge, early), precisions):
                    return early
        answer = kind.wrap(_first_look(study, settings, groups))
        return _to_precision(study, kind, precisions, answer, groups, cap) if precisions else answer


def _may_stop_early(settings: Settings, groups: int) -> bool:
    """Only martingale controls can leave no need for a proper first look."""
    methods = {each.method for each in settings.precisions}
    controlled = bool(methods) and methods <= {"auto", "martingale"}
    return controlled and not settings.rule and groups > stopping.EARLY_GROUPS


def _first_look(study: Study, settings: Settings, groups: int) -> Scenarios:
    """The first runs, with any warm-up that a rule chooses from them."""
    scenarios = study.runs(groups)
    if not settings.rule:
        return scenarios
    scenarios = with_longest_warmup(scenarios, settings.rule)
    warmup = warmup_for_all(scenarios)
    # A cut cannot be made afterwards in a quantile or a period, or between the edges of slices. And
    # later runs should not move it.
    unmade = any(each.lost_quantiles or each.warmup != warmup for each in scenarios.values())
    if not unmade and not settings.period and not settings.precisions:
        return scenarios
    study.start_again(scenarios, warmup)
    return study.runs(groups)


def _to_precision(
    study: Study,
    kind: StudyKind[Answer],
    precisions: list[Precision],
    answer: Answer,
    groups: int,
    cap: int,
) -> Answer:
    """Goes on from the `answer` of so many `groups`, up to `cap` groups at most."""
    while True:
        needed, unmet = stopping.shortfalls(partial(kind.judge, answer), groups, precisions)
        if not unmet:
            return answer
        if groups == cap:
            warning = stopping.at_the_cap(cap, needed, study.group_size, unmet)
            warnings.warn(warning, stacklevel=_CALLER)
            study.warn(warning)
            return kind.wrap(study.runs(cap))
        groups = min(stopping.next_look(groups, needed), cap)
        answer = kind.wrap(study.runs(groups))
