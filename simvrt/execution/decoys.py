"""Finds the sources whose draws a model reads without their knowing.

News has mean zero only if nothing in a run depends on a draw that still counts as a secret. A draw
notes every use that passes through its own methods. But code in C can read it directly, as when
pandas sorts jobs by their lengths. So the first run is made once more, with draws that give their
true values to their own methods and wrong ones to such code. If the run then takes the same course,
nothing depended on those reads.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simvrt.execution.attempt import attempt
from simvrt.execution.experiment import Experiment
from simvrt.recording.news import spots
from simvrt.recording.news.trail import Trail
from simvrt.recording.record import Record
from simvrt.recording.signs import EVERY_SOURCE, Sign

_MOST_TRIED = 16  # sources, one at a time, once it is known that some are read
_TOLERANCE = 1e-5  # platforms differ in the last bits, and a trail has single precision


def draws_read(
    record: Record, fresh: Callable[[], Experiment | None], timeout: float | None
) -> list[Sign]:
    """`fresh` gives the record's experiment in a form whose runs leave no trace, if it can."""
    trail = record.trail
    if trail is None or not trail.complete:
        return []
    sources = sorted({each.source for each in trail.kinds if each.kind in spots.LATE})

    def is_misled(decoys: list[str]) -> bool:
        if (experiment := fresh()) is None:
            return True
        trial = replace(experiment, decoys=frozenset(decoys), is_trial=True)
        again = attempt(trial, record.run, timeout)
        return not (isinstance(again, Record) and again.trail and _agree(trail, again.trail))

    if not sources or not is_misled(list(record.inputs)):
        return []
    # If it differs even without decoys, as when the model writes a file, nothing can be shown.
    if len(sources) > _MOST_TRIED or is_misled([]):
        return [Sign("draws read", EVERY_SOURCE)]
    read = [each for each in sources if is_misled([each])]
    if is_misled([each for each in sources if each not in read]):  # as when two are read together
        read = [EVERY_SOURCE]
    return [Sign("draws read", each) for each in read]


def _agree(one: Trail, other: Trail) -> bool:
    if (one.kinds, one.variables, len(one.ticks)) != (
        other.kinds,
        other.variables,
        len(other.ticks),
    ):
        return False
    pairs = (one.news, other.news), (one.states, other.states)
    return all((np.abs(a - b) <= _TOLERANCE * np.abs(a).max(axis=0)).all() for a, b in pairs)
