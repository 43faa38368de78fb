"""The changes to a model, or to its study, that would let the controls gain more."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from simvrt.recording.news import spots, trail
from simvrt.recording.signs import EVERY_SOURCE, subjects
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.runs import Runs

SMALL_GAIN = 5
_RUNS_READ = 20
_RUNS_TO_LEARN = 30  # up to about so many, the gain still rises quickly
_MANY_DRAWS = 20  # in a run
_EARLY = 0.5  # of a source's news
_UNTRIED = (
    "A run could not be repeated as a check, so each draw counts when it is made, which gains "
    "less. Write no files in a run, and keep no state from one run to the next."
)
_READ = (
    "The values of {!r} pass through code such as `math` or pandas, so each counts when it is "
    "drawn. They gain more if they go straight to env.timeout."
)


def hints(estimator: Estimator, output: str) -> Iterator[str]:
    """The likeliest first."""
    runs = estimator.runs
    if runs.kinds[output] == "whole run" and not estimator.martingales.has_course(output):
        yield (
            f"simvrt cannot see when in a run {output!r} comes about, so it can only learn from "
            "whole runs. Record its parts as they happen, with sim.tally, sim.counter or sim.level."
        )
    yield from _on_hidden_state(runs)
    for source in subjects(runs.records[0].signs, "draws read"):
        yield _UNTRIED if source == EVERY_SOURCE else _READ.format(source)
    yield from _on_early_draws(runs)
    for unfit in estimator.unfit[:1]:
        if unfit.source:
            yield (
                f"The runs have too few of the draws that matter in {unfit.source!r} to learn "
                "their effect. Make more runs, or cut a tail that reality lacks with sv.Truncated."
            )
    if runs.groups < _RUNS_TO_LEARN or len(runs.sources) * 2 > runs.groups:
        yield (
            f"The controls are learned from the runs, and {runs.replications} are few for "
            f"{len(runs.sources)} sources. With more or longer runs, the gain itself rises."
        )


def _trails(runs: Runs) -> list[trail.Trail]:
    return [each.trail for each in runs.records[:_RUNS_READ] if each.trail]


def _on_hidden_state(runs: Runs) -> Iterator[str]:
    """A long run's controls see only the monitors."""
    trails = _trails(runs)
    if all(each.complete for each in trails) and trails:
        return
    columns = {column for each in trails for column in each.variables}
    if not any(column.kind == trail.MONITOR for column in columns):
        waits = sorted(column.place for column in columns if column.kind == spots.WAITING)
        where = f" Processes wait at {_line(waits[0])}." if waits else ""
        yield (
            f"In runs this long the controls see only the monitors, and none of them moves.{where} "
            "Make resources with sim.resource, or show your own resource or count to sim.watch."
        )


def _on_early_draws(runs: Runs) -> Iterator[str]:
    """A draw gains most if the model learns it only as its delay goes by."""
    trails, told = [each for each in _trails(runs) if each.complete], Counter[trail.Column]()
    for each in trails:
        told.update(dict(zip(each.kinds, np.square(each.news).sum(axis=0).tolist(), strict=True)))
    for source in runs.sources if trails else ():
        own = {c: x for c, x in told.items() if (c.source, c.measure) == (source, trail.NEWS)}
        drawn = sum(x for c, x in own.items() if c.kind == spots.DRAWN)
        late = sum(x for c, x in own.items() if c.kind in spots.LATE)
        seen = max((c for c in own if c.kind == spots.SEEN), key=own.__getitem__, default=None)
        if runs.records[0].draws.get(source, 0) < _MANY_DRAWS:
            continue
        if not own:
            yield (
                f"The controls cannot tell what {source!r} has chosen, as with sample or shuffle. "
                "Make each choice when it is needed, with choice or with sv.Discrete."
            )
        elif drawn and not late:
            yield (
                f"The values of {source!r} are drawn ahead, or as arrays, or pass through a "
                "function of `math`. Draw each when it is used, from its own distribution."
            )
        elif seen and own[seen] > _EARLY * drawn and not _is_a_branch(seen, told):
            yield (
                f"The model looks at the values of {source!r} at {_line(seen.place)}. If they are "
                "delays, they gain more when they go straight to env.timeout. For arrivals at a "
                "changing rate, use sim.arrivals."
            )


def _is_a_branch(seen: trail.Column, told: Counter[trail.Column]) -> bool:
    """The score of a bare uniform is that uniform."""
    return bool(np.isclose(told[seen], told[seen._replace(measure=trail.NEWS_OF_UNIFORM)]))


def _line(place: str) -> str:
    function, _, offset = place.partition(", ")[0].rpartition("+")
    if not offset.isdigit():
        return repr(place)
    return f"line {int(offset) + 1} of {function.replace('.<locals>', '')}"
