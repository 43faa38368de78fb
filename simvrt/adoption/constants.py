"""The variables in a file that a parameter can set, and the change to its code that sets them.

A variable is known by a path: `SERVERS`, `g.nurses` for that of a class or of its objects,
`main.servers` for that of a function, `config.SERVERS` for that of a module. Wherever the code
assigns to it, it gets the parameter's value. So whatever is computed from it follows.
"""

import ast
import inspect
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import wraps
from typing import Any, NamedTuple

from simvrt.errors import UsageError, unknown

HOOK = "__simvrt__"  # the global by which the changed code reaches its run
_FUNCTIONS = ast.FunctionDef, ast.AsyncFunctionDef


class Variable(NamedTuple):
    path: str
    rank: int  # the lowest is meant by a short name; with `LOCAL` the path must be given


TOP_LEVEL, OUTER, LOCAL = 1, 2, 3


class _Assignment(NamedTuple):
    """Of a variable, by a statement. A function assigns its arguments, and a class its fields."""

    path: str
    rank: int
    target: ast.expr | None  # None for the field of a dataclass
    statement: ast.stmt


def variables(tree: ast.Module, module: str) -> list[Variable]:
    prefix = f"{module}." if module else ""
    return [
        Variable(prefix + each.path, max(each.rank, OUTER if module else 0))
        for each in _assignments(tree.body, "", None)
    ]


def resolved(name: str, known: Iterable[Variable], own: Collection[str]) -> tuple[Variable, str]:
    """The variable that a parameter sets, and the path to any part of it that is meant.

    The paths in `own` are those of the arguments of the function that makes a run.
    """
    known = list(dict.fromkeys(e._replace(rank=0) if e.path in own else e for e in known))
    steps = name.split(".")
    for count in range(len(steps), 0, -1):
        start = ".".join(steps[:count])
        found = [
            each
            for each in known
            if each.path == start or (each.rank < LOCAL and each.path.endswith(f".{start}"))
        ]
        best = {e.path: e for e in found if e.rank == min(each.rank for each in found)}
        if len(best) == 1:
            return best.popitem()[1], ".".join(steps[count:])
        if best:
            raise UsageError(f"{name!r} could be {' or '.join(best)}. Give one of those names.")
    near = [each.path for each in known if each.path.endswith(f".{name}")]
    if near:
        raise UsageError(f"{name!r} belongs to a function. To set it there, call it {near[0]!r}.")
    shown = (e.path.rpartition(".")[2] if not e.rank else e.path for e in known if e.rank < LOCAL)
    raise unknown("argument or constant", name, dict.fromkeys(shown))


def with_settings(tree: ast.Module, module: str, paths: Collection[str]) -> None:
    """Changes the tree, so that its hook's `value(path, own)` gives each of these variables."""
    prefix = f"{module}." if module else ""
    blocks = {id(each): block for block in _blocks(tree) for each in block}
    for each in list(_assignments(tree.body, "", None)):
        if (path := prefix + each.path) not in paths:
            continue
        statement: Any = each.statement
        if each.target is None:
            statement.decorator_list.insert(
                0, parsed_at(f"{HOOK}.field({path!r})", statement).value
            )
            continue
        text = ast.unparse(each.target)
        setting = parsed_at(f"{text} = {HOOK}.value({path!r}, {text})", statement)
        if isinstance(statement, (*_FUNCTIONS, ast.For)):
            statement.body.insert(0, setting)
        else:
            block = blocks[id(statement)]
            block.insert(block.index(statement) + 1, setting)


def with_part(own: Any, path: str, value: Any, name: str) -> Any:
    """`own` with the item or the attribute at that path set. With no path, the value itself."""
    if not path:
        return value
    step, _, rest = path.partition(".")
    if isinstance(own, Mapping):
        keys = {str(key): key for key in own}
        if step not in keys:
            raise unknown(f"part of {name.partition('.')[0]} named", step, keys)
        own[keys[step]] = with_part(own[keys[step]], rest, value, name)  # type: ignore[index]
    elif isinstance(own, list) and step.isdigit() and int(step) < len(own):
        own[int(step)] = with_part(own[int(step)], rest, value, name)
    elif hasattr(own, step):
        assign = setattr if isinstance(own, type) else object.__setattr__  # it may be frozen
        assign(own, step, with_part(getattr(own, step), rest, value, name))
    else:
        known = (each for each in dir(own) if not each.startswith("_"))
        raise unknown(f"part of {name.partition('.')[0]} named", step, known)
    return own


