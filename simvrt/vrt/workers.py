"""Computes runs, here or on local worker processes, and hands them back in run order."""

import sys
import time
import traceback
import warnings
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from simvrt.errors import ModelError, UsageError, unknown, whole
from simvrt.models.experiment import Experiment
from simvrt.models.record import Record

_WORTH_WORKERS = 3.0  # seconds of work; starting the processes takes most of one


class _Failure(NamedTuple):
    """An exception as text, since not every exception survives the trip from a worker."""

    run: int
    summary: str
    trace: str
    is_usage: bool


Task = tuple[str, int]  # a scenario and a run


class Runner:
    """Collects the runs of an experiment per scenario, in as many steps as its user likes.

    A lone experiment's scenario is "".
    """

    def __init__(
        self, experiments: Mapping[str, Experiment], workers: int | None, progress: bool | None
    ) -> None:
        self.experiments = dict(experiments)
        self.records: dict[str, list[Record]] = {name: [] for name in experiments}
        self._workers = None if workers is None else whole("workers", workers, 1)
        self._progress = progress
        self._model = next(iter(experiments.values())).name
        if self._workers and self._workers > 1 and (reason := _why_unsendable(self.experiments)):
            raise UsageError(
                f"The model or its parameters cannot be sent to a worker ({reason}). "
                "Create that object inside the model, or use workers=1."
            )

    def extend_to(self, replications: int, scenarios: Iterable[str] | None = None) -> None:
        """Takes the scenarios in turn, so that a faulty one shows early."""
        done = {name: len(self.records[name]) for name in scenarios or self.experiments}
        runs = range(min(done.values()), replications)
        tasks = [(name, run) for run in runs for name in done if run >= done[name]]
        total = replications * len(done)
        bar = progress_bar(
            self._progress, desc=self._model, total=total, initial=total - len(tasks), unit="run"
        )
        with bar, closing(self._compute(tasks)) as records:
            for record, (name, run) in zip(records, tasks, strict=True):
                self.records[name].append(record)
                if run + 1 == self.experiments[name].sampling.group_size:
                    self._check_streams()
                bar.update()
        self._check_outputs()

    def _compute(self, tasks: list[Task]) -> Generator[Record, None, None]:
        for index, (name, run) in enumerate(tasks):
            if self._workers and self._workers > 1:
                yield from self._on_workers(tasks[index:])
                return
            started = time.perf_counter()
            try:
                record = self.experiments[name].run(run)
            except Exception as error:
                raise self._error(name, _failure(run, error)) from error
            # A first run pays for imports and caches, so only a very long one is believed.
            took, left = time.perf_counter() - started, len(tasks) - index - 1
            believed = index or run or took > 1
            if self._workers is None and believed and took * left > _WORTH_WORKERS:
                self._workers = 1 if _why_unsendable(self.experiments) else _cores()
            yield record

    def _on_workers(self, tasks: list[Task]) -> Generator[Record, None, None]:
        from joblib import Parallel, delayed

        pool = Parallel(self._workers, backend="loky", return_as="generator", max_nbytes=None)
        outcomes = pool(delayed(_attempt)(self.experiments[name], run) for name, run in tasks)
        try:
            for outcome, (name, _) in zip(outcomes, tasks, strict=True):
                if isinstance(outcome, _Failure):
                    error = self._error(name, outcome)
                    error.add_note(f"On the worker:\n{outcome.trace}")
                    raise error
                yield outcome
        finally:
            with warnings.catch_warnings(action="ignore"):  # that the runs left were cancelled
                outcomes.close()

    def _error(self, scenario: str, failure: _Failure) -> Exception:
        experiment, run = self.experiments[scenario], failure.run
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
        return UsageError(message) if failure.is_usage else ModelError(message, run)

    def _check_outputs(self) -> None:
        if not any(record.outputs for records in self.records.values() for record in records):
            raise UsageError(
                f"{self._model} has no outputs. Record something, as with sim.tally, or "
                "return a mapping of names to numbers."
            )

    def _check_streams(self) -> None:
        """Once every scenario has a group of runs, since a stream may exist in only some."""
        if any(
            len(self.records[name]) < each.sampling.group_size
            for name, each in self.experiments.items()
        ):
            return
        streams = {
            name: None
            for records in self.records.values()
            for each in records
            for name in each.draws
        }
        for name in next(iter(self.experiments.values())).sampling.named:
            if name not in streams:
                error = unknown("stream", name, streams)
                raise UsageError(f"{error} A stream that is named must be made in every run.")


def _attempt(experiment: Experiment, run: int) -> Record | _Failure:
    try:
        return experiment.run(run)
    except Exception as error:
        return _failure(run, error)


def _failure(run: int, error: Exception) -> _Failure:
    is_usage = isinstance(error, UsageError)
    summary = str(error) if is_usage else f"{type(error).__name__}: {error}"
    trace = "".join(traceback.format_exception(error))
    return _Failure(run, summary + place_of(error), trace, is_usage)


def place_of(error: BaseException | None) -> str:
    """The last line of the user's own code on the way to the error. SimPy passes on copies."""
    place = ""
    ours = Path(__file__).parents[1]
    while error is not None:
        for frame in traceback.extract_tb(error.__traceback__):
            path = Path(frame.filename)
            if not path.is_relative_to(ours) and "site-packages" not in path.parts:
                file = "" if path.name.startswith("<") else f"{path.name}, "
                place = f" ({file}line {frame.lineno}, in {frame.name})"
        error = error.__cause__
    return place


def _why_unsendable(experiments: Mapping[str, Experiment]) -> str | None:
    import cloudpickle

    try:
        cloudpickle.dumps(experiments)
    except Exception as error:
        return str(error)
    return None


def _cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def progress_bar(wanted: bool | None, **options: Any) -> Any:
    """Unless told, a bar shows in a terminal or a notebook, once a second has passed."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    shown = watched if wanted is None else wanted
    return tqdm(leave=False, delay=1 if wanted is None else 0, disable=not shown, **options)
