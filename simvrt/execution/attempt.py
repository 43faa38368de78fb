"""One try at a run, within any time limit. Its failure is a value, which can travel."""

import math
import time
import traceback
from contextlib import nullcontext
from pathlib import Path

from simvrt.errors import UsageError
from simvrt.execution.experiment import Experiment, time_of
from simvrt.execution.introspection.origin import is_users_own
from simvrt.execution.isolation.files import files_read
from simvrt.execution.isolation.unseen import WouldShow, unseen
from simvrt.execution.tasks import STOPPED, Failure
from simvrt.execution.time_limit import OutOfTime, time_limit
from simvrt.recording.record import Record
from simvrt.recording.signs import Sign


def attempt(experiment: Experiment, run: int, timeout: float | None) -> Record | Failure:
    try:
        with unseen() if experiment.is_trial else nullcontext():
            return _outcome(experiment, run, timeout)
    except WouldShow:
        return STOPPED


def _outcome(experiment: Experiment, run: int, timeout: float | None) -> Record | Failure:
    started = time.perf_counter()
    try:
        with nullcontext() if timeout is None else time_limit(timeout):
            return _noting_files(experiment, run) if experiment.notes_files else experiment.run(run)
    except (Exception, SystemExit, OutOfTime) as error:
        is_usage = isinstance(error, UsageError)
        summary = str(error) if is_usage else f"{type(error).__name__}: {error}"
        if isinstance(error, OutOfTime):
            summary = f"it passed the timeout of {timeout:g} seconds"
        trace = "".join(traceback.format_exception(error))
        seconds = time.perf_counter() - started if isinstance(error, Exception) else math.inf
        return Failure(summary + place_of(error), trace, is_usage, error, time_of(error), seconds)


def _noting_files(experiment: Experiment, run: int) -> Record:
    signs: list[Sign] = []
    with files_read(signs):
        record = experiment.run(run)
    return record.with_signs(signs) if signs else record


def place_of(error: BaseException | None) -> str:
    """The last line of the user's own code on the way to the error. SimPy passes on copies."""
    place = ""
    while error is not None:
        for frame in traceback.extract_tb(error.__traceback__):
            if is_users_own(frame.filename):
                name = Path(frame.filename).name
                file = "" if name.startswith("<") else f"{name}, "
                place = f" ({file}line {frame.lineno}, in {frame.name})"
        error = error.__cause__
    return place
