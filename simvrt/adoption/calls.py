"""What the text of a file says of each call in it: what it draws, and where its value goes."""

import ast
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from types import CodeType
from typing import NamedTuple

from simvrt.models.stand_ins.generator import GeneratorCore
from simvrt.models.stand_ins.standard import RandomCore

SAMPLERS = frozenset({"sample", "rvs", "draw", "__call__", "__next__"})
_DRAWS = SAMPLERS.union(vars(GeneratorCore), vars(RandomCore), ("rand", "randn", "random_sample"))
_FUNCTIONS = ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda
_COMPREHENSIONS = ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp


class Site(NamedTuple):
    """One call in the user's code."""

    scope: str  # its function, with any class
    label: str  # what it draws
    is_wrapper: bool  # whether its function only hands the value on, as `sample` does
    is_alone: bool  # whether it is that function's only draw


class Variable(NamedTuple):
    """What the value of a call is assigned to."""

    name: str = ""
    keys: tuple[ast.expr, ...] = ()  # under which it lies in there
    is_numbered: bool = False  # as in a list
    is_attribute: bool = False  # of `self`
    is_returned: bool = False


class Calls:
    def __init__(self, text: str) -> None:
        self._tree = ast.Module([], [])
        with suppress(SyntaxError, ValueError):  # as with a notebook's cell that has magics
            self._tree = ast.parse(text)
        nodes = list(ast.walk(self._tree))
        self._parents = {child: node for node in nodes for child in ast.iter_child_nodes(node)}
        calls = sorted((each for each in nodes if isinstance(each, ast.Call)), key=_end)
        self._calls = {_end(each): each for each in calls}
        self._callees = Counter(_last_name(each.func) for each in calls)
        self._functions = {each.name: each for each in nodes if isinstance(each, ast.FunctionDef)}
        imports = (each for each in nodes if isinstance(each, ast.Import))
        self._modules = {name.asname for each in imports for name in each.names}
        self._by_function: dict[ast.AST | None, list[ast.Call]] = {}
        for call in calls:
            self._by_function.setdefault(self._function(call), []).append(call)
        self._sites: dict[ast.Call, Site] = {}
        self._variables: dict[ast.Call, Variable] = {}

    def site(self, code: CodeType, step: int) -> Site:
        line, *_ = position = _position(code, step)
        if (call := self._calls.get(position[1:])) is None:
            label = f"line {line - code.co_firstlineno + 1}"
            return Site(scope_of(code), label, code.co_name in SAMPLERS, True)
        if call not in self._sites:
            self._sites[call] = self._site(call)
        return self._sites[call]

    def variable(self, code: CodeType, step: int) -> Variable:
        if (call := self._calls.get(_position(code, step)[1:])) is None:
            return Variable()
        if call not in self._variables:
            self._variables[call] = self._variable(call)
        return self._variables[call]

    def is_super(self, code: CodeType, step: int) -> bool:
        call = self._calls.get(_position(code, step)[1:])
        return call is not None and _last_name(call.func) == "__init__"

    def is_repeated(self, code: CodeType, step: int) -> bool:
        """Whether what is called there may be called several times."""
        call = self._calls.get(_position(code, step)[1:])
        loops = ast.For, ast.While, *_COMPREHENSIONS
        return call is not None and (
            self._callees[_last_name(call.func)] > 1
            or any(isinstance(each, loops) for each in self._within(call))
        )

    def returned_names(self, code: CodeType) -> list[str]:
        function = self._functions.get(code.co_name)
        returns = (
            each for each in ast.walk(function or self._tree) if isinstance(each, ast.Return)
        )
        found = {
            tuple(_subject(each) for each in node.value.elts)
            for node in returns
            if isinstance(node.value, ast.Tuple | ast.List) and self._function(node) is function
        }
        return list(found.pop()) if len(found) == 1 else []

    def _site(self, call: ast.Call) -> Site:
        function, label = self._function(call), self._label(call)
        draws = [each for each in self._by_function[function] if each is call or _is_draw(each)]
        others = [each for each in self._by_function[function] if _is_like(each, call)]
        alike = [each for each in others if self._label(each) == label]
        if rank := alike.index(call):
            label += f"_{rank + 1}"
        return Site(self._scope(call), label, self._hands_on(call, function), len(draws) == 1)

    def _label(self, call: ast.Call) -> str:
        """The object that is sampled, the helper that is called, or the variable that is set."""
        method, variable = _last_name(call.func), self._variable(call)
        if isinstance(call.func, ast.Attribute) and method in SAMPLERS:
            holder = _last_name(call.func.value)
            if holder not in ("", "self", "random", "rng", *self._modules):
                return holder
        if method == "next" and call.args:
            return _last_name(call.args[0])
        texts = [e.value for e in variable.keys if isinstance(getattr(e, "value", None), str)]  # type: ignore[attr-defined]
        name = texts[-1] if texts else variable.name
        return name if len(name) > 1 and not self._is_argument(call) else method or "draw"

    def _hands_on(self, call: ast.Call, function: ast.AST | None) -> bool:
        if function is None or not isinstance(function, ast.FunctionDef):
            return function is not None
        nodes = [each for each in ast.walk(function) if self._function(each) is function]
        if any(isinstance(each, ast.Yield | ast.YieldFrom) for each in nodes):
            return False
        returned = {_last_name(each.value) for each in nodes if isinstance(each, ast.Return)}
        variable = self._variable(call)
        is_returned = any(isinstance(each, ast.Return) for each in self._within(call))
        is_kept = variable.name in returned - {""}
        return function.name in SAMPLERS or is_returned or is_kept

    def _is_argument(self, call: ast.Call) -> bool:
        """As that of `env.timeout`, whose event is what the variable holds."""
        return any(isinstance(each, ast.Yield) for each in self._within(call))

    def _variable(self, call: ast.Call) -> Variable:
        keys: list[ast.expr] = []
        node: ast.AST = call
        is_numbered = False
        for parent in self._within(call):
            if (target := self._target(node, parent)) is not None:
                while isinstance(target, ast.Subscript):
                    keys.insert(0, target.slice)
                    target = target.value
                is_numbered |= isinstance(parent, ast.Call) and _is_adding(parent)
                is_own = isinstance(target, ast.Attribute) and _last_name(target.value) == "self"
                return Variable(_last_name(target), tuple(keys), is_numbered, is_own)
            if isinstance(parent, ast.Return):
                return Variable(_last_name(keys[0]) if keys else "", is_returned=not keys)
            if isinstance(parent, ast.Dict) and node in parent.values:
                keys[:0] = filter(None, [parent.keys[parent.values.index(node)]])
            keys[:0] = [parent.key] if isinstance(parent, ast.DictComp) else []
            is_numbered |= isinstance(parent, ast.List | ast.ListComp | ast.GeneratorExp)
            node = parent
        return Variable(is_returned=isinstance(self._function(call), ast.Lambda))

    def _target(self, node: ast.AST, parent: ast.AST) -> ast.expr | None:
        """What the `parent` assigns its child to, as far as a name can be had from it."""
        above = self._parents.get(parent)
        if isinstance(parent, ast.Assign):
            return parent.targets[0]
        if isinstance(parent, ast.AnnAssign | ast.AugAssign | ast.NamedExpr):
            return parent.target
        if isinstance(parent, ast.Tuple) and isinstance(above, ast.Assign):
            targets = getattr(above.targets[0], "elts", ())
            pairs = zip(parent.elts, targets, strict=False)
            return next((target for value, target in pairs if value is node), None)
        if isinstance(parent, ast.keyword) and parent.arg:
            return ast.Name(parent.arg)
        if not isinstance(parent, ast.Call) or node not in parent.args:
            return None
        if isinstance(parent.func, ast.Attribute) and _is_adding(parent):
            return parent.func.value
        if _last_name(parent.func) == "setattr":
            return ast.Subscript(ast.Name(""), parent.args[1])
        function = self._functions.get(_last_name(parent.func))
        names = [each.arg for each in function.args.args if each.arg != "self"] if function else []
        pairs = zip(parent.args, map(ast.Name, names), strict=False)
        return next((name for value, name in pairs if value is node), None)

    def _within(self, node: ast.AST) -> Iterator[ast.AST]:
        """The nodes around this one, up to its function."""
        while node in self._parents and not isinstance(node := self._parents[node], _FUNCTIONS):
            yield node

    def _function(self, node: ast.AST) -> ast.AST | None:
        return self._parents.get([node, *self._within(node)][-1])

    def _scope(self, node: ast.AST) -> str:
        function = self._function(node)
        name, holder = getattr(function, "name", ""), self._parents.get(function or node)
        if function and isinstance(holder, ast.ClassDef):
            return f"{holder.name}.{name}".removesuffix(".__init__")
        return name


