"""The arguments of `sv.run`, checked, and the runs that they ask for, per scenario."""

import math
import secrets
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, TypeAlias

from simvrt.analysis import Estimate
from simvrt.analysis.groups import count_groups
from simvrt.analysis.truncation import rule_named
from simvrt.errors import UsageError, label, unknown, whole
from simvrt.models.experiment import Experiment, Model
from simvrt.models.window import SLICES, SLICES_OF_A_LONE_RUN, Count, Moment
from simvrt.streams import Sampling
from simvrt.streams.manager import as_sampling
from simvrt.vrt.precision import Precision, Wanted, as_precisions, first_groups, shortfalls
from simvrt.vrt.results import Results
from simvrt.vrt.workers import Runner

Scenarios: TypeAlias = dict[str, Results]
Judge: TypeAlias = Callable[[Scenarios, Precision], Mapping[str, Estimate]]
"""Gives the estimates that a precision is about."""


@dataclass
class Setup:
    model: Model
    replications: int
    until: Moment | None = None
    warmup: Moment | str = 0
    seed: int | None = None
    params: Mapping[str, Any] | None = None
    sampling: Sampling | None = None
    precision: Wanted | None = None
    keep: str | Iterable[str] = ()
    workers: int | None = None
    progress: bool | None = None

    @classmethod
    def of(cls, model: Model, arguments: Mapping[str, Any]) -> "Setup":
        names = [each.name for each in fields(cls)][1:]
        for name in arguments:
            if name not in names:
                raise unknown("argument", name, names)
        if "replications" not in arguments:
            raise UsageError("Say how many runs each scenario gets, with replications=.")
        return cls(model, **arguments)

    def __post_init__(self) -> None:
        self.rule = self.warmup if isinstance(self.warmup, str) else None
        if self.rule is not None:
            rule_named(self.rule)
        self.seed = secrets.randbelow(10**9) if self.seed is None else self.seed
        self.shared_params = as_params("params", self.params)
        self.base = as_sampling(self.sampling)
        names = [self.keep] if isinstance(self.keep, str) else self.keep
        self.keep = tuple(label("a series to keep", name) for name in names)
        self.replications = whole("replications", self.replications, 1)
        self.precisions = [] if self.precision is None else as_precisions(self.precision)

    def experiment(
        self, params: Mapping[str, Any] | None = None, sampling: Sampling | None = None
    ) -> Experiment:
        """With these `params` on top of the shared ones, and any other `sampling`."""
        sampling = sampling or self.base
        return Experiment(
            self.model,
            whole("seed", self.seed, 0),
            self.until,
            0 if isinstance(self.warmup, str) else self.warmup,
            {**self.shared_params, **(params or {})},
            sampling,
            tuple(self.keep),
            SLICES_OF_A_LONE_RUN if self.replications == sampling.group_size else SLICES,
        )

    def runner(self, experiments: Mapping[str, Experiment]) -> Runner:
        return Runner(experiments, self.workers, self.progress)

    def fixed_warmup(self) -> "Setup":
        if self.rule:
            raise UsageError(
                f"Here the warm-up must be a time or a count, not {self.rule!r}. Only a whole "
                "experiment can choose one: give the warm-up that its results show, or 0 if it "
                "failed."
            )
        return self

    def conduct(self, experiments: Mapping[str, Experiment], judge: Judge) -> Scenarios:
        """Runs each experiment equally often, with one warm-up for all."""
        k = next(iter(experiments.values())).sampling.group_size
        cap = count_groups(self.replications, k, 2 if self.precisions else 1, "The experiment")
        groups = min(first_groups(k), cap) if self.precisions else cap
        runner = self.runner(experiments)
        notes: dict[str, tuple[str, ...]] = dict.fromkeys(experiments, ())
        if self.rule:
            found = with_one_warmup(_results(runner, groups * k, notes), self.rule)
            if not self.precisions and not any(each.lost_quantiles for each in found.values()):
                return found
            # Quantiles cannot be cut afterwards, and later runs should not move the cut.
            runner = self.runner(
                {name: replace(experiments[name], warmup=found[name].warmup) for name in found}
            )
            notes = {name: each.notes for name, each in found.items()}
        # Looks are few and far apart: each is a chance to stop on a variance that is too low.
        while True:
            found = _results(runner, groups * k, notes)
            needed, unmet = shortfalls(partial(judge, found), groups, self.precisions)
            if not unmet:
                return found
            if groups == cap:
                break
            groups = min(math.ceil(min(max(1.1 * needed, 1.5 * groups), 10 * groups)), cap)
        remedy = (
            f"about {needed * k:,.0f} would do" if needed < 1e12 else "use an absolute precision"
        )
        warning = f"The precision was not met at the cap of {cap * k} replications; {remedy}."
        warning += f" {'; '.join(unmet)}."
        warnings.warn(warning, stacklevel=3)
        return _results(runner, cap * k, {name: (warning, *notes[name]) for name in notes})


def as_params(what: str, params: object) -> dict[str, Any]:
    if not isinstance(params, Mapping | None):
        raise UsageError(f"{what} must map names to values, as {{'rate': 2}} does; got {params!r}.")
    return dict(params or {})


def _results(runner: Runner, replications: int, notes: Mapping[str, tuple[str, ...]]) -> Scenarios:
    runner.extend_to(replications)
    return {
        name: Results(experiment, runner.records[name], notes[name])
        for name, experiment in runner.experiments.items()
    }


def with_one_warmup(scenarios: Scenarios, moment: Moment | str) -> Scenarios:
    """All with the longest warm-up that any gets, or their differences would not be fair."""
    found = {name: each.with_warmup(moment) for name, each in scenarios.items()}
    moments = (each.warmup for each in found.values())
    longest = max(moments, key=lambda each: each.n if isinstance(each, Count) else each)
    return {
        name: each
        if each.warmup == longest
        else scenarios[name].with_warmup(longest).noted(*each.notes)
        for name, each in found.items()
    }
