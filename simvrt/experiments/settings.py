"""The arguments that `sv.run` and the other verbs share, checked."""

import inspect
import os
import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any, ParamSpec, Self, TypeVar

from simvrt.adoption.model import Adopted
from simvrt.analysis.truncation import rule_named
from simvrt.errors import CallError, UsageError, label, unknown, whole
from simvrt.execution.experiment import Experiment
from simvrt.execution.options import ExecutionOptions
from simvrt.models.sim import Model
from simvrt.recording.moments import Moment
from simvrt.recording.window import SLICES, SLICES_OF_A_LONE_RUN
from simvrt.results.precision import PrecisionLike, as_precisions
from simvrt.scenarios.naming import as_params
from simvrt.store.file import StoreFile
from simvrt.streams import Sampling
from simvrt.streams.manager import as_sampling

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_SEEDS = 10**9  # a seed that is made up is short enough to copy by hand


@dataclass(kw_only=True)
class Settings:
    """The fields are explained in `sv.run`."""

    model: Model
    replications: int
    until: Moment | None = None
    warmup: Moment | str = 0
    seed: int | None = None
    params: Mapping[str, Any] | None = None
    sampling: Sampling | None = None
    precision: PrecisionLike | None = None
    keep: str | Iterable[str] = ()
    workers: int | None = None
    progress: bool | None = None
    executor: Any = None
    store: str | os.PathLike[str] | None = None
    timeout: float | None = None
    cycle: float | None = None
    period: float | None = None
    start: float = 0

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **changes: Any) -> Self:
        """From a verb's `locals()`: those of its arguments that are settings, by their names."""
        names = {each.name for each in fields(cls)}
        return cls(**{name: arguments[name] for name in names & arguments.keys()} | changes)

    def __post_init__(self) -> None:
        if isinstance(self.model, Adopted):
            self.model = self.model.for_a_study()
        self.rule = self.warmup if isinstance(self.warmup, str) else None  # chooses the warm-up
        if self.rule is not None:
            rule_named(self.rule)
        self.seed = self._some_seed() if self.seed is None else self.seed
        self.execution = ExecutionOptions(
            workers=self.workers,
            progress=self.progress,
            executor=self.executor,
            timeout=self.timeout,
        )
        self.shared_params = as_params("params", self.params)
        self.base_sampling = as_sampling(self.sampling)
        several = isinstance(self.keep, Iterable) and not isinstance(self.keep, str)
        names = self.keep if several else [self.keep]
        self.keep = tuple(label("a series to keep", name) for name in names)
        self.replications = whole("replications", self.replications, 1)
        self.precisions = [] if self.precision is None else as_precisions(self.precision)

    def experiment(
        self, params: Mapping[str, Any] | None = None, sampling: Sampling | None = None
    ) -> Experiment:
        """With these `params` on top of the shared ones, and any other `sampling`."""
        sampling = sampling or self.base_sampling
        params = {**self.shared_params, **(params or {})}
        if isinstance(self.model, Adopted):
            self.model.prepare(params, self.start)
        return Experiment(
            self.model,
            whole("seed", self.seed, 0),
            until=self.until,
            warmup=0 if isinstance(self.warmup, str) else self.warmup,
            params=params,
            sampling=sampling,
            keep=tuple(self.keep),
            slices=SLICES_OF_A_LONE_RUN if self.replications == sampling.group_size else SLICES,
            cycle=self.cycle,
            period=self.period,
            start=self.start,
        )

    def refuse_rule(self) -> None:
        """For the verbs that cannot choose a warm-up."""
        if self.rule:
            raise UsageError(
                f"Here the warm-up must be a time or a count, not {self.rule!r}. Only a whole "
                "experiment can choose one: give the warm-up that its results show, or 0 if it "
                "failed."
            )

    def _some_seed(self) -> int:
        """That of the store, so that the same command resumes it."""
        store = None if self.store is None else StoreFile(self.store)
        if store is None or not store.path.is_file() or not store.path.stat().st_size:
            return secrets.randbelow(_SEEDS)
        with store:
            return int(store.fact("study")["seed"])


def checking_keywords(verb: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Gives a misspelt or missing keyword a message with a remedy, which Python's own lacks."""
    known = inspect.signature(verb).parameters
    required = [name for name, each in known.items() if each.default is each.empty]

    @wraps(verb)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        for name in keywords:
            if name not in known:
                choices = (each.name for each in known.values() if each.kind is each.KEYWORD_ONLY)
                raise CallError(str(unknown("argument", name, choices)))
        if "replications" in required and "replications" not in keywords:
            raise CallError("Say how many runs each scenario gets, with replications=.")
        return verb(*arguments, **keywords)

    return checked
