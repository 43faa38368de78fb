"""Lays the slices of all runs on one grid."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from simvrt.arrays import Floats, Ints, Name
from simvrt.recording.record import Record, Slices

Item = TypeVar("Item")

_CHUNK = 32  # runs whose tables are unpacked at once


def on_one_grid(records: Sequence[Record]) -> list[Slices]:
    """Each run's slices, merged to the width of the widest."""
    width = max(record.slices.width for record in records)
    runs = [record.slices.seen_at(width) for record in records]
    if len({run.start for run in runs}) > 1:  # the runs had other cycles, and so other slices
        return [run.with_one_warmup_slice() for run in runs]
    return runs


def in_chunks(runs: Sequence[Item]) -> Iterator[Sequence[Item]]:
    return (runs[at : at + _CHUNK] for at in range(0, len(runs), _CHUNK))


def all_names(names: Iterable[tuple[Name, ...]]) -> list[Name]:
    """Those of any run, in the order in which they first come."""
    distinct = {id(own): own for own in names}  # most runs share theirs, and hashing is slow
    return list(dict.fromkeys(name for own in dict.fromkeys(distinct.values()) for name in own))


def stack(
    names: Sequence[Name], tables: Iterable[tuple[tuple[Name, ...], Floats]], rows: int, carry: bool
) -> Floats:
    """Run × row × name, 0 where a run has none. With `carry`, a short run's last row repeats.

    Each table comes with the names of its columns, and only those among `names` are kept.
    """
    numbers, stacked = {name: number for number, name in enumerate(names)}, []
    last: tuple[Name, ...] | None = None
    for own, table in tables:
        if own is not last and own != last:  # which is quicker than hashing
            last, (taken, columns) = own, _places(own, numbers)
        into = np.zeros((rows, len(names), *table.shape[2:]), table.dtype)
        into[: len(table), columns] = table[:, taken]
        if carry:
            into[len(table) :] = into[len(table) - 1]
        stacked.append(into)
    return np.stack(stacked)


def _places(own: tuple[Name, ...], numbers: dict[Name, int]) -> tuple[Ints | slice, Ints | slice]:
    """Which of a run's columns are wanted, and where they go."""
    places = np.array([numbers.get(name, -1) for name in own], np.intp)
    if np.array_equal(places, np.arange(len(own))):  # the usual case, and a slice is quicker
        return slice(None), slice(len(own))
    return np.flatnonzero(places >= 0), places[places >= 0]
