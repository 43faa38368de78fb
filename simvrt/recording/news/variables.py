"""The model's own counts, totals and lists, as its processes can reach them.

They are state that no monitor holds. And an output that the model works out at the end of a run
mostly comes from one of them, whose course then says when that output came about.

Nothing here runs the model's code or changes what its objects hold.
"""

import gc
import math
import weakref
from collections import Counter, defaultdict, deque
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from simvrt.kernel import native
from simvrt.recording.news import drawn

_MOST_ROOTS = 64  # processes whose variables are looked through
_MOST_VARIABLES = 128
_DEPTH = 4  # as in a closure's model → results → "waits" → 0
_SECOND_LOOK = 32  # the edge at which all are searched again
_MOST_KEYS = 64  # a larger mapping or object holds data, and no named variables
_MOST_ITEMS = 24  # likewise, of a list or a mapping by numbers
_COLLECTIONS = list, deque, set, dict, defaultdict, Counter
_NUMBERS = int, float, np.integer, np.floating
_LIBRARIES = "simpy", "simvrt", "numpy", "pandas", "scipy", "random", "logging", "builtins"


class Variable:
    """The item `key` of a dictionary, such as that of an object; with no key, a closure's cell.

    The holder may also be a variable that holds a list, which the model is free to replace.
    """

    def __init__(self, name: str, holder: Any, key: Any) -> None:
        self.name, self._holder, self._key = name, holder, key

    def value(self) -> Any:
        if isinstance(self._holder, dict):
            return dict.get(self._holder, self._key)
        if type(self._holder) is Variable:
            items = self._holder.value()
            return items[self._key] if _is_row(items) and self._key < len(items) else None
        if self._key is not None:  # a class's own attributes
            return self._holder.get(self._key)
        try:
            return self._holder.cell_contents
        except ValueError:  # it has been deleted
            return None

    def reading(self) -> float:
        """Its value if it is a number, or else its length."""
        value = self.value()
        if type(value) is int:
            return value if -(2**53) < value < 2**53 else 0.0
        if type(value) is list or _is_collection(value):
            return len(value)
        return drawn.as_expected(value) if _is_number(value) else 0.0


