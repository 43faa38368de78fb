"""The part of a script that makes one run, and the change to its code that tells when it has."""

import ast
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import Any

from simvrt.adoption import constants
from simvrt.adoption.constants import HOOK, parsed_at
from simvrt.adoption.sources import Source
from simvrt.errors import UsageError, unknown

LOOPS = ast.For, ast.While
RUN_HOOK = "__simvrt_run__"  # the global by which the changed code tells of the run's start


@lru_cache(maxsize=128)
def compiled(
    source: Source, module: str, paths: frozenset[str], keys: frozenset[str], target: str
) -> list[CodeType]:
    """Each statement of the top level. The `paths` and the `keys` are as in `with_settings`."""
    tree = ast.parse(source.text, source.file)
    constants.with_settings(tree, module, paths, keys)
    if target.isdigit():
        loop = _loop_at(tree, int(target))
        around = (e for e in ast.walk(tree) if isinstance(e, ast.For) and loop in ast.walk(e))
        names = [e.id for own in around for e in ast.walk(own.target) if isinstance(e, ast.Name)]
        values = ", ".join(f"{name}={name}" for name in dict.fromkeys(names))
        place = sum(
            HOOK in ast.unparse(each).partition("\n")[0] for each in loop.body[: len(names)]
        )
        loop.body.insert(place, parsed_at(f"{RUN_HOOK}.begin_pass({values})", loop))
        loop.orelse.append(parsed_at(f"{RUN_HOOK}.finish()", loop))
    elif target:
        function = dict(functions_of(tree))[target]
        function.decorator_list.append(parsed_at(f"{RUN_HOOK}.one_run", function).value)
    futures = [each for each in tree.body if getattr(each, "module", "") == "__future__"]
    groups: dict[int, list[ast.stmt]] = {}  # by line, so that a setting stays with its statement
    for each in tree.body:
        groups.setdefault(each.lineno, []).append(each)
    modules = (ast.Module([*futures, *body], []) for body in groups.values())
    return [compile(each, source.file, "exec", dont_inherit=True) for each in modules]


def functions_of(tree: ast.AST, prefix: str = "") -> Iterator[tuple[str, ast.FunctionDef]]:
    """Each by its name, with that of any class."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.ClassDef):
            yield from functions_of(node, f"{node.name}.")
        elif isinstance(node, ast.stmt):
            yield from functions_of(node)
        if isinstance(node, ast.FunctionDef):
            yield prefix + node.name, node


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


def find_target(target: str, trees: Mapping[str, ast.Module], path: Path) -> tuple[str, str]:
    """Its module, which is "" for the script, and its name, with a method if it is a class."""
    if target.isdigit():
        _loop_at(trees[""], int(target))
    if target.isdigit() or not target:
        return "", target
    for module, tree in trees.items():
        functions = dict(functions_of(tree))
        for name in target, f"{target}.run", f"{target}.__init__":
            if name in functions and yields(functions[name]):
                raise UsageError(not_a_run(name))
            if name in functions:
                return module, name
    known = (name for tree in trees.values() for name, e in functions_of(tree) if not yields(e))
    raise unknown(f"function in {path} named", target, known)


def not_a_run(function: str) -> str:
    return (
        f"{function} contains `yield`, so it is a process. Name the function that makes the "
        "environment and runs it, or give the whole script."
    )


def arguments_of(target: str, tree: ast.Module, module: str) -> Iterator[str]:
    """The paths of those of the function, and of its class."""
    functions = dict(functions_of(tree))
    for name in functions.keys() & {target, f"{target.partition('.')[0]}.__init__"}:
        own = (each for each in ast.walk(functions[name].args) if isinstance(each, ast.arg))
        yield from (
            f"{module}.{name.removesuffix('.__init__')}.{each.arg}".lstrip(".") for each in own
        )
