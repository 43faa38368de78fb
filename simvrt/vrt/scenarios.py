"""Scenarios: named sets of parameters, from a mapping, a grid, a DataFrame or a file."""

import inspect
import itertools
import os
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from simvrt.errors import UsageError, label, unknown
from simvrt.files import Dialect, Sheet
from simvrt.files.cells import number_in
from simvrt.files.dialect import matches
from simvrt.models.experiment import Model
from simvrt.vrt.setup import as_params

Named = dict[str, dict[str, Any]]

_MOST = 10_000
_NAME_COLUMNS = ("scenario", "name")
_WORDS = {"true": True, "false": False, "none": None}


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
    """Each is named by its values. With `repeats`, one that comes again gets a number too."""
    found: Named = {}
    for point in points:
        params = as_params("A scenario", point)
        name = ", ".join(f"{key}={_shown(value)}" for key, value in params.items()) or "defaults"
        if name in found and not repeats:
            raise UsageError(f"The scenario {name!r} comes twice. Leave one out, or name them.")
        found[f"{name} (#{len(found) + 1})" if name in found else name] = params
    if len(found) > _MOST:
        raise UsageError(f"There are over {_MOST:,} scenarios, which is the limit.")
    return found


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return (
        value if isinstance(value, str) else getattr(value, "__name__", None) or _SHORT.repr(value)
    )


_SHORT = reprlib.Repr()
_SHORT.maxother = 60


def as_scenarios(scenarios: Any, model: Model) -> Named:
    if isinstance(scenarios, str | os.PathLike):
        found = read_scenarios(scenarios, model)
    elif hasattr(scenarios, "columns"):
        rows = scenarios.to_dict("records")
        own_names = scenarios.index.dtype.kind not in "iu"
        found = _unique(map(str, scenarios.index), rows) if own_names else named(rows)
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
    numeric = [index for index in columns if index in sheet.numeric]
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
        else [_value(text) for text in content.texts[index]]
        for index in columns
    ]
    rows = [dict(zip(keys, row, strict=True)) for row in zip(*values, strict=True)]
    return named(rows, repeats) if title is None else _unique(content.texts[title], rows)


def _value(text: str) -> Any:
    """A cell of a column that is mostly words."""
    if found := number_in(text):
        return int(found.value) if found.value.is_integer() else found.value
    return _WORDS.get(text.lower(), text)


def _parameter(sheet: Sheet, column: int, parameters: list[inspect.Parameter]) -> str:
    title = sheet.names[column]
    names = [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]
    found = [title] if title in names else [name for name in names if matches(title, name)]
    if not found and len(names) == len(parameters):
        raise UsageError(f"{sheet.path}, column {column + 1}: {unknown('parameter', title, names)}")
    return found[0] if found else title