class Variables:
    def __init__(self) -> None:
        self.found: list[Variable] = []
        # By an object's id: a weak reference to it, and when its last process ended.
        self.finished: dict[int, list[Any]] = {}
        self._roots: list[tuple[str, Any]] = []  # arguments and cells, by name
        self._given: dict[int, dict[str, Any]] = {}  # the collections among those, by their ids
        self._known: set[tuple[int, Any]] = set()
        self._names: set[str] = set()
        self._takes_items = False
        self._met = self._searched = self._edges = 0

    def meet(self, generator: Any) -> bool:
        """Before it has run. Says whether it was given any object of the model's own."""
        code, arguments = generator.gi_code, _arguments(generator)
        # An object's fields are kept, and not the object, which must be freed when it would be.
        own = [(type(each).__name__, fields_of(each)) for each in arguments.values()]
        own = [each for each in own if each[1] is not None]
        if self._met < _MOST_ROOTS:
            self._met += 1
            for each in gc.get_referents(generator):
                if type(each) is FunctionType and each.__code__ is code:
                    self._roots += _cells(each)
            self._roots += [(name, _quickened(fields)) for name, fields in own]
            for name, each in arguments.items():
                if _is_collection(each) and id(each) not in self._given:
                    self._given[id(each)] = {name: each}
                    self._roots.append(("", self._given[id(each)]))
        return bool(own)

    def entities_of(self, generator: Any) -> list[Any]:
        """The entries of `finished` for its objects. One may be a row of a log, to be filled in."""
        entries = []
        for each in _given_to(generator):
            kind = type(each)
            if kind.__weakrefoffset__ and kind is not FunctionType and kind is not CodeType:
                self.finished[id(each)] = entry = [weakref.ref(each), math.inf]
                entries.append(entry)
        return entries

    def add(self, name: str, holder: Mapping[str, Any], key: str) -> None:
        """One that no process is given, such as a global of a script."""
        self._roots.append((name, Variable(name, holder, key)))

    def at_start(self) -> None:
        """What a list holds by now is a part of the model, and no entry in a log."""
        self._takes_items = True
        self._search_from(0)
        self._takes_items = False

    def search(self) -> None:
        """At each edge. A model may add variables as it runs, so it looks a second time."""
        self._edges += 1
        if self._edges == _SECOND_LOOK:
            self._search_from(0)
        elif self._searched < len(self._roots):
            self._search_from(self._searched)

    def _search_from(self, first: int) -> None:
        """Breadth first, so that the limit on variables costs the most remote ones."""
        visited: set[int] = set()
        level = [each for name, root in self._roots[first:] for each in self._in_root(name, root)]
        for _ in range(_DEPTH):
            for variable in level:
                self._consider(variable)
            level = [each for holder in level for each in self._inside(holder, visited)]
        self._searched = len(self._roots)

    def _in_root(self, name: str, root: Any) -> list[Variable]:
        if type(root) is Variable:
            return [root]
        return [Variable(name, root, None)] if type(root) is CellType else self._named(name, root)

    def _consider(self, variable: Variable) -> None:
        value, place = variable.value(), (id(variable._holder), variable._key)
        is_new = place not in self._known and len(self.found) < _MOST_VARIABLES
        if is_new and (_is_number(value) or _is_collection(value)):
            while variable.name in self._names:  # as with several objects of one class
                variable.name += "'"
            self._known.add(place)
            self._names.add(variable.name)
            self.found.append(variable)

    def _inside(self, variable: Variable, visited: set[int]) -> list[Variable]:
        value = variable.value()
        if id(value) in visited:
            return []
        visited.add(id(value))
        if _is_row(value):
            count = len(value) if self._takes_items and len(value) <= _MOST_ITEMS else 0
            return [Variable(f"{variable.name}[{n}]", variable, n) for n in range(count)]
        if type(value) is FunctionType:  # a helper that the processes call
            return [Variable(name, cell, None) for name, cell in _cells(value)]
        if isinstance(value, dict):
            return self._named(variable.name, value)
        fields = fields_of(value)
        return [] if fields is None else self._named(type(value).__name__, _quickened(fields))

    def _named(self, owner: str, fields: Any) -> list[Variable]:
        keys = list(dict.keys(fields) if isinstance(fields, dict) else fields)
        if len(keys) > _MOST_KEYS:
            return []
        takes_items = self._takes_items and len(keys) <= _MOST_ITEMS
        return [
            Variable(f"{owner}.{key}".lstrip("."), fields, key)
            for key in keys
            if (not key.startswith("_") if type(key) is str else takes_items and _is_label(key))
        ]


def _cells(function: Any) -> list[tuple[str, Any]]:
    return list(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))


def _quickened(fields: Any) -> Any:
    """The same dictionary, with keys of its own in place of those that its class shares out.

    Once an object's `__dict__` has been asked for, Python 3.11 otherwise reads its attributes
    five times as slowly.
    """
    if type(fields) is dict:
        fields[_quickened] = None  # a key that is no string does that
        del fields[_quickened]
    return fields


def _given_to(generator: Any) -> Any:
    """Its arguments, among other things. Their names would take a frame, which is slow to make."""
    if native.code_of(generator).co_cellvars:  # some may lie in cells
        return _arguments(generator).values()
    return gc.get_referents(generator)


def _arguments(generator: Any) -> dict[str, Any]:
    code, frame = generator.gi_code, generator.gi_frame
    if not code.co_argcount or frame is None:
        return {}
    own = frame.f_locals
    return {name: own.get(name) for name in code.co_varnames[: code.co_argcount]}


def fields_of(value: Any) -> dict[str, Any] | None:
    """Those of an object of the model's own class."""
    kind = type(value)
    module = str(kind.__module__).partition(".")[0]
    if module not in _LIBRARIES and not issubclass(kind, type | ModuleType):
        with suppress(AttributeError):
            fields = object.__getattribute__(value, "__dict__")
            return fields if type(fields) is dict else None
    return None


def is_frame(value: Any) -> bool:
    return type(value).__name__ == "DataFrame" and str(type(value).__module__).startswith("pandas")


def _is_row(value: Any) -> bool:
    return type(value) is list or (type(value) is np.ndarray and value.ndim == 1)


def _is_label(key: Any) -> bool:
    """Whether it prints alike in every run."""
    return type(key) is int or isinstance(key, Enum)


def _is_collection(value: Any) -> bool:
    return type(value) in _COLLECTIONS or is_frame(value)


def _is_number(value: Any) -> bool:
    kind = type(value)
    if issubclass(kind, _NUMBERS) and not issubclass(kind, np.timedelta64):
        return str(kind.__module__).partition(".")[0] in _LIBRARIES
    return False
