"""The part of a script that makes one run, and the change to its code that tells when it has."""

import ast
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import Any

from simvrt.adoption import constants
from simvrt.adoption.constants import HOOK, parsed_at
from simvrt.adoption.sources import Source
from simvrt.errors import UsageError, unknown

_DEFINITIONS = ast.FunctionDef, ast.ClassDef, ast.Import, ast.ImportFrom
LOOPS = ast.For, ast.While


@lru_cache(maxsize=128)
def compiled(
    source: Source, module: str, paths: frozenset[str], target: str
) -> list[tuple[CodeType, bool]]:
    """Each statement, and whether it only defines something."""
    tree = ast.parse(source.text, source.file)
    kinds = {each.lineno: _is_definition(each) for each in tree.body}
    constants.with_settings(tree, module, paths)
    if target.isdigit():
        loop = _loop_at(tree, int(target))
        loop.body.insert(0, parsed_at(f"{HOOK}.begin()", loop))
        loop.orelse.append(parsed_at(f"{HOOK}.finish()", loop))
    elif target:
        function = dict(functions_of(tree))[target]
        function.decorator_list.append(parsed_at(f"{HOOK}.one_run", function).value)
    futures = [each for each in tree.body if getattr(each, "module", "") == "__future__"]
    groups: dict[int, list[ast.stmt]] = {}  # by line, so that a setting stays with its statement
    for each in tree.body:
        groups.setdefault(each.lineno, []).append(each)
    return [
        (
            compile(ast.Module([*futures, *body], []), source.file, "exec", dont_inherit=True),
            kinds[at],
        )
        for at, body in groups.items()
    ]


def _is_definition(statement: ast.stmt) -> bool:
    has_calls = any(isinstance(each, ast.Call) for each in ast.walk(statement))
    is_constant = isinstance(statement, ast.Assign | ast.AnnAssign) and not has_calls
    return is_constant or isinstance(statement, _DEFINITIONS)


def functions_of(tree: ast.Module) -> Iterator[tuple[str, ast.FunctionDef]]:
    for node in tree.body:
        inner = node.body if isinstance(node, ast.ClassDef | ast.If) else [node]
        prefix = f"{node.name}." if isinstance(node, ast.ClassDef) else ""
        yield from ((prefix + e.name, e) for e in inner if isinstance(e, ast.FunctionDef))


def yields(function: ast.AST) -> bool:
    inner = (
        each for each in ast.iter_child_nodes(function) if not isinstance(each, ast.FunctionDef)
    )
    return any(isinstance(each, ast.Yield | ast.YieldFrom) or yields(each) for each in inner)


def _loop_at(tree: ast.Module, line: int) -> Any:
    loops = {each.lineno: each for each in ast.walk(tree) if isinstance(each, LOOPS)}
    if line not in loops:
        raise unknown("loop at line", line, map(str, sorted(loops)))
    return loops[line]


def checked_target(target: str, tree: ast.Module, path: Path) -> str:
    """With the method of a class that is named alone."""
    functions = dict(functions_of(tree))
    if target.isdigit():
        _loop_at(tree, int(target))
    elif target:
        names = target, f"{target}.run", f"{target}.__init__"
        found = next((each for each in names if each in functions), None)
        if found is None:
            known = (name for name, node in functions.items() if not yields(node))
            raise unknown(f"function in {path} named", target, known)
        if yields(functions[found]):
            raise UsageError(not_a_run(found))
        return found
    return target


def not_a_run(function: str) -> str:
    return (
        f"{function} contains `yield`, so it is a process. Name the function that makes the "
        "environment and runs it, or give the whole script."
    )


def arguments_of(target: str, tree: ast.Module) -> Iterator[str]:
    """The paths of those of the function, and of its class."""
    functions = dict(functions_of(tree))
    for name in functions.keys() & {target, f"{target.partition('.')[0]}.__init__"}:
        own = (each for each in ast.walk(functions[name].args) if isinstance(each, ast.arg))
        yield from (f"{name.removesuffix('.__init__')}.{each.arg}" for each in own)