calls_in = lru_cache(maxsize=64)(Calls)


def _position(code: CodeType, step: int) -> tuple[int, int, int]:
    """The first line of the instruction, and the line and the column at which it ends."""
    line, last, _, column = next(islice(code.co_positions(), step // 2, None))
    return line or code.co_firstlineno, last or 0, column or 0


def _end(call: ast.Call) -> tuple[int, int]:
    return call.end_lineno or 0, call.end_col_offset or 0


def _last_name(node: ast.AST | None) -> str:
    while isinstance(node, ast.Subscript | ast.Call):
        node = node.value if isinstance(node, ast.Subscript) else node.func
    if isinstance(node, ast.Constant):
        return str(node.value or "")
    return str(getattr(node, "attr", None) or getattr(node, "id", ""))


def _subject(node: ast.expr) -> str:
    """As `waits`, of `np.mean(waits)`."""
    while isinstance(node, ast.Call) and len(node.args) == 1:
        node = node.args[0]
    return _last_name(node) if isinstance(node, ast.Name | ast.Attribute) else ""


def _is_adding(call: ast.Call) -> bool:
    return _last_name(call.func) in ("append", "add", "appendleft")


def _is_draw(call: ast.Call) -> bool:
    return _last_name(call.func) in _DRAWS


def _is_like(other: ast.Call, call: ast.Call) -> bool:
    return _is_draw(other) or _last_name(other.func) == _last_name(call.func)


def scope_of(code: CodeType) -> str:
    return code.co_qualname.rpartition("<locals>.")[2].removesuffix(".__init__")
