"""The variables in a file that a parameter can set, and the change to its code that sets them.

A variable is known by a path: `SERVERS`, `g.nurses` for that of a class or of its objects,
`main.servers` for that of a function, `config.SERVERS` for that of a module. Wherever the code
gives it a new value before the clock starts, it gets the parameter's. So whatever is computed from
it follows.
"""

import ast
import dis
from collections.abc import Collection, Iterable, Iterator
from types import CodeType
from typing import Any, NamedTuple

from simvrt.errors import UsageError, unknown
from simvrt.execution.introspection.syntax import nested

HOOK = "__simvrt__"  # the global by which the changed code reaches its run
_READS = "LOAD_GLOBAL", "LOAD_NAME", "LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM", "LOAD_CONST"
_FUNCTIONS = ast.FunctionDef, ast.AsyncFunctionDef


class Variable(NamedTuple):
    path: str
    rank: int  # the lowest is meant by a short name; with `LOCAL` the path must be given
    is_plain: bool  # whether to offer it to a user who has mistyped a name


TOP_LEVEL, OUTER, LOCAL = 1, 2, 3


class _Assignment(NamedTuple):
    """Of a variable, by a statement. A function assigns its arguments, and a class its fields."""

    path: str
    rank: int
    target: ast.expr | None  # None for the field of a dataclass
    statement: Any
    is_shared: bool = False  # whether the variable outlasts the function that assigns it


def variables(tree: ast.Module, module: str) -> list[Variable]:
    prefix = f"{module}." if module else ""
    return [
        Variable(
            prefix + each.path, max(each.rank, OUTER if module else 0), _is_plain(each.statement)
        )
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
    offered = (each for each in known if each.rank < LOCAL and each.is_plain)
    shown = (each.path if each.rank else each.path.rpartition(".")[2] for each in offered)
    raise unknown("argument or constant", name, dict.fromkeys(shown))


def with_settings(
    tree: ast.Module, module: str, paths: Collection[str], keys: Collection[str]
) -> None:
    """Changes the tree, so that its hook gives each of these variables its value.

    The hook is also told of any other assignment to an attribute or an item with one of the `keys`.
    """
    prefix = f"{module}." if module else ""
    blocks = {id(each): block for block in _blocks(tree) for each in block}

    def follow(statement: Any, target: ast.expr, call: str) -> None:
        text = ast.unparse(target)
        setting = parsed_at(f"{text} = {HOOK}.{call}, {text})", statement)
        if isinstance(statement, (*_FUNCTIONS, ast.For)):
            statement.body.insert(0, setting)
        else:
            block = blocks[id(statement)]
            block.insert(block.index(statement) + 1, setting)

    assignments = [e for e in _assignments(tree.body, "", None) if prefix + e.path in paths]
    for statement in [each for each in ast.walk(tree) if isinstance(each, ast.stmt)]:
        for target in _targets(statement):
            if (key := _key_of(target)) in keys and not _changes(statement, target):
                follow(statement, target, f"item({ast.unparse(target.value)}, {key!r}")  # type: ignore[attr-defined]
    for path, _, variable, statement, is_shared in assignments:
        if variable is None:
            field = parsed_at(f"{HOOK}.field({prefix + path!r})", statement).value
            statement.decorator_list.insert(0, field)
        elif not _changes(statement, variable):
            if (
                isinstance(statement, ast.Assign)
                and _asks(statement)
                and statement.targets == [variable]
            ):
                statement.value = parsed_at("None", statement).value
            follow(statement, variable, f"value({prefix + path!r}, {is_shared}")


def is_read(name: str, codes: Iterable[CodeType]) -> bool:
    """Whether any of this code may read a global, or an attribute, of that name."""
    steps = (step for each in codes for code in nested(each) for step in dis.get_instructions(code))
    return any(step.argval == name and step.opname in _READS for step in steps)


def _changes(statement: ast.stmt, target: ast.expr) -> bool:
    """As `hours = hours * 60` and `stock = stock - 1` do, which give no new value."""
    value, text = getattr(statement, "value", None), ast.unparse(target)
    named = (each for each in ast.walk(value) if isinstance(each, type(target))) if value else ()
    return any(ast.unparse(each) == text for each in named)


def _asks(statement: ast.stmt) -> bool:
    return any(isinstance(each, ast.Name) and each.id == "input" for each in ast.walk(statement))


def _key_of(target: ast.expr) -> str | None:
    """Of an attribute or an item, whose holder can be looked at again with no effect."""
    if any(isinstance(each, ast.Call) for each in ast.walk(target)):
        return None
    if isinstance(target, ast.Subscript) and isinstance(target.slice, ast.Constant):
        return str(target.slice.value)
    is_others = isinstance(target, ast.Attribute) and ast.unparse(target.value) != "self"
    return target.attr if is_others else None  # type: ignore[attr-defined]


def _is_plain(statement: ast.stmt) -> bool:
    """Whether it looks like a setting, and not like an object or a list to be filled."""
    value = getattr(statement, "value", None)
    is_empty = isinstance(value, ast.List | ast.Dict) and not next(iter(vars(value).values()))
    return not is_empty and (not isinstance(value, ast.Call) or _asks(statement))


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
                    is_others = _key_of(target) is not None
                    yield _Assignment(*found, target, statement, is_others or found[1] == TOP_LEVEL)
            for name in "body", "orelse", "finalbody", "handlers":
                yield from _assignments(getattr(statement, name, []), scope, owner)


def _of_class(kind: ast.ClassDef, scope: str) -> Iterator[_Assignment]:
    scope += f"{kind.name}."
    yield from _assignments(kind.body, scope, kind)
    has_fields = kind.decorator_list or "NamedTuple" in "".join(map(ast.unparse, kind.bases))
    for each in kind.body if has_fields else ():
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
