"""Makes a run with a log, and turns that into a `Replay` or into an error that holds one."""

import math

import numpy as np

from simvrt.errors import ModelError, UsageError, whole
from simvrt.execution.attempt import summary_of
from simvrt.execution.endless import Lookout
from simvrt.execution.experiment import Experiment
from simvrt.execution.postmortem import story_of
from simvrt.logbook.excerpt import Excerpt, span_of
from simvrt.logbook.scribe import Scribe
from simvrt.results.replay import Replay
from simvrt.vrt.runs import Runs

MOST_EVENTS = 1_000_000  # about 300 MB


def replay_of(
    experiment: Experiment, run: int, between: tuple[float, float] | None, limit: int
) -> Replay:
    scribe = Scribe(*span_of(between), whole("limit", limit, 1))
    title = f"{experiment.name}, run {run}, seed {experiment.seed}"
    try:
        with Lookout(experiment):
            outputs = experiment.run(run, scribe).outputs
    except (Exception, SystemExit) as error:
        if not hasattr(scribe, "end"):  # before the model was called
            raise
        _check_room(scribe, limit)
        raise _failure(title, run, scribe, error) from error
    _check_room(scribe, limit)
    return Replay(title, outputs, Excerpt.of(scribe))


def replay_among(runs: Runs, run: int, between: tuple[float, float] | None, limit: int) -> Replay:
    record, experiment = runs.record(run), runs.to_run_again()
    if experiment is None:
        raise UsageError("A store holds no model to replay. Give it to sv.run, with its model.")
    found = replay_of(experiment, record.run, between, limit)
    for name in record.slices.outputs:
        then, now = record.outputs[name], found.outputs.get(name, math.nan)
        if not np.isclose(then, now, rtol=1e-6, atol=0, equal_nan=True):
            raise UsageError(
                f"Run {run} came out otherwise this time: {name!r} was {then:.6g}, and is "
                f"{now:.6g}. The model, or something that it reads, has changed since; or it "
                "depends on more than its seed. sv.replay shows it as it is now."
            )
    return found


def _check_room(scribe: Scribe, limit: int) -> None:
    if scribe.book.is_full:
        first, last = (scribe.book.entries[each].time for each in (0, -1))
        raise UsageError(
            f"The log reached its limit of {limit:,} events at time {last:.6g}. Log a part of the "
            f"run, such as between=({math.floor(first)}, {(first + last) / 2:.6g}), or raise "
            "`limit`."
        ) from None


def _failure(title: str, run: int, scribe: Scribe, error: BaseException) -> Exception:
    message = f"{title} failed: {summary_of(error)}"
    if scribe.book.recent:
        message += f"\n{story_of(scribe, error)}"
    failure = UsageError(message) if isinstance(error, UsageError) else ModelError(message, run)
    failure.results = Replay(title, {}, Excerpt.of(scribe))
    return failure
