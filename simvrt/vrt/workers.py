"""Computes runs, here or on local worker processes, and hands them back in run order."""

import sys
import time
import traceback
import warnings
from collections.abc import Generator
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


class Runner:
    """Collects the runs of one experiment, in as many steps as its user likes."""

    def __init__(self, experiment: Experiment, workers: int | None, progress: bool | None) -> None:
        self.experiment = experiment
        self.records: list[Record] = []
        self._workers = None if workers is None else whole("workers", workers, 1)
        self._progress = progress
        if self._workers and self._workers > 1 and (reason := _why_unsendable(experiment)):
            raise UsageError(
                f"The model or its parameters cannot be sent to a worker ({reason}). "
                "Create that object inside the model, or use workers=1."
            )

    def extend_to(self, replications: int) -> None:
        done, name = len(self.records), self.experiment.name
        bar = progress_bar(self._progress, desc=name, total=replications, initial=done, unit="run")
        with bar, closing(self._compute(range(done, replications))) as records:
            for record in records:
                self.records.append(record)
                if len(self.records) == self.experiment.sampling.group_size:
                    self._check_streams()
                bar.update()
        self._check_outputs()

    def _compute(self, runs: range) -> Generator[Record, None, None]:
        for index, run in enumerate(runs):
            if self._workers and self._workers > 1:
                yield from self._on_workers(runs[index:])
                return
            started = time.perf_counter()
            try:
                record = self.experiment.run(run)
            except Exception as error:
                raise self._error(_failure(run, error)) from error
            # A first run pays for imports and caches, so only a very long one is believed.
            took, left = time.perf_counter() - started, len(runs) - index - 1
            if self._workers is None and (run or took > 1) and took * left > _WORTH_WORKERS:
                self._workers = 1 if _why_unsendable(self.experiment) else _cores()
            yield record

    def _on_workers(self, runs: range) -> Generator[Record, None, None]:
        from joblib import Parallel, delayed

        pool = Parallel(self._workers, backend="loky", return_as="generator", max_nbytes=None)
        outcomes = pool(delayed(_attempt)(self.experiment, run) for run in runs)
        try:
            for outcome in outcomes:
                if isinstance(outcome, _Failure):
                    error = self._error(outcome)
                    error.add_note(f"On the worker:\n{outcome.trace}")
                    raise error
                yield outcome
        finally:
            with warnings.catch_warnings(action="ignore"):  # that the runs left were cancelled
                outcomes.close()

    def _error(self, failure: _Failure) -> Exception:
        experiment = self.experiment
        message = (
            f"Run {failure.run} of {experiment.name} failed: {failure.summary}\n"
            f"To repeat it alone, give the same arguments to sv.run_one(..., run={failure.run}, "
            f"seed={experiment.seed}), or to simvrt run --only-run {failure.run} "
            f"--seed {experiment.seed}."
        )
        return UsageError(message) if failure.is_usage else ModelError(message, failure.run)

    def _check_outputs(self) -> None:
        if not any(record.outputs for record in self.records):
            raise UsageError(
                f"{self.experiment.name} has no outputs. Record something, as with sim.tally, or "
                "return a mapping of names to numbers."
            )

    def _check_streams(self) -> None:
        streams = dict.fromkeys(name for record in self.records for name in record.draws)
        for name in self.experiment.sampling.streams or ():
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


def _why_unsendable(experiment: Experiment) -> str | None:
    import cloudpickle

    try:
        cloudpickle.dumps(experiment)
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
