"""The numbers in the lists and tables that a model has filled by the end of its run."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from simvrt.arrays import Floats, numbered
from simvrt.recording.news.trail import BEGUN, BY_ENTITY, FINISHED, Log
from simvrt.recording.news.variables import fields_of, is_frame

_FEWEST_ROWS = 4
_NEVER = 1e29
_MOST_CELLS = 100_000
_MOST_FIELDS = 24
_MOST_NEW = 0.7  # in a log of events, at most this share of the rows are of a new entity
_MOST_CLASSES = 6  # a field of text with more values is a name, and no class


def logs_of(name: str, value: Any, finished: dict[int, float]) -> dict[str, Log]:
    """That of a variable, if it is a table; and for a log of events, one with a row per entity."""
    if type(value) in (dict, defaultdict, deque):
        value = list(value if type(value) is deque else value.values())
    if not (type(value) is list or is_frame(value)) or len(value) < _FEWEST_ROWS:
        return {}
    most = min(_MOST_FIELDS, _MOST_CELLS // len(value))
    fields = {str(label): cells for label, cells in islice(_fields(value), most)}
    columns = _columns(fields, most)
    if columns and type(value) is list and fields_of(value[0]) is not None:
        times = np.array([finished.get(id(row), 0) for row in value])
        columns |= {FINISHED: times.clip(max=_NEVER)} if times.any() else {}
    tables = {name: columns, name + BY_ENTITY: _by_entity(fields, columns)}
    return {label: _log(each) for label, each in tables.items() if each}


def _log(columns: dict[str, Floats]) -> Log:
    table = np.column_stack(list(columns.values()))
    return Log(tuple(columns), np.where(np.abs(table) < 1e30, table, np.nan).astype(np.float32))


def _columns(fields: Mapping[str, Sequence[Any]], most: int) -> dict[str, Floats]:
    """A field of text becomes one of 0 and 1 for each of its values. What is missing is NaN."""
    columns: dict[str, Floats] = {}
    for name, cells in fields.items():
        columns |= _as_numbers(name, cells) if len(columns) < most else {}
    return columns


def _by_entity(fields: dict[str, Sequence[Any]], columns: dict[str, Floats]) -> dict[str, Floats]:
    """When each entity first met each event, if the rows say who, what and when."""
    if len(fields) < len(("who", "what", "when")):
        return {}
    clocks = [name for name in fields if name in columns and (np.diff(columns[name]) >= 0).all()]
    when = max(clocks, key=lambda name: len(set(fields[name])), default=None)
    labels = {
        name: set(cells)
        for name, cells in fields.items()
        if name != when and set(map(type, cells)) in ({str}, {int})
    }
    if when is None or len(labels) < 2:
        return {}
    who = max(labels, key=lambda name: len(labels[name]))
    texts = [name for name in labels if name != who and type(fields[name][0]) is str]
    what = max(texts, key=lambda name: len(labels[name]), default=who)
    is_few = 1 < len(labels[what]) <= _MOST_FIELDS
    if what == who or not is_few or len(labels[who]) > _MOST_NEW * len(fields[who]):
        return {}
    entities, events = numbered({}, fields[who]), np.array(fields[what])
    first = np.unique(entities, return_index=True)[1]
    table = {BEGUN: columns[when][first]}
    for event in sorted(labels[what]):
        rows = np.flatnonzero(events == event)[::-1]  # so that the first is written last
        table[f"{event} at"] = times = np.full(len(first), np.nan)
        times[entities[rows]] = columns[when][rows]
    classes = {name: [fields[name][row] for row in first] for name in texts if name != what}
    return table | _columns(classes, _MOST_CLASSES)


def _fields(rows: Any) -> Iterator[tuple[object, Sequence[Any]]]:
    if is_frame(rows):
        yield from ((name, column.tolist()) for name, column in rows.items())
        return
    kinds = set(map(type, rows))
    if all(issubclass(kind, tuple | list) for kind in kinds):
        yield from enumerate(zip(*rows, strict=False))
    elif kinds == {dict} or _are_own(rows):
        records: Any = rows if kinds == {dict} else list(map(vars, rows))
        for name in sorted(key for key in set().union(*records) if type(key) is str):
            try:
                yield name, list(map(itemgetter(name), records))
            except KeyError:
                yield name, [each.get(name) for each in records]
    else:
        yield "", rows


def _are_own(rows: Any) -> bool:
    """Whether they are objects of the model's classes, by one of each."""
    samples = dict(zip(map(type, rows), rows, strict=True))
    return all(fields_of(each) is not None for each in samples.values())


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
