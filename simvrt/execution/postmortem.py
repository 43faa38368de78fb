"""Tells how a run came to fail, by repeating it with a log."""

import math
from contextlib import suppress

from simvrt.execution.attempt import summary_of
from simvrt.execution.experiment import Experiment, time_of
from simvrt.execution.isolation.unseen import WouldShow, unseen
from simvrt.execution.sharing.changes import changes_since
from simvrt.execution.sharing.inspection import Inspection
from simvrt.execution.sharing.variables import Variables
from simvrt.execution.tasks import Failure, Task
from simvrt.execution.time_limit import OutOfTime, time_limit
from simvrt.logbook import text
from simvrt.logbook.scribe import Scribe
from simvrt.logbook.values import without_addresses

_LONGEST_RUN = 2  # seconds; a longer one is not repeated
_SLOWER, _LEAST, _MOST = 100, 2, 10  # the repeat may take so many times as long, within these


def postmortem(
    experiments: dict[str, Experiment], task: Task, failure: Failure, before: Inspection | None
) -> list[str]:
    """The lines to add to the error. Any inspection was made `before` the first run."""
    if failure.time is None:
        return []
    if failure.seconds < _LONGEST_RUN:
        with suppress(Exception, SystemExit, WouldShow, OutOfTime):  # or they would hide it
            copies = (before or Inspection(experiments, None)).harmless(experiments)
            if copies and (story := _repeated(copies[task[0]], task[1], failure, bool(before))):
                return [story]
    return [f"It failed at time {failure.time:.12g}. sv.replay shows what led to that."]


def story_of(scribe: Scribe, error: BaseException) -> str:
    return text.story(scribe.end, scribe.culprit(error), scribe.book.recent)


def _repeated(copy: Experiment, run: int, failure: Failure, is_fresh: bool) -> str | None:
    """None unless it fails in the same way."""
    scribe, variables = Scribe(since=math.inf), Variables(copy)
    try:
        with unseen(), time_limit(min(max(_SLOWER * failure.seconds, _LEAST), _MOST)):
            copy.run(run, scribe)
    except Exception as error:
        # A copy from after the failure has whatever that run changed, such as a counter of names.
        is_true = is_fresh or all(each.kind == "log" for each in changes_since(variables))
        then, now = (without_addresses(each) for each in (failure.summary, summary_of(error)))
        if is_true and time_of(error) == failure.time and then == now:
            return story_of(scribe, error)
    return None
