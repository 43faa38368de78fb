"""What a model and its parameters are, as text that stays the same from one process to the next.

A model is its own source, and that of the user's functions and classes which it refers to, and the
values of the constants that they read. Comments, docstrings and layout are left out.
"""

import ast
import dataclasses
import hashlib
import inspect
import logging
import os
import random
import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from numbers import Real
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from simvrt.execution.introspection import syntax
from simvrt.execution.introspection.origin import is_users
from simvrt.execution.introspection.references import (
    ABSENT,
    Binding,
    followed,
    imported,
    methods_of,
    roots_of,
)
from simvrt.streams import Distribution
from simvrt.streams.adapted import as_distribution
from simvrt.streams.scipy_laws import is_random_variable

# Using one changes it, or it has no bearing on a result, or it holds secrets. Only its type counts.
_GENERATORS = random.Random, np.random.Generator, np.random.RandomState
_NO_CONSTANTS = *_GENERATORS, Iterator, logging.Logger, type(os.environ)
_DEEPEST = 3  # libraries' objects within each other; a client or a figure leads everywhere


class Fingerprint:
    """`parts` maps the name of each function, class and constant to its text."""

    def __init__(self) -> None:
        self.parts: dict[str, str] = {}
        self._open: set[int] = set()
        self._visited: dict[int, str] = {}  # each by a name of its own, even lambdas
        self._written: set[tuple[int, object]] = set()  # holders and keys: these are no constants
        self._changed: set[tuple[int, object]] = set()  # nor these, but their named parts may be
        self._read: list[Binding] = []
        self._depth = 0

    def of_model(self, model: object) -> str:
        text = self.of(model, own=True)
        self.finish()
        return text

    def finish(self) -> None:
        """Constants come last, when it is known which of them the code writes to."""
        while self._read:
            place = self._read.pop()
            if self._is_written(place) or (id(place.holder), place.key) in self._changed:
                continue
            if place.value is ABSENT and place.within:
                self._read.append(place.within)
                continue
            name, text = place.label, self.of(place.value)
            if text != name.rpartition(".")[2] and not isinstance(place.value, ModuleType):
                self._add(name, f"{name} = {text}" if name.isidentifier() else f"# {name}: {text}")

    def of(self, value: Any, own: bool = False) -> str:
        """With `own`, a function is read even if it is a library's."""
        if id(value) in self._open and not isinstance(value, FunctionType | type):
            return "..."
        self._open.add(id(value))
        try:
            return _plain(value) or self._of_code(value, own) or self._of_data(value)
        finally:
            self._open.discard(id(value))

    def _is_written(self, place: Binding | None) -> bool:
        return place is not None and (
            (id(place.holder), place.key) in self._written or self._is_written(place.within)
        )

    def _of_code(self, value: Any, own: bool) -> str | None:
        if isinstance(value, partial):
            return f"partial({self.of(value.func, own)}, {self.of([value.args, value.keywords])})"
        if isinstance(value, MethodType):
            return f"{self.of(value.__self__)}.{self.of(value.__func__, own)}"
        inner = getattr(value, "__wrapped__", None) if inspect.isroutine(value) else None
        if inner := inner or (callable(value) and getattr(value, "py_func", None)):
            if isinstance(value, FunctionType) and is_users(value):
                self._visit(value)
            overloads = getattr(value, "registry", None)  # of singledispatch
            return self.of(inner, own) + (self.of(overloads) if overloads else "")
        if inspect.isbuiltin(value) and isinstance(value.__self__, Mapping | list):
            holder = type(value.__self__) if value.__name__ in syntax.CHANGERS else value.__self__
            return f"{self.of(holder)}.{value.__name__}"
        if not isinstance(value, FunctionType | type | ModuleType):
            named = inspect.isbuiltin(value) or isinstance(value, np.ufunc)
            return value.__name__ if named else None
        return self._visit(value) if own or is_users(value) else value.__name__

    def _of_data(self, value: Any) -> str:
        kind = self.of(type(value))
        if isinstance(value, _NO_CONSTANTS):
            return kind
        if isinstance(value, Enum):
            return f"{kind}.{value.name}({self.of(value.value)})"
        if isinstance(value, Mapping):
            altered = self._written | self._changed
            kept = (item for item in value.items() if (id(value), item[0]) not in altered)
            items = ", ".join(f"{self.of(key)}: {self.of(each)}" for key, each in kept)
            default = self.of(value.default_factory) if isinstance(value, defaultdict) else None
            return f"defaultdict({default}, {{{items}}})" if default else f"{{{items}}}"
        if isinstance(value, Set):
            return f"{{{', '.join(sorted(map(self.of, value)))}}}"
        if isinstance(value, np.ndarray):
            if value.dtype.char in "OVgG":  # its bytes hold addresses or padding
                return self.of(value.tolist())
            return f"array({value.shape}, {hashlib.sha256(value.tobytes()).hexdigest()[:32]})"
        if isinstance(value, list | tuple | deque):
            return f"[{', '.join(map(self.of, value))}]"
        return kind + self._of_state(value)

    def _of_state(self, value: Any) -> str:
        if is_users(type(value)):
            return self.of(
                _attributes(value) if hasattr(value, "__dict__") else value.__getstate__()
            )
        if isinstance(value, Distribution):
            return self.of(value.parameters)
        if hasattr(value, "dist") and hasattr(value, "ppf"):  # scipy's
            listed = [getattr(value.dist, name, None) for name in ("xk", "pk", "_histogram")]
            return self.of([value.dist.name, type(value.dist), value.args, value.kwds, listed])
        if is_random_variable(value):  # scipy's newer kind, whose attributes change as it is used
            with suppress(ValueError):  # no source could take it, as with array parameters
                return self.of(as_distribution(value).parameters)
        if hasattr(value, "to_numpy") and hasattr(value, "axes"):  # pandas
            return self.of([*map(list, value.axes), value.to_numpy()])
        if type(value).__module__.startswith("simvrt") and hasattr(value, "__dict__"):
            return self.of({key: each for key, each in vars(value).items() if key[0] != "_"})
        self._depth += 1
        try:
            if self._depth <= _DEEPEST:
                with suppress(Exception):  # whatever an object raises that cannot be pickled
                    state = _attributes(value) or value.__reduce_ex__(4)[1:3]
                    return f"({self.of(state)})"
            return without_addresses(f"({value!r})")
        finally:
            self._depth -= 1

    def _visit(self, code: FunctionType | type | ModuleType) -> str:
        if id(code) in self._visited:
            return self._visited[id(code)]
        namesakes = sum(each.rstrip("'") == code.__name__ for each in self._visited.values())
        self._visited[id(code)] = code.__name__ + "'" * namesakes
        if isinstance(code, FunctionType):
            self._read_function(code)
        elif isinstance(code, type):
            self._read_class(code)
        else:
            for name, value in list(vars(code).items()):
                if not name.startswith("__"):
                    self._note(Binding(f"{code.__name__}.{name}", vars(code), name, value))
        return self._visited[id(code)]

    def _read_class(self, kind: type) -> None:
        tree = syntax.class_tree(kind)
        members = {
            name: member
            for name, member in vars(kind).items()
            if not inspect.ismemberdescriptor(member) and not name.startswith("__annotate")
        }
        for each in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
            for default in each.default, each.default_factory:
                if default is not dataclasses.MISSING:
                    members[each.name] = default
        for name, member in members.items():
            if methods := list(methods_of(member)):
                for method in filter(is_users, methods):
                    inside = method.__qualname__.startswith(f"{kind.__qualname__}.")
                    self._read_function(method, kind, shown=bool(tree) and inside)
            elif not re.fullmatch("_.*_|_abc_impl", name) and not inspect.isdatadescriptor(member):
                self._note(Binding(f"{kind.__name__}.{name}", kind, name, member))
        bases = ", ".join(map(self.of, kind.__bases__))
        self._add(kind.__name__, ast.unparse(tree) if tree else f"# class {kind.__name__}({bases})")

    def _read_function(
        self, function: FunctionType, owner: type | None = None, shown: bool = False
    ) -> None:
        """`shown` says that its text is already part of a class's."""
        code, name = function.__code__, function.__code__.co_name
        tree = syntax.function_tree(code)
        if tree is None:
            self._add(name, f"# {name}: {hashlib.sha256(self._bytecode(code)).hexdigest()}")
        elif not shown:
            self._add(name, ast.unparse(tree))
        if defaults := [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]:
            self._note(Binding(f"defaults of {name}", function, None, defaults))
        roots = dict(roots_of(function))
        roots |= {"cls": Binding(owner.__name__, None, None, owner)} if owner else {}
        for use in syntax.uses(tree) if tree else map(syntax.Use, roots):
            if use.root in roots:
                self._note_use(roots[use.root], use)
        for module in imported(tree, function.__globals__) if tree else ():
            self.of(module)

    def _note_use(self, root: Binding, use: syntax.Use) -> None:
        place = followed(root, use.steps)
        if use.effect == "reads" or isinstance(place.value, ModuleType):
            self._note(place)
        elif use.effect == "sets":
            self._written.add((id(place.holder), place.key))
        elif use.effect == "changes" or _may_be_container(place.value):
            self._changed.add((id(place.holder), place.key))
        else:
            self._note(place)

    def _note(self, place: Binding) -> None:
        if isinstance(place.value, FunctionType | type):
            self.of(place.value)
        self._read.append(place)

    def _bytecode(self, code: CodeType) -> bytes:
        found = [
            (
                each.co_code,
                each.co_names,
                [self.of(c) for c in each.co_consts if not isinstance(c, CodeType)],
            )
            for each in syntax.nested(code)
        ]
        return repr(found).encode()

    def _add(self, name: str, text: str) -> None:
        while self.parts.setdefault(name, text) != text:
            name += "'"


def _may_be_container(value: object) -> bool:
    """Whether its `add` or `update` is likely to change it. An array's gives a new one."""
    is_code = isinstance(value, type | FunctionType) or is_users(type(value))
    return isinstance(value, list | dict) or not (is_code or hasattr(value, "__array__"))


def _attributes(value: object) -> dict[str, Any]:
    """Its own dict if possible, since writes are known by that. A cached value is no attribute."""
    own, kind = getattr(value, "__dict__", {}), type(value)
    kept = {k: v for k, v in own.items() if not isinstance(getattr(kind, k, None), cached_property)}
    return own if len(kept) == len(own) else kept


def without_addresses(text: str) -> str:
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text)


def _plain(value: object) -> str | None:
    if isinstance(value, Enum):
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        return repr(int(value) if isinstance(value, float) and value.is_integer() else value)
    if isinstance(value, PurePath):
        return repr(str(value))
    return repr(value) if isinstance(value, str | bytes | bool | range | None) else None
