"""What the source tells of how the variables of a function in memory came by their values."""

import ast
import dataclasses
import linecache
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType
from typing import Any

from simvrt.execution.introspection import syntax

_EMPTY = "[]", "{}", "0", "0.0", "list()", "dict()", "set()", "deque()", "defaultdict(list)"
_DEFINITIONS = ast.FunctionDef, ast.ClassDef


class History:
    """That of the modules of these functions. A notebook's cells count as one module."""

    def __init__(self, functions: list[FunctionType]) -> None:
        self._functions = functions
        self._spaces = {id(each.__globals__): each.__globals__ for each in functions}
        files = {id(each.__globals__): each.__code__.co_filename for each in functions}
        self._bodies = {key: list(_statements(self._spaces[key], files[key])) for key in files}

    def filled_by_earlier_calls(self) -> Iterator[tuple[Any, str, Any]]:
        """The totals and the lists that the source leaves empty, and that the functions add to.

        Each comes with its module or its class, and with a value as it was at first.
        """
        changed = {
            name
            for function in self._functions
            for tree in filter(None, [syntax.function_tree(function.__code__)])
            for name in _changed(tree)
        }
        for key, space in self._spaces.items():
            module, body = sys.modules.get(space.get("__name__", "")), self._bodies[key]
            own = {n for each in body if not _is_definition(each) for n in _changed(each)}
            for path, value in dict(_assigned(body)).items():
                owner, _, name = path.rpartition(".")
                holder = space.get(owner) if owner else module
                if (
                    name in changed - own
                    and _is_empty(value)
                    and name in getattr(holder, "__dict__", ())
                ):
                    fresh = eval(ast.unparse(value), dict(space))
                    if repr(fresh) != repr(vars(holder)[name]):
                        yield holder, name, fresh

    def with_consequences(self, used: set[str]) -> Iterator[tuple[str, str]]:
        """The variables from which something `used` has been computed, each with that."""
        for key, body in self._bodies.items():
            for path, value in _assigned(body):
                owner, _, name = path.rpartition(".")
                if name in used:
                    yield from ((each, path) for each in _read(value))
                if dataclasses.is_dataclass(self._spaces[key].get(owner)):
                    yield path, f"The default of {owner}'s field"
            for node in (each for statement in body for each in ast.walk(statement)):
                if isinstance(node, ast.FunctionDef) and node.name in {
                    *used,
                    "__init__",
                    *self._names(),
                }:
                    yield from ((each, f"A default of {node.name}") for each in _read(node.args))
                if isinstance(node, ast.ImportFrom) and self._importers(node) > 1:
                    yield from ((each.name, "Another module's copy") for each in node.names)

    def _names(self) -> set[str]:
        return {each.__name__ for each in self._functions}

    def _importers(self, node: ast.ImportFrom) -> int:
        """How many of the modules have any of its names."""
        names = {each.name for each in node.names}
        return sum(not names.isdisjoint(each) for each in self._spaces.values())


def _statements(space: dict[str, Any], file: str) -> Iterator[ast.stmt]:
    cells = space.get("In") if "get_ipython" in space else None
    for text in cells or ["".join(linecache.getlines(file))]:
        with suppress(SyntaxError):
            yield from ast.parse(text).body


def _assigned(body: list[ast.stmt], prefix: str = "") -> Iterator[tuple[str, ast.expr]]:
    for node in body:
        if isinstance(node, ast.ClassDef):
            yield from _assigned(node.body, f"{node.name}.")
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            pairs = zip(getattr(target, "elts", ()), getattr(node.value, "elts", ()), strict=False)
            for name, value in list(pairs) or [(target, node.value)]:
                yield prefix + ast.unparse(name), value


def _is_definition(node: ast.stmt) -> bool:
    is_named = isinstance(node, ast.Assign) and not isinstance(node.targets[0], ast.Subscript)
    return is_named or isinstance(node, (*_DEFINITIONS, ast.AnnAssign))


def _changed(tree: ast.AST) -> Iterator[str]:
    for use in syntax.uses(tree):
        if use.effect != "reads":
            yield from (use.root, *(str(step) for _, step in use.steps))


def _read(tree: ast.AST) -> Iterator[str]:
    return (ast.unparse(e) for e in ast.walk(tree) if isinstance(e, ast.Name | ast.Attribute))


def _is_empty(value: ast.expr) -> bool:
    is_table = isinstance(value, ast.Dict) and all(map(_is_empty, value.values))
    return is_table or ast.unparse(value).replace("collections.", "") in _EMPTY
