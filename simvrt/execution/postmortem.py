"""Tells how a run came to fail, by repeating it with a log."""

import math
from contextlib import suppress

from simvrt.execution.experiment import Experiment, time_of
from simvrt.execution.isolation.unseen import WouldShow, unseen
from simvrt.execution.sharing.inspection import Inspection
from simvrt.logbook import text
from simvrt.logbook.scribe import Scribe

_LONGEST_RUN = 2  # seconds; with a log, a run takes many times as long
_LONGEST_REPEAT = 10


def postmortem(experiment: Experiment, run: int, time: float, seconds: float) -> str:
    """The run failed at this `time` on its clock, after so many `seconds`."""
    if seconds < _LONGEST_RUN:
        with suppress(Exception, SystemExit, WouldShow):  # it must never hide the failure itself
            if story := _repeated(experiment, run, time):
                return story
    return f"It failed at time {time:.12g}. sv.replay shows what led to that."


def story_of(scribe: Scribe, error: BaseException) -> str:
    return text.story(scribe.end, scribe.culprit(error), scribe.book.recent)


def _repeated(experiment: Experiment, run: int, time: float) -> str | None:
    """It prints nothing and adds to no log of the user's. None unless it fails at the same time."""
    experiments = {"": experiment}
    if not (copies := Inspection(experiments, None).harmless(experiments)):
        return None
    scribe = Scribe(since=math.inf, seconds=_LONGEST_REPEAT)
    try:
        with unseen():
            copies[""].run(run, scribe)
    except Exception as error:
        return story_of(scribe, error) if time_of(error) == time else None
    return None
