"""Reads a function: its text, and the names outside it that it reads and writes."""

import ast
import dis
import inspect
import linecache
import textwrap
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple

_CHANGERS = {"append", "extend", "add", "update", "pop", "clear", "insert", "setdefault", "remove"}


class Use(NamedTuple):
    """`g.rates["day"]` has the root "g", and the steps (".", "rates") and ("[", "day")."""

    root: str
    steps: tuple[tuple[str, Any], ...] = ()
    writes: bool = False


def function_tree(code: CodeType) -> ast.AST | None:
    """None for a lambda, for code typed at a prompt, and if the file no longer holds this code."""
    linecache.checkcache(code.co_filename)
    return _definitions("".join(linecache.getlines(code.co_filename))).get(_outline(code))


def class_tree(kind: type) -> ast.AST | None:
    try:
        return _parsed(textwrap.dedent(inspect.getsource(kind)))
    except (OSError, TypeError, SyntaxError):
        return None


def uses(node: ast.AST, writes: bool = False) -> Iterator[Use]:
    if isinstance(node, ast.Global | ast.Nonlocal):
        yield from (Use(name, writes=True) for name in node.names)
    writes = writes or isinstance(getattr(node, "ctx", None), ast.Store | ast.Del)
    if isinstance(node, ast.Attribute) and node.attr in _CHANGERS:
        node, writes = node.value, True
    steps: list[tuple[str, Any]] = []
    while True:
        if isinstance(node, ast.Attribute):
            steps.insert(0, (".", node.attr))
        elif isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant):
            steps.insert(0, ("[", node.slice.value))
        else:
            break
        node = node.value
    if isinstance(node, ast.Name):
        yield Use(node.id, tuple(steps), writes)
    for child in ast.iter_child_nodes(node):
        yield from uses(child, writes and isinstance(node, ast.Subscript) and child is node.value)


def global_names(code: CodeType) -> list[str]:
    return [each.argval for each in _steps(code) if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")]


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from nested(each)


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    return (step for each in nested(code) for step in dis.get_instructions(each))


def _outline(code: CodeType) -> tuple[object, ...]:
    """Names, constants and operators. The bytecode itself differs in a notebook."""
    return code.co_qualname, *(
        step.argrepr if "_OP" in step.opname else step.argval
        for step in _steps(code)
        if step.opname.startswith(("LOAD", "STORE", "RETURN", "BINARY_OP", "COMPARE_OP"))
        and not isinstance(step.argval, CodeType)
    )


@lru_cache(maxsize=32)
def _definitions(text: str) -> dict[tuple[object, ...], ast.AST]:
    try:
        tree, module = _parsed(text), compile(text, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return {}
    nodes = {
        (node.name, min([node.lineno, *(each.lineno for each in node.decorator_list)])): node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
    }
    places = {code: (code.co_name, code.co_firstlineno) for code in nested(module)}
    return {_outline(code): nodes[place] for code, place in places.items() if place in nodes}


def _parsed(text: str) -> ast.AST:
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
            node.body = node.body[1:] or [ast.Pass()]
    return tree