def forcing(field: str, value: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """A decorator for a dataclass, whose objects then get that field from `value(own)`."""

    def decorate(kind: Any) -> Any:
        original, signature = kind.__init__, inspect.signature(kind.__init__)

        @wraps(original)
        def initialize(*given: Any, **named: Any) -> None:
            bound = signature.bind_partial(*given, **named)
            bound.apply_defaults()
            bound.arguments[field] = value(bound.arguments.get(field))
            original(*bound.args, **bound.kwargs)

        if field in signature.parameters:
            kind.__init__ = initialize
        return kind

    return decorate


def parsed_at(text: str, place: ast.AST) -> Any:
    """One statement, whose errors are reported at that place."""
    statement = ast.parse(text).body[0]
    for node in ast.walk(statement):
        node.lineno = node.end_lineno = place.lineno  # type: ignore[attr-defined]
        node.col_offset = node.end_col_offset = 0  # type: ignore[attr-defined]
    return statement


def _blocks(tree: ast.AST) -> Iterator[list[Any]]:
    for node in ast.walk(tree):
        for name in "body", "orelse", "finalbody":
            if isinstance(block := getattr(node, name, None), list):
                yield block


def _assignments(body: list[Any], scope: str, owner: Any) -> Iterator[_Assignment]:
    """`owner` is the class or the function whose body this is, and `scope` its path."""
    for statement in body:
        if isinstance(statement, ast.ClassDef):
            yield from _of_class(statement, scope)
        elif isinstance(statement, _FUNCTIONS):
            yield from _of_function(statement, scope)
        else:
            for target in _targets(statement):
                if found := _named(target, scope, owner):
                    yield _Assignment(*found, target, statement)
            for name in "body", "orelse", "finalbody", "handlers":
                yield from _assignments(getattr(statement, name, []), scope, owner)


def _of_class(kind: ast.ClassDef, scope: str) -> Iterator[_Assignment]:
    scope += f"{kind.name}."
    yield from _assignments(kind.body, scope, kind)
    for each in kind.body if kind.decorator_list else ():
        if isinstance(each, ast.AnnAssign) and isinstance(each.target, ast.Name):
            yield _Assignment(scope + each.target.id, OUTER, None, kind)


def _of_function(function: Any, scope: str) -> Iterator[_Assignment]:
    sets_up = function.name == "__init__"
    scope += "" if sets_up else f"{function.name}."
    arguments = function.args
    for each in arguments.posonlyargs + arguments.args + arguments.kwonlyargs:
        if each.arg not in ("self", "cls"):
            rank = OUTER if sets_up else LOCAL
            yield _Assignment(scope + each.arg, rank, ast.Name(each.arg), function)
    yield from _assignments(function.body, scope, function)


def _targets(statement: ast.stmt) -> Iterator[ast.expr]:
    targets = list(statement.targets) if isinstance(statement, ast.Assign) else []
    if isinstance(statement, ast.For) or (isinstance(statement, ast.AnnAssign) and statement.value):
        targets = [statement.target]
    for each in targets:
        yield from getattr(each, "elts", [each])


def _named(target: ast.expr, scope: str, owner: Any) -> tuple[str, int] | None:
    """Its path and its rank."""
    is_local = isinstance(owner, _FUNCTIONS)
    if isinstance(target, ast.Name):
        declared = (
            each for each in (ast.walk(owner) if owner else ()) if isinstance(each, ast.Global)
        )
        if owner is None or any(target.id in each.names for each in declared):
            return target.id, TOP_LEVEL
        if is_local and any(target.id == each.arg for each in owner.args.args):
            return None  # an argument, which the function goes on to change
        return scope + target.id, LOCAL if is_local else OUTER
    if not isinstance(target, ast.Attribute) or not isinstance(target.value, ast.Name):
        return None
    if target.value.id != "self":
        return f"{target.value.id}.{target.attr}", LOCAL
    is_set_up = is_local and owner.name == "__init__"
    if is_set_up and not any(target.attr == each.arg for each in owner.args.args):
        return scope + target.attr, OUTER
    return None
