"""Repeats runs on a copy of the model, to learn what its changes to lasting variables mean.

A cache or a counter of ids is harmless. A list of waits that no run empties is not. The copy has
the variables as they were before the study, so the user's own see nothing of these trials.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from simvrt.execution.attempt import attempt
from simvrt.execution.experiment import Experiment
from simvrt.execution.isolation.unseen import WouldShow, unseen
from simvrt.execution.sharing.changes import Change, ChangeWatch, changes_since
from simvrt.execution.sharing.variables import Variables
from simvrt.execution.shipping import copier, is_uncopyable
from simvrt.execution.tasks import Failure, Task
from simvrt.recording.moments import Count
from simvrt.recording.record import Record
from simvrt.recording.signs import Sign, subjects

_SHARE = 0.05  # of the study's time, that trials may take
_FREE_SECONDS = 0.05  # a run this quick is always repeated whole
_FEWEST_FOR_WHOLE_RUNS = 8  # in a study, if a part of a run will not do
_TOLERANCE = 1e-9  # relative; platforms differ in the last bits of log and exp
_NEAR_ZERO = 1e-12  # what rounding leaves of a difference that should be 0


class Findings(NamedTuple):
    signs: list[Sign]  # of state or generators that the runs share
    logs: list[str]  # the variables that runs add to


class _Trial(NamedTuple):
    records: dict[Task, Record]
    changed: list[Change]  # in all its runs, and then in the last alone
    interact: bool = False  # whether outputs depend on the order of the runs


class Inspection:
    """Make it before the first run."""

    def __init__(self, experiments: Mapping[str, Experiment], timeout: float | None) -> None:
        self._timeout, self._names = timeout, list(experiments)
        self._watch = ChangeWatch(*experiments.values())
        self._copy: Callable[[], dict[str, Experiment]] | None = None
        self._tried: _Trial | None = None
        if self._watch.variables.holders and not any(e.is_trial for e in experiments.values()):
            with suppress(Exception, WouldShow), unseen():  # whatever cannot be pickled
                self._copy = copier(as_trials(experiments), self._watch.variables.modules)

    def copy(self) -> dict[str, Experiment] | None:
        """The experiments with variables of their own, if they have any and that can be done."""
        with suppress(Exception, WouldShow), unseen():
            return self._copy() if self._copy else None
        return None

    def harmless(self, experiments: Mapping[str, Experiment]) -> Mapping[str, Experiment] | None:
        """The same experiments, in a form whose runs change none of the user's variables."""
        variables = self._watch.variables
        if any(is_uncopyable(each.value) for each in variables.found.values()):
            return None
        return self.copy() if variables.holders else experiments

    def verdict(self, records: Mapping[str, Sequence[Record]], turns: float) -> Findings:
        """`turns` is the time of the study, in runs. Trials are made once, when first needed."""
        signs = [sign for runs in records.values() for each in runs for sign in each.signs]
        seen = [each for each in (*self._watch.signs(), *signs) if each.kind == "variable changed"]
        if not seen:
            return Findings([], [])
        if self._tried is None:
            names = [name for name in self._names if records[name]]
            ends = (names[0], records[names[0]][0]), (names[-1], records[names[-1]][-1])
            self._tried = self._inspect({(name, each.run): each for name, each in ends}, turns)
        return _judged(self._tried, seen, reseeds=bool(subjects(signs, "own generator")))

    def doubts(self, stored: Mapping[Task, Record]) -> Findings:
        """Judged by trials alone, since stored runs may differ for other reasons."""
        first = next(iter(stored))
        return _judged(self._inspect({first: stored[first]}, _FEWEST_FOR_WHOLE_RUNS), [], True)

    def _inspect(self, made: dict[Task, Record], turns: float) -> _Trial:
        """`made` has the study's first and last run, which may be one."""
        (name, run), sample = next(iter(made.items()))
        tasks = list(made) if len(made) > 1 else [(name, run), (name, run + 1)]
        share, trial = _SHARE * turns / len(tasks), None
        is_costly = share < 1 and sample.seconds > _FREE_SECONDS
        if is_costly:
            trial = self._compare(tasks, {}, sample, share / 2)
        if trial is None and (not is_costly or turns >= _FEWEST_FOR_WHOLE_RUNS):
            trial = self._compare(tasks, made, sample, 1)
        return trial or _Trial({}, [])

    def _compare(
        self, tasks: list[Task], made: dict[Task, Record], sample: Record, share: float
    ) -> _Trial | None:
        """Makes the runs in the other order. None if that cannot be done."""
        backward = self._trial(tasks[::-1], sample, share)
        if backward is None:
            return None
        if len(made) < len(tasks):
            forward = self._trial(tasks, sample, share)
            made = forward.records if forward else {}
        differing = _differences(made, backward.records)
        # What cannot be copied goes on from where the study left it, and never gives the same.
        goes_on = any(is_uncopyable(each.value) for each in backward.changed)
        if differing and not goes_on and (again := self._trial(tasks[::-1], sample, share)):
            # What differs even in the same order, such as a computing time, is no sign.
            differing -= _differences(again.records, backward.records)
        return backward._replace(interact=bool(differing))

    def _trial(self, tasks: list[Task], sample: Record, share: float) -> _Trial | None:
        copies = self.copy()
        if copies is None or (share < 1 and not sample.length):
            return None
        records, moments = {}, []
        for name, run in tasks:
            moments.append(Variables(*(copies[each] for each, _ in tasks)))
            outcome = attempt(_shortened(copies[name], sample, share), run, self._timeout)
            if isinstance(outcome, Failure) or (share < 1 and _lacks(outcome, sample)):
                return None
            records[name, run] = outcome
        return _Trial(records, [each for then in moments for each in changes_since(then)])


