"""The model's own counts, totals and lists, as its processes can reach them.

They are state that no monitor holds. And an output that the model works out at the end of a run
mostly comes from one of them, whose course then says when that output came about.

Nothing here runs the model's code or changes its objects.
"""

import gc
import math
import weakref
from collections import deque
from contextlib import suppress
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from simvrt.recording.news import drawn

_MOST_ROOTS = 64  # processes whose variables are looked through
_MOST_VARIABLES = 128
_DEPTH = 3  # as in process → self → results → "waits"
_SECOND_LOOK = 32  # the edge at which all are searched again
_MOST_KEYS = 64  # a larger mapping or object holds data, and no named variables
_COLLECTIONS = list, deque, set, dict
_NUMBERS = int, float, np.integer, np.floating
_LIBRARIES = "simpy", "simvrt", "numpy", "pandas", "scipy", "random", "logging", "builtins"


class Variable:
    """The item `key` of a dictionary, such as that of an object; with no key, a closure's cell."""

    def __init__(self, name: str, holder: Any, key: str | None) -> None:
        self.name, self._holder, self._key = name, holder, key

    def value(self) -> Any:
        if self._key is not None:
            return dict.get(self._holder, self._key)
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
        self._known: set[tuple[int, str | None]] = set()
        self._names: set[str] = set()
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
                    self._roots += zip(code.co_freevars, each.__closure__ or (), strict=True)
            self._roots += own + [each for each in arguments.items() if type(each[1]) is dict]
        return bool(own)

    def entities_of(self, generator: Any) -> list[Any]:
        """The entries of `finished` for its objects. One may be a row of a log, to be filled in."""
        entries = []
        for each in _arguments(generator).values():
            if type(each).__weakrefoffset__:
                self.finished[id(each)] = entry = [weakref.ref(each), math.inf]
                entries.append(entry)
        return entries

    def search(self) -> None:
        """At each edge. A model may add variables as it runs, so it looks a second time."""
        self._edges += 1
        again = self._edges == _SECOND_LOOK
        if not again and self._searched == len(self._roots):
            return
        visited: set[int] = set()
        for name, root in self._roots[0 if again else self._searched :]:
            if type(root) is CellType:
                self._consider(name, root, None, _DEPTH, visited)
            else:
                self._look_into(name, root, _DEPTH, visited)
        self._searched = len(self._roots)

    def _consider(
        self, name: str, holder: Any, key: str | None, depth: int, visited: set[int]
    ) -> None:
        variable = Variable(name, holder, key)
        value = variable.value()
        is_new = (id(holder), key) not in self._known and len(self.found) < _MOST_VARIABLES
        if is_new and (_is_number(value) or _is_collection(value)):
            while variable.name in self._names:  # as with several objects of one class
                variable.name += "'"
            self._known.add((id(holder), key))
            self._names.add(variable.name)
            self.found.append(variable)
        self._look_into(name, value, depth, visited)

    def _look_into(self, name: str, value: Any, depth: int, visited: set[int]) -> None:
        if not depth or id(value) in visited:
            return
        visited.add(id(value))
        fields = value if isinstance(value, dict) else fields_of(value)
        if fields is None or dict.__len__(fields) > _MOST_KEYS:
            return
        owner = name if fields is value else type(value).__name__
        for key in list(dict.keys(fields)):
            if type(key) is str and not key.startswith("_"):
                self._consider(f"{owner}.{key}", fields, key, depth - 1, visited)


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


def _is_collection(value: Any) -> bool:
    return type(value) in _COLLECTIONS or is_frame(value)


def _is_number(value: Any) -> bool:
    kind = type(value)
    if issubclass(kind, _NUMBERS) and not issubclass(kind, np.timedelta64):
        return str(kind.__module__).partition(".")[0] in _LIBRARIES
    return False
