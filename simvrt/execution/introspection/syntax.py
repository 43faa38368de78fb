"""Reads a function: its text, and the names outside it that it reads and writes."""

import ast
import dis
import inspect
import linecache
import textwrap
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, ModuleType
from typing import Any, Literal, NamedTuple

CHANGERS = {"append", "extend", "add", "update", "pop", "clear", "insert", "setdefault", "remove"}
_SCOPES = ast.FunctionDef | ast.Lambda | ast.ClassDef
_NAMED = "LOAD", "STORE", "RETURN"
_OPERATORS = "BINARY_OP", "COMPARE_OP", "IS_OP", "CONTAINS_OP", "UNARY"

# It "changes" a holder by an index, as in `g[k] = 0`, and "may change" it by a method's name.
Effect = Literal["reads", "sets", "changes", "may change"]


class Use(NamedTuple):
    """`g.rates["day"]` has the root "g", and the steps (".", "rates") and ("[", "day")."""

    root: str
    steps: tuple[tuple[str, Any], ...] = ()
    effect: Effect = "reads"


def function_tree(code: CodeType) -> ast.AST | None:
    """None for a lambda, for code typed at a prompt, and if the file no longer holds this code."""
    linecache.checkcache(code.co_filename)
    return _definitions("".join(linecache.getlines(code.co_filename))).get(_outline(code))


def class_tree(kind: type) -> ast.AST | None:
    try:
        return _parsed(textwrap.dedent(inspect.getsource(kind)))
    except (OSError, TypeError, SyntaxError):
        return None


def module_text(module: ModuleType) -> str | None:
    """Without comments, docstrings and layout."""
    try:
        return ast.unparse(_parsed(inspect.getsource(module)))
    except (OSError, TypeError, SyntaxError):
        return None


def statements(source: str) -> Iterator[tuple[str, str]]:
    """Those at the top level, likewise, each with the name that it defines."""
    for each in getattr(_parsed(source), "body", ()):
        name = ast.unparse(each.targets[0]) if isinstance(each, ast.Assign) else "the top level"
        yield getattr(each, "name", name), ast.unparse(each)


def uses(
    node: ast.AST, effect: Effect = "reads", local: frozenset[str] = frozenset()
) -> Iterator[Use]:
    """A `local` name counts as read: a default may take it from outside. `type(self)` is "cls"."""
    if isinstance(node, _SCOPES):
        local = _local_names(node, local) - {"cls"}
    if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
        effect = "sets"
    elif isinstance(node, ast.Attribute) and node.attr in CHANGERS:
        node, effect = node.value, "may change"
    node, steps = _stepped_back(node)
    if isinstance(node, ast.Call) and ast.unparse(node) == "type(self)":
        yield Use("cls", steps, effect)
    if isinstance(node, ast.Name):
        yield Use(node.id, steps, "reads" if node.id in local else effect)
    for child in ast.iter_child_nodes(node):
        if effect != "reads" and isinstance(node, ast.Subscript) and child is node.value:
            yield from uses(child, "changes", local)
        else:
            yield from uses(child, "reads", local)


def _stepped_back(node: ast.AST) -> tuple[ast.AST, tuple[tuple[str, Any], ...]]:
    steps: tuple[tuple[str, Any], ...] = ()
    while True:
        if isinstance(node, ast.Attribute):
            steps = (".", node.attr), *steps
        elif isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant):
            steps = ("[", node.slice.value), *steps
        else:
            return node, steps
        node = node.value


def _local_names(scope: ast.AST, outer: frozenset[str]) -> frozenset[str]:
    bound, declared, waiting = set(outer), set(), list(ast.iter_child_nodes(scope))
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.arg):
            bound.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            bound.add(node.id)
        elif isinstance(node, ast.Global | ast.Nonlocal):
            declared.update(set(node.names) - outer)
        elif not isinstance(node, _SCOPES):
            waiting += ast.iter_child_nodes(node)
    return frozenset(bound - declared)


def global_names(code: CodeType) -> list[str]:
    return [
        each.argval
        for each in _steps(code)
        if each.opname in ("LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL")
    ]


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from nested(each)


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    return (step for each in nested(code) for step in dis.get_instructions(each))


def _outline(code: CodeType) -> tuple[object, ...]:
    """Names, constants, operators and tests. The bytecode itself differs in a notebook."""
    outline: list[object] = [code.co_qualname]
    for step in _steps(code):
        if step.opname.startswith(_OPERATORS):
            outline.append((step.opname, step.arg))
        elif "_IF_" in step.opname:
            outline.append(step.opname)
        elif step.opname.startswith(_NAMED) and not isinstance(step.argval, CodeType):
            outline.append(step.argval)
    return tuple(outline)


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
    """Without docstrings, or any other string that stands alone."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [each for each in body if not _is_remark(each)] or [ast.Pass()]
    return tree


def _is_remark(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str)