def as_trials(experiments: Mapping[str, Experiment]) -> dict[str, Experiment]:
    return {name: replace(each, is_trial=True) for name, each in experiments.items()}


def _judged(trial: _Trial, seen: list[Sign], reseeds: bool) -> Findings:
    """`seen` are the changes that the study itself made. Trials may miss the rare ones."""
    # The latest counts: only a second run shows that a list is emptied, and so is no log.
    tried = {each.name: each.kind for each in trial.changed}
    kinds = dict(sorted(({each.subject: each.detail for each in seen} | tried).items()))
    logs = [name for name, kind in kinds.items() if kind == "log"]
    drawn = [name for name, kind in kinds.items() if kind == "generator"]
    if drawn and (trial.interact or not reseeds):
        return Findings([Sign("shared generator", name) for name in drawn], logs)
    if trial.interact:
        return Findings([Sign("shared state", name) for name in kinds], [])
    return Findings([], logs)


def unlike(one: Record, other: Record) -> list[str]:
    """The outputs of both that differ by more than rounding."""
    return [name for name, x in one.outputs.items() if not _alike(x, other.outputs.get(name, x))]


def _differences(one: dict[Task, Record], other: dict[Task, Record]) -> set[tuple[Task, str]]:
    return {(task, name) for task in one for name in unlike(one[task], other[task])}


def _alike(x: float, y: float) -> bool:
    both_missing = math.isnan(x) and math.isnan(y)
    return both_missing or math.isclose(x, y, rel_tol=_TOLERANCE, abs_tol=_NEAR_ZERO)


def _lacks(part: Record, whole: Record) -> bool:
    """Whether the start of a run was too short to give all the model's own outputs a value."""
    own = (name for name, kind in whole.kinds.items() if kind == "whole run")
    return any(math.isnan(part.outputs.get(name, math.nan)) for name in own)


def _shortened(experiment: Experiment, sample: Record, share: float) -> Experiment:
    if share == 1:
        return experiment
    start, warmup = experiment.start, experiment.warmup
    warmup = 0 if isinstance(warmup, Count) or not warmup else start + share * (warmup - start)
    return replace(experiment, until=start + share * sample.length, warmup=warmup)
