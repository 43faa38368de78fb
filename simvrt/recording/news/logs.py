"""The numbers in the lists and tables that a model has filled by the end of its run."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

import numpy as np

from simvrt.arrays import Floats
from simvrt.recording.news.trail import FINISHED, Log
from simvrt.recording.news.variables import fields_of, is_frame

_FEWEST_ROWS = 4
_NEVER = 1e29
_MOST_CELLS = 100_000
_MOST_FIELDS = 24
_MOST_CLASSES = 6  # a field of text with more values is a name, and no class


def log_of(value: Any, finished: dict[int, float]) -> Log | None:
    """A field of text becomes one of 0 and 1 for each of its values. What is missing is NaN.

    Rows that processes were given get a field more: how long into the run they were `finished`.
    """
    if not (type(value) is list or is_frame(value)) or len(value) < _FEWEST_ROWS:
        return None
    columns: dict[str, Floats] = {}
    for name, cells in _fields(value):
        if len(columns) >= _MOST_FIELDS or len(value) * (len(columns) + 1) > _MOST_CELLS:
            break
        columns.update(_as_numbers(str(name), cells))
    if not columns:
        return None
    if type(value) is list and fields_of(value[0]) is not None:
        times = np.array([finished.get(id(row), 0) for row in value])
        columns |= {FINISHED: times.clip(max=_NEVER)} if times.any() else {}
    table = np.column_stack(list(columns.values()))
    return Log(tuple(columns), np.where(np.abs(table) < 1e30, table, np.nan).astype(np.float32))


def _fields(rows: Any) -> Iterator[tuple[object, Sequence[Any]]]:
    if is_frame(rows):
        yield from ((name, column.tolist()) for name, column in rows.items())
        return
    kinds = set(map(type, rows))
    if all(issubclass(kind, tuple | list) for kind in kinds):
        yield from enumerate(zip(*rows, strict=False))
    elif kinds == {dict} or all(fields_of(row) is not None for row in rows):
        records: Any = rows if kinds == {dict} else list(map(fields_of, rows))
        for name in sorted(key for key in set().union(*records) if type(key) is str):
            try:
                yield name, list(map(itemgetter(name), records))
            except KeyError:
                yield name, [each.get(name) for each in records]
    else:
        yield "", rows


def _as_numbers(name: str, cells: Sequence[Any]) -> dict[str, Floats]:
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {str}:
        classes = sorted(set(cells) - {None})
        labels = np.array(cells, dtype=object)
        few = classes if len(classes) <= _MOST_CLASSES else []
        return {f"{name}={each}": (labels == each) * 1.0 for each in few}
    if kinds and all(
        issubclass(kind, int | float | np.integer | np.floating | np.bool_) for kind in kinds
    ):
        with suppress(OverflowError, TypeError, ValueError):
            return {name: np.array(cells, dtype=float)}
    return {}
