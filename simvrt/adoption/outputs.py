"""Outputs, from what adopted code returns and from the variables that it keeps."""

import dataclasses
import math
import re
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import simpy

from simvrt.errors import Unadoptable, unknown
from simvrt.recording.news.variables import fields_of

Outputs = dict[str, float]

_DEEPEST = 3  # as in result → "waits" → "urgent"
_MOST_NAMES = 100  # a larger mapping has an entry for each entity, and gives their mean
_MOST_NUMBERED = 12  # likewise, if the keys differ only by a number
_LISTS = list, tuple, deque, np.ndarray
_DIGITS = re.compile(r"[\d.]+")
_STEP = re.compile(r"[.\[\]'\"]+")


def returned_outputs(returned: Any, function: str, names: Sequence[str]) -> Outputs:
    """`names` are those of the variables, if the code lists them."""
    if type(returned) is tuple or (
        type(returned) is list and len(names) == len(returned) and any(names)
    ):
        if len(set(names)) != len(returned) or not all(names):
            names = [f"{function}.{place}" for place in range(len(returned))]
        returned = dict(zip(names, returned, strict=True))
    return {name or function: x for name, x in _outputs("", returned, _DEEPEST).items()}


def collected_outputs(name: str, spaces: Sequence[Mapping[str, Any]]) -> Outputs:
    """Of the variable with this name or path, in the first of the `spaces` that has it."""
    first, *steps = filter(None, _STEP.split(name.removeprefix("self.")))
    holder = next((each for each in spaces if first in each), None)
    if holder is None:
        known = (key for each in spaces for key in each if _outputs(key, each[key], 1))
        raise _unknown("variable to collect named", first, dict.fromkeys(filter(_is_public, known)))
    value = holder[first]
    for step in steps:
        value = _part(value, step, name)
    if not (found := _outputs(name, value, _DEEPEST)):
        raise Unadoptable(
            f"Cannot collect {name!r}, which is a {type(value).__name__} without numbers. Name a "
            "number, or a list or a table of them."
        )
    return found


def _unknown(kind: str, name: str, known: Iterable[str]) -> Unadoptable:
    return Unadoptable(str(unknown(kind, name, known)))


def _is_public(name: str) -> bool:
    return not name.startswith("_")


def _part(value: Any, step: str, name: str) -> Any:
    has_keys = hasattr(value, "keys")
    for key in step, int(step) if step.isdigit() else None:
        if has_keys and key in value:
            return value[key]
    if isinstance(value, _LISTS) and step.isdigit() and int(step) < len(value):
        return value[int(step)]
    if hasattr(value, step):
        return getattr(value, step)
    known = map(str, value.keys()) if has_keys else filter(_is_public, dir(value))
    raise _unknown(f"part of {name.partition('.')[0]} named", step, known)


def _outputs(name: str, value: Any, depth: int) -> Outputs:
    if _is_number(value):
        return {name: float(value)}
    if isinstance(value, np.ndarray) and not value.ndim:
        return _outputs(name, value.item(), depth)
    parts = _parts(value) if depth else None
    if isinstance(parts, Mapping):
        prefix = f"{name}." if name else ""
        found = (_outputs(prefix + _text(key), each, depth - 1) for key, each in parts.items())
        return {key: x for each in found for key, x in each.items()}
    return {} if parts is None else _mean(name, parts)


def _parts(value: Any) -> Mapping[Any, Any] | list[Any] | None:
    """Its parts by name; or a list of observations; or None if it holds no data."""
    if hasattr(value, "iloc"):
        return _of_pandas(value)
    if isinstance(value, Mapping):
        return value if _are_names(list(value)) else _of_rows(list(value.values()))
    if hasattr(value, "_asdict"):
        return dict(value._asdict())
    if isinstance(value, _LISTS):
        return _of_rows(list(value))
    fields = _fields(value)
    if fields and any(isinstance(each, simpy.Environment) for each in fields.values()):
        # The model's own object, whose plain numbers are mostly its settings.
        return {key: each for key, each in fields.items() if isinstance(each, _LISTS)}
    return fields


def _fields(value: Any) -> dict[str, Any] | None:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {each.name: getattr(value, each.name, None) for each in dataclasses.fields(value)}
    fields = vars(value) if type(value).__name__ == "SimpleNamespace" else fields_of(value)
    return fields and {key: each for key, each in fields.items() if _is_public(key)}


def _are_names(keys: list[Any]) -> bool:
    """As against the labels of a run's entities, such as "patient 12"."""
    if len(keys) <= _MOST_NUMBERED:
        return True
    return len(keys) <= _MOST_NAMES and len({_DIGITS.sub("", str(each)) for each in keys}) > 1


def _of_pandas(table: Any) -> Mapping[Any, Any] | list[Any]:
    if table.ndim == 2 and len(table) > 1 and table.shape[1] > 1 and not _is_labelled(table.index):
        first = table.iloc[:, 0]  # as in a table of metrics and their values
        if _is_labelled(first) and len({_DIGITS.sub("", str(each)) for each in first}) == len(
            first
        ):
            table = table.set_index(table.columns[0])
    if table.ndim == 1:
        return dict(table.items()) if _is_labelled(table.index) else _of_rows(table.tolist())
    if len(table) > 1 and _is_labelled(table.index):
        return dict(table.iloc[:, 0].items()) if table.shape[1] == 1 else table.to_dict("index")
    return {key: column.tolist() for key, column in table.items()}


def _is_labelled(labels: Any) -> bool:
    is_text = labels.dtype.kind == "O" and 0 < len(labels) <= _MOST_NAMES
    return bool(is_text and labels.is_unique and _are_names(list(labels)))


def _of_rows(rows: list[Any]) -> Mapping[Any, Any] | list[Any]:
    """The columns, if each of these is a row of a table."""
    if not rows or _is_number(rows[0]):
        return rows
    if all(isinstance(each, list | deque | np.ndarray) for each in rows):
        widths = set(map(len, rows))
        if len(rows) <= _MOST_NUMBERED and (len(widths) > 1 or max(widths) >= len(rows)):
            return dict(enumerate(rows))  # a list for each class, and no table
    tables: list[dict[Any, Any]]
    if isinstance(rows[0], _LISTS) and not hasattr(rows[0], "_fields"):
        tables = [dict(enumerate(each)) for each in rows if isinstance(each, _LISTS)]
    else:
        named = (each._asdict() if hasattr(each, "_asdict") else each for each in rows)
        tables = [each if isinstance(each, dict) else _fields(each) or {} for each in named]
    keys = list(dict.fromkeys(key for each in tables for key in each))
    columns = {key: [each.get(key) for each in tables] for key in keys[:_MOST_NAMES]}
    return {key: each for key, each in columns.items() if any(map(_is_number, each))} or rows


def _mean(name: str, values: list[Any]) -> Outputs:
    """What is missing is left out, as pandas does."""
    numbers = [float(each) for each in values if _is_number(each)]
    if values and not numbers:
        return {}
    known = [each for each in numbers if not math.isnan(each)]
    return {name: sum(known) / len(known) if known else math.nan}


def _text(key: object) -> str:
    return ".".join(map(str, key)) if isinstance(key, tuple) else str(getattr(key, "name", key))


def _is_number(value: object) -> bool:
    is_number = type(value) in (float, int) or isinstance(value, Real | np.bool_)
    return is_number and not isinstance(value, np.timedelta64)
