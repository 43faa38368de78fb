"""Which controls a run records: as many as a fixed budget allows, the most useful first.

The choice depends on how many sources and states are in use. That can differ between runs, by
their draws, so a fit takes only the *tiers* of controls that every run has had room for.
"""

from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple, TypeAlias

import numpy as np

from simvrt.arrays import Ints
from simvrt.recording.controls.numbering import Batch
from simvrt.recording.exposure import ONE
from simvrt.recording.names import Control, Variable

STATE = "state"
TIME_LEFT = "time left"
ROOT = "root"
IN_PROGRESS = "in progress"
BACKLOG = "backlog"

_MAX_TIMED = 12
_BUDGET = 500
_MAX_BINNED = 4  # sources × states
BINNED_SCORES = 3

# The families of features. Each score of a draw is multiplied by the first few.
_ONE, _BASIC, _ROOTS, _IN_PROGRESS, _STATE_PAIRS, _OTHER_PAIRS, _BACKLOGS = range(7)

# (score, family), score 2 standing for all later ones too. A control's layer is its place here.
_LAYERS = [
    (0, _ONE),
    (0, _BASIC),
    (1, _ONE),
    (2, _ONE),
    (1, _BASIC),
    *((0, family) for family in range(_ROOTS, _BACKLOGS + 1)),
    (2, _BASIC),
    *((score, family) for family in range(_ROOTS, _BACKLOGS + 1) for score in (1, 2)),
]
_ALWAYS = 4  # layers that are recorded whatever the budget
LINEAR_LAYERS = 2  # those of the first score times 1 or a basic variable
BIN_LAYER = len(_LAYERS)


Tier: TypeAlias = tuple[int, bool]


@lru_cache(maxsize=8192)
def tier_of(control: Control) -> Tier:
    """Its layer, and whether it follows a source's values as durations."""
    return control.layer, any(not each.family.endswith(STATE) for each in control.feature)


class SourceLayout(NamedTuple):
    batch: Batch
    widths: Ints  # per score, how many of the features multiply it


class Layout(NamedTuple):
    timed: tuple[str, ...]  # the sources whose values are followed as durations
    variables: tuple[Variable, ...]
    factors: Ints  # feature i is the product of the two rows of (1, *variables) in factors[i]
    sources: tuple[SourceLayout, ...]
    binned: tuple[Variable, ...]
    tiers: frozenset[Tier]


@lru_cache(maxsize=64)
def layout_for(states: tuple[str, ...], sources: tuple[tuple[str, int, bool], ...]) -> Layout:
    """`sources` holds each one's name, number of scores, and whether it could give durations."""
    timed = tuple(name for name, _, may_be_duration in sources if may_be_duration)
    if len(timed) > _MAX_TIMED:
        timed = ()
    families = _families(states, timed)
    depth = _depths([len(family) for family in families], [count for _, count, _ in sources])
    features = [feature for family in families[: max(depth)] for feature in family]
    variables = tuple(feature[0] for feature in features if len(feature) == 1)
    row = {variable: index for index, variable in enumerate(variables, 1)}
    pairs = np.array([[*(row[each] for each in feature), 0, 0][:2] for feature in features])
    own = tuple(_source_layout(name, count, families, depth) for name, count, _ in sources)
    binned = variables[: len(states)] if len(states) * len(sources) <= _MAX_BINNED else ()
    tiers = {tier_of(control) for each in own for control in each.batch.controls}
    tiers |= {(BIN_LAYER + score, False) for score in range(BINNED_SCORES if binned else 0)}
    return Layout(timed, variables, pairs, own, binned, frozenset(tiers))


def _families(states: tuple[str, ...], timed: tuple[str, ...]) -> list[list[tuple[Variable, ...]]]:
    basic = [Variable(STATE, name) for name in states]
    basic += [Variable(TIME_LEFT, name) for name in timed]
    pairs = list(combinations_with_replacement(basic, 2))
    return [
        [()],
        [(each,) for each in basic],
        [(Variable(f"{ROOT} of {each.family}", each.name),) for each in basic],
        [(Variable(IN_PROGRESS, name),) for name in timed],
        [pair for pair in pairs if pair[1].family == STATE],
        [pair for pair in pairs if pair[1].family != STATE],
        [(Variable(BACKLOG, name),) for name in timed],
    ]


def _depths(sizes: list[int], counts: list[int]) -> list[int]:
    """For scores 0, 1 and the later ones, how many families fit the budget."""
    users = [sum(min(score, 2) == kind for n in counts for score in range(n)) for kind in range(3)]
    depth, spent = [0, 0, 0], 0
    for layer, (kind, family) in enumerate(_LAYERS):
        cost = users[kind] * sizes[family]
        follows = depth[kind] == family and (kind == 0 or family < depth[0])
        if layer < _ALWAYS or (follows and spent + cost <= _BUDGET):
            depth[kind], spent = family + 1, spent + cost
    return depth


def _source_layout(
    name: str, count: int, families: list[list[tuple[Variable, ...]]], depth: list[int]
) -> SourceLayout:
    per_score = [
        [
            Control(_LAYERS.index((min(score, 2), family)), name, score, feature)
            for family in range(depth[min(score, 2)])
            for feature in families[family]
        ]
        for score in range(count)
    ]
    controls = tuple(control for controls in per_score for control in controls)
    return SourceLayout(Batch(controls), np.array([len(each) for each in per_score], np.intp))


def exposed(own: SourceLayout, statistics: int) -> SourceLayout:
    """Before its scores come so many statistics. The last is 1, and has all the features."""
    return _exposed(own.batch, tuple(own.widths.tolist()), statistics)


@lru_cache(maxsize=512)
def _exposed(batch: Batch, widths: tuple[int, ...], statistics: int) -> SourceLayout:
    leading = batch.controls[: widths[0]]
    controls = [leading[0]._replace(score=score) for score in range(-statistics, ONE)]
    controls += [each._replace(score=ONE) for each in leading]
    more = [*[1] * (statistics - 1), widths[0]]
    return SourceLayout(Batch((*controls, *batch.controls)), np.array([*more, *widths], np.intp))


@lru_cache(maxsize=512)
def bin_batch(source: str, scores: range, variable: Variable, bins: tuple[int, ...]) -> Batch:
    controls = (
        Control(BIN_LAYER + max(score, 0), source, score, (variable,), number)
        for score in scores
        for number in bins
    )
    return Batch(tuple(controls))
