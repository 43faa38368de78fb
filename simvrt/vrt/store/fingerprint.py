"""What a model and its parameters are, as text that stays the same from one process to the next.

A model is its own source, and that of the user's functions and classes which it refers to, and the
values of the constants that they read. Comments, docstrings and layout are left out.
"""

import ast
import dis
import hashlib
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from enum import Enum
from functools import partial
from numbers import Real
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from simvrt.streams import Distribution
from simvrt.vrt.execution.attempt import is_users_own

_CHANGERS = {"append", "extend", "add", "update", "pop", "clear", "insert", "setdefault", "remove"}


class Fingerprint:
    """`parts` maps the name of each function, class and constant to its text."""

    def __init__(self) -> None:
        self.parts: dict[str, str] = {}
        self._open: set[int] = set()
        self._visited: set[int] = set()
        self._changed: set[str] = set()  # names that the code assigns to, which are no constants
        self._constants: list[tuple[str, object]] = []

    def of_model(self, model: object) -> str:
        text = self.of(model, own=True)
        self.finish()
        return text

    def finish(self) -> None:
        while self._constants:
            name, value = self._constants.pop()
            if name not in self._changed:
                text = self.of(value)
                self._add(name, f"{name} = {text}" if name.isidentifier() else f"# {name}: {text}")

    def of(self, value: Any, own: bool = False) -> str:
        """With `own`, a function is read even if it is a library's."""
        if id(value) in self._open:
            return "..."
        self._open.add(id(value))
        try:
            return _plain(value) or self._of_code(value, own) or self._of_data(value)
        finally:
            self._open.remove(id(value))

    def _of_code(self, value: Any, own: bool) -> str | None:
        if isinstance(value, partial):
            return f"partial({self.of(value.func, own)}, {self.of([value.args, value.keywords])})"
        if isinstance(value, MethodType):
            return f"{self.of(value.__self__)}.{self.of(value.__func__, own)}"
        if isinstance(value, ModuleType):
            return value.__name__
        if not isinstance(value, type):
            value = inspect.unwrap(getattr(value, "py_func", value)) if callable(value) else value
        if not isinstance(value, FunctionType | type):
            return (
                value.__name__ if inspect.isbuiltin(value) or isinstance(value, np.ufunc) else None
            )
        if id(value) not in self._visited and (own or _is_users(value)):
            self._visited.add(id(value))
            if isinstance(value, type):
                self._read_class(value)
            else:
                self._read_function(value)
        return value.__name__

    def _of_data(self, value: Any) -> str:
        if isinstance(value, Mapping):
            items = (f"{self.of(key)}: {self.of(each)}" for key, each in value.items())
            return f"{{{', '.join(items)}}}"
        if isinstance(value, Set):
            return f"{{{', '.join(sorted(map(self.of, value)))}}}"
        if isinstance(value, np.ndarray) and value.dtype != object:
            return f"array({value.shape}, {hashlib.sha256(value.tobytes()).hexdigest()[:32]})"
        if isinstance(value, list | tuple | np.ndarray):
            return f"[{', '.join(map(self.of, value))}]"
        kind = self.of(type(value))
        if isinstance(value, Distribution):
            return kind + self.of(value.parameters)
        if hasattr(value, "dist") and hasattr(value, "ppf"):  # scipy's holds a random state too
            listed = [getattr(value.dist, name, None) for name in ("xk", "pk", "_histogram")]
            return self.of([value.dist.name, type(value.dist), value.args, value.kwds, listed])
        if hasattr(value, "to_numpy") and hasattr(value, "axes"):  # pandas
            return kind + self.of([*map(list, value.axes), value.to_numpy()])
        if type(value).__module__.split(".")[0] in ("simvrt", "types") and hasattr(
            value, "__dict__"
        ):
            return kind + self.of({key: each for key, each in vars(value).items() if key[0] != "_"})
        if _is_users(type(value)):
            return kind + self.of(value.__getstate__())
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))

    def _read_class(self, kind: type) -> None:
        text = self._source(kind)
        for name, member in vars(kind).items():
            function = getattr(member, "__func__", getattr(member, "fget", member))
            if isinstance(function, FunctionType) and not function.__code__.co_filename.startswith(
                "<string"
            ):
                if _is_users(function):
                    self._read_function(function, listed=text is None)
            elif not name.startswith("_") and not inspect.isdatadescriptor(member):
                self._constants.append((f"{kind.__name__}.{name}", member))
        bases = ", ".join(map(self.of, kind.__bases__))
        self._add(kind.__name__, text or f"# class {kind.__name__}({bases})")

    def _read_function(self, function: FunctionType, listed: bool = True) -> None:
        code, name = function.__code__, function.__name__
        text = self._source(function) if name != "<lambda>" else None
        if listed:
            self._add(
                name,
                text or f"# {name}: {hashlib.sha256(repr(_bytecode(code)).encode()).hexdigest()}",
            )
        if defaults := [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]:
            self._constants.append((f"defaults of {name}", defaults))
        names = list(dict.fromkeys(_names(code)))
        found = {
            each: function.__globals__[each]
            for each in _globals(code)
            if each in function.__globals__
        }
        for each, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # a cell that is still empty
                found[each] = cell.cell_contents
        for each, value in list(found.items()):
            if isinstance(value, ModuleType) and _is_users(value):
                found |= {f"{each}.{key}": vars(value)[key] for key in names if key in vars(value)}
        for each, value in found.items():
            if isinstance(value, ModuleType | FunctionType | type):
                self.of(value)
            elif not each.startswith("__"):
                self._constants.append((each, value))

    def _source(self, code: Any) -> str | None:
        try:
            tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
        except (OSError, TypeError, SyntaxError):  # as for code typed at a prompt
            return None
        for node in ast.walk(tree):
            self._changed.update(_changed_by(node))
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
                node.body = node.body[1:] or [ast.Pass()]
        return ast.unparse(tree)

    def _add(self, name: str, text: str) -> None:
        while self.parts.setdefault(name, text) != text:
            name += "'"


def _plain(value: object) -> str | None:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        return repr(int(value) if isinstance(value, float) and value.is_integer() else value)
    if isinstance(value, PurePath):
        return repr(str(value))
    return repr(value) if isinstance(value, str | bytes | bool | range | Enum | None) else None


def _is_users(code: Any) -> bool:
    if isinstance(code, FunctionType):
        return is_users_own(code.__code__.co_filename)
    module = code if isinstance(code, ModuleType) else sys.modules.get(code.__module__)
    file = getattr(module, "__file__", None)
    return is_users_own(file) if file else module is None or module.__name__ == "__main__"


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _nested(each)


def _names(code: CodeType) -> Iterator[str]:
    return (name for each in _nested(code) for name in each.co_names)


def _globals(code: CodeType) -> list[str]:
    """Not the attributes among its names, which may chance to be those of globals."""
    steps = (step for each in _nested(code) for step in dis.get_instructions(each))
    return [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]


def _bytecode(code: CodeType) -> list[object]:
    return [
        (
            each.co_code,
            each.co_names,
            [Fingerprint().of(c) for c in each.co_consts if not isinstance(c, CodeType)],
        )
        for each in _nested(code)
    ]


def _changed_by(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Global | ast.Nonlocal):
        return node.names
    if isinstance(node, ast.Attribute) and node.attr in _CHANGERS:
        return [ast.unparse(node.value)]
    if isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store):
        return [ast.unparse(node), ast.unparse(node.value)]
    return []
