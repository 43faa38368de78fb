"""Which runs are lean, and what they keep. That depends on nothing but the run itself."""

import hashlib
from dataclasses import replace
from functools import lru_cache

import numpy as np

from simvrt.arrays import Floats, Ints
from simvrt.recording.lean.rounding import Rounded, shortened
from simvrt.recording.news.trail import VARIABLE, Column, Trail
from simvrt.recording.outlines import Outlines
from simvrt.recording.packing import Packed, changed
from simvrt.recording.record import FULL_RUNS, Record

_FIRST_FORMAT = 4  # the stores of earlier ones cannot hold lean runs
_WORTH_PACKING = 16_000  # bytes in a run's tables; with fewer, their names and headers weigh more

# A lean run's tables get about so many bytes, or so many for each draw if that is more. So a long
# run, of which a study has few, is hardly rounded at all.
_ROOM, _ROOM_PER_DRAW = 17_000, 4
# About what a number takes once it is packed, in bytes. A rule that measured the packed tables
# would make the results depend on the version of zlib.
_PER_TOTAL, _PER_KNOT, _PER_STATE = 3, 6, 0.8
# Rounded to steps of its typical size, a number takes about so many bits.
_BITS_AT_ONE_STEP = 3
# What is left of the room gives each number so many bits beyond those: at least enough to tell in
# which part of the run a sum built up, and at most as many as any gain has use for.
_FEWEST_BITS, _MOST_BITS = -2, 8
# The news has so many bits more, since its slopes change from one slice to the next.
_MORE_BITS = 4
# Likewise the controls, by their layer: the plain sums of the draws, those times one variable, and
# all the rest. The earlier ones matter more, and only their slopes follow the clock.
_MORE_BY_LAYER = np.array([4, 1, -1])

# Significant bits. A slope changes slowly with the work in hand. A variable of the model's may
# vary by little of its size, and the slices' states are compared between the ends of the window.
_BITS_OF_WORK, _BITS_OF_VARIABLES, _BITS_OF_STATES = 4, 12, 7


def thinned(record: Record, seed: int, format: int) -> Record:
    """The record as a study keeps it."""
    if record.run < FULL_RUNS or format < _FIRST_FORMAT:
        return record
    # Whatever the run's size, or its later draws would decide how a state is rounded.
    record = replace(record, trail=record.trail and _for_correcting(record.trail))
    if _size(record) < _WORTH_PACKING:
        return record
    return _packed(record, _share(record), _dither(seed, record.run))


def _for_correcting(trail: Trail) -> Trail:
    """Without what only a fit learns from."""
    states = shortened(trail.states, _bits_of(trail.variables))
    return replace(trail, states=states, totals=trail.totals[:0].copy(), logs={})


@lru_cache(maxsize=64)
def _bits_of(variables: tuple[Column, ...]) -> Ints:
    bits = [_BITS_OF_VARIABLES if each.kind == VARIABLE else _BITS_OF_WORK for each in variables]
    return np.array(bits, np.int32)


def _size(record: Record) -> int:
    slices, trail = record.slices, record.trail
    tables = [slices.totals, slices.states, slices.sums]
    tables += [trail.states, trail.news] if trail else []
    tables += [record.periods.totals] if record.periods else []
    return sum(each.nbytes for each in tables)


def _share(record: Record) -> float:
    """The step for the controls' sums that fills the room, as a share of a typical one."""
    slices, trail = record.slices, record.trail
    outlines = record.sections.outlines.values() if record.sections else ()
    room: float = max(_ROOM, _ROOM_PER_DRAW * sum(record.draws.values()))
    room -= _PER_TOTAL * _changes(slices.totals) + _PER_STATE * _changes(slices.states)
    room -= _PER_KNOT * sum(len(each.table) for own in outlines for each in own)
    room -= _PER_STATE * _changes(trail.states) if trail else 0
    news = int(np.count_nonzero(trail.news)) if trail else 0
    numbers = max(int(np.count_nonzero(slices.sums)) + news, 1)
    bits = (8 * room - _MORE_BITS * news) / numbers - _BITS_AT_ONE_STEP
    return 2.0 ** -min(max(round(bits), _FEWEST_BITS), _MOST_BITS)


def _changes(table: Floats) -> int:
    return int(np.count_nonzero(table[1:] != table[:-1]))


def _dither(seed: int, run: int) -> float:
    """Uniform on [0, 1). It takes nothing from the run's streams."""
    digest = hashlib.sha256(f"rounding {seed} {run}".encode()).digest()
    return int.from_bytes(digest[:4], "big") / 2**32


def _packed(record: Record, share: float, dither: float) -> Record:
    slices, trail, sections, periods = record.slices, record.trail, record.sections, record.periods
    layers = np.array([each.layer for each in slices.controls], np.intp)
    shares = share / 2.0 ** _MORE_BY_LAYER.take(layers, mode="clip")
    slices = changed(
        slices,
        draws=Packed.of(slices.draws, is_running=True),
        totals=Packed.of(slices.totals, is_running=True),
        states=Packed.of(shortened(slices.states, _BITS_OF_STATES)),
        sums=Rounded.of(slices.sums, shares, dither, anchors=(slices.start, len(slices.sums))),
    )
    if trail:
        news = Rounded.of(trail.news, share / 2**_MORE_BITS, dither)
        trail = changed(trail, states=Packed.of(trail.states), news=news)
    if sections:
        sections = sections._replace(outlines=Outlines.of(sections.outlines).packed())
    if periods:
        periods = changed(periods, totals=Packed.of(periods.totals))
    return replace(record, slices=slices, trail=trail, sections=sections, periods=periods)
