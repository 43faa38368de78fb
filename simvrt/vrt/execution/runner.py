"""Collects runs in order, from a store if it has them, and else by computing them."""

import time
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from simvrt.display.progress import progress_bar
from simvrt.errors import ModelError, SimvrtError, UsageError, WorkerError, positive, unknown, whole
from simvrt.models.experiment import Experiment
from simvrt.models.record import Record
from simvrt.vrt.execution import workers
from simvrt.vrt.execution.attempt import Failure, attempt
from simvrt.vrt.execution.shipping import packed
from simvrt.vrt.execution.workers import Batch, Task
from simvrt.vrt.store.file import Store

_WORTH_WORKERS = 3.0  # seconds of work; starting the processes takes most of one


@dataclass(frozen=True)
class Means:
    """What computes the runs. The results depend on none of it."""

    workers: int | None = None
    progress: bool | None = None
    executor: Any = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            object.__setattr__(self, "workers", whole("workers", self.workers, 1))
        if self.timeout is not None:
            positive("timeout, in seconds per run,", self.timeout)
        if self.executor is not None:
            workers.as_executor(self.executor)


class Runner:
    """Has an experiment per scenario, and extends them in as many steps as its user likes.

    A lone experiment's scenario is "". `records` holds each one's runs, as far as none is missing.
    """

    def __init__(
        self, experiments: Mapping[str, Experiment], means: Means, store: Store | None = None
    ) -> None:
        self.experiments = dict(experiments)
        self.records: dict[str, list[Record]] = {name: [] for name in experiments}
        self._means, self._store = means, store
        self._workers = means.workers
        self._model = next(iter(experiments.values())).name
        self._ahead: dict[Task, Record | Failure] = {}  # finished, but not yet in turn
        self._streams_checked = False
        sent = means.executor is not None or (means.workers or 1) > 1
        self._payloads = packed(experiments) if sent else {}
        if store:
            self._ahead.update(store.runs(experiments))

    def extend_to(self, replications: int, scenarios: Iterable[str] | None = None) -> None:
        """Takes the scenarios in turn, so that a faulty one shows early."""
        done = {name: len(self.records[name]) for name in scenarios or self.experiments}
        runs = range(min(done.values()), replications)
        tasks = [(name, run) for run in runs for name in done if run >= done[name]]
        missing, total = self._unfinished(tasks), replications * len(done)
        bar = progress_bar(
            self._means.progress,
            desc=self._model,
            total=total,
            initial=total - len(missing),
            unit="run",
        )
        with bar, closing(self._compute(missing)) as batches:
            for task in tasks:
                while task not in self._ahead:
                    self._ahead.update(batch := next(batches))
                    if self._store:
                        self._store.save(self.experiments, batch)
                    bar.update(len(batch))
                self._take(task)
            next(batches, None)  # to its end, which leaves the workers for the next call
        self._check_outputs()

    def _take(self, task: Task) -> None:
        outcome = self._ahead.pop(task)
        if isinstance(outcome, Failure):
            raise self._error(*task, outcome) from outcome.cause
        self.records[task[0]].append(outcome)
        if not self._streams_checked:
            self._check_streams()

    def _compute(self, tasks: list[Task]) -> Generator[Batch, None, None]:
        means = self._means
        if means.executor is not None and tasks:
            executor, slots = workers.as_executor(means.executor)
            yield from workers.on_executor(
                executor, self._workers or slots, self._payloads, tasks, means.timeout
            )
            return
        for index, (name, run) in enumerate(tasks):
            if self._workers and self._workers > 1:
                compute = self._on_workers if means.workers else self._on_workers_if_they_can
                yield from compute(self._workers, tasks[index:])
                return
            started = time.perf_counter()
            outcome = attempt(self.experiments[name], run, means.timeout)
            # A first run pays for imports and caches, so only a very long one is believed.
            took, left = time.perf_counter() - started, len(tasks) - index - 1
            believed = index or self.records[name] or took > 1
            if self._workers is None and believed and took * left > _WORTH_WORKERS:
                self._workers = 1
                with suppress(UsageError):
                    self._payloads = packed(self.experiments)
                    self._workers = workers.cores()
            yield [((name, run), outcome)]

    def _on_workers(self, size: int, tasks: list[Task]) -> Generator[Batch, None, None]:
        """If a worker dies, what is left gets one more try, on new workers."""
        try:
            yield from workers.on_local_workers(size, self._payloads, tasks, self._means.timeout)
        except WorkerError as error:
            if not error.died:
                raise
            left = self._unfinished(tasks)
            yield from workers.on_local_workers(size, self._payloads, left, self._means.timeout)

    def _on_workers_if_they_can(self, size: int, tasks: list[Task]) -> Generator[Batch, None, None]:
        """No one asked for workers, so what fails on them is tried here before it counts."""
        try:
            with closing(self._on_workers(size, tasks)) as batches:
                for batch in batches:
                    yield (made := [each for each in batch if not isinstance(each[1], Failure)])
                    if len(made) < len(batch):
                        break
        except WorkerError as error:
            if error.died:  # this process might too
                raise
        if left := self._unfinished(tasks):
            self._workers = 1
            yield from self._compute(left)

    def _unfinished(self, tasks: list[Task]) -> list[Task]:
        left = ((name, run) for name, run in tasks if run >= len(self.records[name]))
        return [task for task in left if task not in self._ahead]

    def _error(self, scenario: str, run: int, failure: Failure) -> SimvrtError:
        experiment = self.experiments[scenario]
        call = f"sv.run_one(..., run={run}, seed={experiment.seed}"
        if scenario:
            remedy = f"the scenario's params to {call}, sampling={experiment.sampling!r})."
        else:
            command = f"simvrt run --only-run {run} --seed {experiment.seed}"
            remedy = f"the same arguments to {call}), or to {command}."
        where = f"{self._model} in scenario {scenario!r}" if scenario else self._model
        message = (
            f"Run {run} of {where} failed: {failure.summary}\nTo repeat it alone, give {remedy}"
        )
        error = UsageError(message) if failure.is_usage else ModelError(message, run)
        if failure.cause is None:
            error.add_note(f"On the worker:\n{failure.trace}")
        return error

    def _check_outputs(self) -> None:
        if not any(record.outputs for records in self.records.values() for record in records):
            raise UsageError(
                f"{self._model} has no outputs. Record something, as with sim.tally, or "
                "return a mapping of names to numbers."
            )

    def _check_streams(self) -> None:
        """Once every scenario has a group of runs, since a stream may exist in only some."""
        sampling = next(iter(self.experiments.values())).sampling
        if min(map(len, self.records.values())) < sampling.group_size:
            return
        self._streams_checked = True
        streams = {
            name: None for runs in self.records.values() for run in runs for name in run.draws
        }
        for name in sampling.named:
            if name not in streams:
                error = unknown("stream", name, streams)
                raise UsageError(f"{error} A stream that is named must be made in every run.")
