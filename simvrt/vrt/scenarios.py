"""Scenarios: named sets of parameters, from a mapping, a grid, a DataFrame or a file."""

import ast
import inspect
import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from simvrt.errors import UsageError, label, unknown
from simvrt.files import Dialect, Sheet
from simvrt.files.cells import number_in
from simvrt.files.dialect import matches
from simvrt.files.sheet import Content
from simvrt.models.experiment import Model
from simvrt.vrt.setup import as_params

Named = dict[str, dict[str, Any]]

_MOST = 10_000
_NAME_COLUMNS = ("scenario", "name")
_WORDS = {"true": True, "false": False, "none": None, "inf": math.inf}


def grid(levels: Mapping[str, Iterable[Any]] | None = None, /, **more: Iterable[Any]) -> Named:
    """A scenario for every combination: `grid(servers=[2, 3], rate=[4, 5])` gives four."""
    columns = {name: levels_of(name, each) for name, each in {**(levels or {}), **more}.items()}
    points = itertools.islice(itertools.product(*columns.values()), _MOST + 1)
    return named(dict(zip(columns, point, strict=True)) for point in points)


def levels_of(name: str, levels: object) -> list[Any]:
    found = list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else []
    if not found:
        raise UsageError(f"Give the values of {name!r} as a list, such as [2, 3], not {levels!r}.")
    return [each.item() if getattr(each, "ndim", None) == 0 else each for each in found]


def named(points: Iterable[Any], repeats: bool = False) -> Named:
    """Each is named by its values, with a number too if those look like another's.

    With `repeats`, a scenario may come twice.
    """
    found: Named = {}
    for point in points:
        params = as_params("A scenario", point)
        name = ", ".join(f"{key}={_shown(value)}" for key, value in params.items()) or "defaults"
        if name in found and not repeats and is_repeat(params, found[name]):
            raise UsageError(f"The scenario {name!r} comes twice. Leave one out, or name them.")
        found[f"{name} (#{len(found) + 1})" if name in found else name] = params
    if len(found) > _MOST:
        raise UsageError(f"There are over {_MOST:,} scenarios, which is the limit.")
    return found


def is_repeat(params: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    with suppress(ValueError):  # arrays, which do not say
        return params == other
    return False


def _shown(value: object) -> str:
    """The same in every process, since a scenario's name seeds any streams of its own."""
    if isinstance(value, float | str):
        return value if isinstance(value, str) else f"{value:.12g}"
    text = getattr(value, "__name__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
    return text if len(text) <= 40 else f"{text[:37]}..."


def as_scenarios(scenarios: Any, model: Model) -> Named:
    if isinstance(scenarios, str | os.PathLike):
        found = read_scenarios(scenarios, model)
    elif hasattr(scenarios, "columns"):
        found = _from_frame(scenarios)
    elif isinstance(scenarios, Mapping):
        found = {
            label("a scenario", name): _params_of(name, each) for name, each in scenarios.items()
        }
    elif isinstance(scenarios, Iterable):
        found = named(scenarios)
    else:
        raise UsageError(
            f"scenarios must map names to parameters, or be a file; got {scenarios!r}."
        )
    if len(found) < 2:
        raise UsageError(f"A comparison needs at least 2 scenarios, not {len(found)}.")
    return found


def _from_frame(frame: Any) -> Named:
    frame = frame.set_index("scenario") if "scenario" in frame.columns else frame
    if len(gaps := np.argwhere(frame.isna().to_numpy())):
        row, column = frame.index[gaps[0, 0]], frame.columns[gaps[0, 1]]
        raise UsageError(f"Scenario {row!r} has no value for {column!r}. Fill it in.")
    rows = frame.to_dict("records")
    unnamed = frame.index.name is None and frame.index.dtype.kind in "iu"
    return named(rows) if unnamed else _unique(map(str, frame.index), rows)


def _params_of(name: str, params: object) -> dict[str, Any]:
    if isinstance(params, list | tuple | range):
        raise UsageError(
            f"Scenario {name!r} is a list. For values to try, use sv.grid({name}=...)."
        )
    return as_params(f"Scenario {name!r}", params)


def _unique(names: Iterable[str], rows: Iterable[dict[str, Any]], what: str = "scenarios") -> Named:
    found: Named = {}
    for name, row in zip(names, rows, strict=True):
        if name in found:
            raise UsageError(f"Two {what} are named {name!r}. Rename one.")
        found[name] = row
    return found


def read_scenarios(
    path: str | os.PathLike[str],
    model: Model,
    dialect: Dialect | None = None,
    repeats: bool = False,
) -> Named:
    """A row per scenario, a column per parameter, and their names in any column "scenario"."""
    sheet = Sheet(os.fspath(path), None, dialect)
    parameters = list(inspect.signature(model).parameters.values())[1:]
    title = next(
        (
            index
            for word in _NAME_COLUMNS
            if (index := sheet.find(word)) is not None and all(word != p.name for p in parameters)
        ),
        None,
    )
    columns = [
        index for index in range(len(sheet.names)) if sheet.is_named(index) and index != title
    ]
    if not columns:
        raise UsageError(f"{path} needs a header that names the model's parameters.")
    keys = _unique(
        (_parameter(sheet, index, parameters) for index in columns), [{}] * len(columns), "columns"
    )
    numeric = [index for index in columns if sheet.all_numbers(index)]
    defaults = {each.name: each.default for each in parameters}
    content = sheet.read(
        numeric, [i for i in [*columns, title] if i is not None and i not in numeric], totals=False
    )
    for index, texts in content.texts.items():
        if "" in texts:
            raise sheet.error(
                content.rows[texts.index("")], index, "the cell is empty. Fill it in."
            )
    values = [
        [int(x) if x.is_integer() else x for x in content.numbers[index].tolist()]
        if index in numeric
        else list(_texts(sheet, content, index, defaults.get(key)))
        for index, key in zip(columns, keys, strict=True)
    ]
    rows = [dict(zip(keys, row, strict=True)) for row in zip(*values, strict=True)]
    return named(rows, repeats) if title is None else _unique(content.texts[title], rows)


def _value(text: str, default: object) -> Any:
    """A cell of a column that is not all numbers. The parameter's default hints at its type."""
    if isinstance(default, str):
        return text
    if found := number_in(text):
        return int(found.value) if found.value.is_integer() else found.value
    words = _WORDS | ({"yes": True, "no": False} if isinstance(default, bool) else {})
    if text.lower() in words:
        return words[text.lower()]
    with suppress(ValueError, SyntaxError, TypeError):
        return ast.literal_eval(text)
    if isinstance(default, Real):
        raise ValueError(f"{text!r} is no value for a parameter whose default is {default!r}.")
    return text


def _texts(sheet: Sheet, content: Content, column: int, default: object) -> Iterator[Any]:
    for row, text in zip(content.rows, content.texts[column], strict=True):
        try:
            yield _value(text, default)
        except ValueError as error:
            raise sheet.error(row, column, str(error)) from None


def _parameter(sheet: Sheet, column: int, parameters: list[inspect.Parameter]) -> str:
    title = sheet.names[column]
    names = [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]
    found = [title] if title in names else [name for name in names if matches(title, name)]
    if not found and len(names) == len(parameters):
        raise UsageError(f"{sheet.path}, column {column + 1}: {unknown('parameter', title, names)}")
    return found[0] if found else title
