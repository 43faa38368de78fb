"""Code that is adopted from a function in memory, as in a notebook.

The function is pickled with all of the user's code and data that it refers to, and each run loads
a copy. In the pickle, SimPy's classes and the generators are calls that give the run's stand-ins.
"""

import ast
import inspect
import linecache
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import simpy

from simvrt.adoption import arguments, generators, imports, quiet
from simvrt.adoption.constants import with_part
from simvrt.adoption.patches import Halt, current
from simvrt.adoption.program import Program, Result
from simvrt.adoption.takeover import Takeover
from simvrt.adoption.targets import not_a_run
from simvrt.errors import UsageError, unknown
from simvrt.execution.introspection.origin import is_users
from simvrt.execution.introspection.syntax import nested
from simvrt.execution.isolation.strays import GLOBAL_GENERATORS
from simvrt.execution.shipping import Pickler, by_value, users_modules

_KINDS = {each.__mro__[2]: each for each in generators.StandIn.__subclasses__()}
_GENERATORS = tuple(_KINDS)


class Function(Program):
    def __init__(self, function: Callable[..., Any]) -> None:
        plain = _plain(function)
        self.name = plain.__name__
        if inspect.isgeneratorfunction(plain):
            raise UsageError(not_a_run(self.name))
        package = str(plain.__module__).partition(".")[0]
        self.packages = frozenset() if is_users(plain) else frozenset({package})
        modules = users_modules() | {
            name: each for name, each in sys.modules.items() if name.split(".")[0] in self.packages
        }
        pickler = _Pickler(modules)
        try:
            with by_value(modules):
                self._payload = pickler.dumps(function)
        except Exception as error:
            raise UsageError(
                f"{self.name} refers to something of which a run cannot get a fresh copy "
                f"({error}). Make that inside the function, or adopt it from its file, as "
                f"'FILE.py:{self.name}'."
            ) from None
        self.texts = {file: "".join(linecache.getlines(file)) for file in pickler.files}
        imported = {name.partition(".")[0] for name in pickler.names} - {"__main__"}
        self._modules = [name for name in modules if name.partition(".")[0] in imported]
        self._arguments = arguments.names_of(function)
        parameters = inspect.signature(function).parameters.values()
        self._takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
        self._constants = sorted(
            name
            for name in pickler.names & plain.__globals__.keys()
            if not inspect.isroutine(plain.__globals__[name])
        )
        self._derived = dict(
            _derived(self.texts.get(plain.__code__.co_filename, ""), pickler.names)
        )

    def check(self, params: Mapping[str, Any]) -> None:
        for name in params.keys() - self._arguments:
            first = name.partition(".")[0]
            if first not in self._constants and not self._takes_any:
                raise unknown("argument or constant", name, self._arguments + self._constants)
            if name in self._derived:
                raise UsageError(
                    f"{self._derived[name]} was computed from {name} when the module was loaded, "
                    f"and would not follow it. Adopt the function from its file, as "
                    f"'FILE.py:{self.name}'."
                )

    def plan(self, rehearse: Callable[[Callable[[Takeover], Any]], Any], params: Any) -> None:
        rehearse(lambda takeover: self._call(takeover, params))

    def run(self, takeover: Takeover, params: Mapping[str, Any]) -> Result:
        call, code = self._call(takeover, params)
        with suppress(Halt):
            return Result(call(), code)
        return Result()

    def how_to_name(self, function: str) -> str:
        return f"sv.adopt({function})" if function.isidentifier() else f"'FILE.py:{function}'"

    def _call(self, takeover: Takeover, params: Mapping[str, Any]) -> tuple[Any, CodeType]:
        for name in self._modules:  # so that an import inside the function loads them anew
            takeover.show_module(name, None)
        function = pickle.loads(self._payload)
        takeover.imports.look_at_libraries()
        space = _plain(function).__globals__
        takeover.spaces.insert(0, space)
        others = {}
        for name in params.keys() - self._arguments:
            if name.partition(".")[0] in self._constants:
                with_part(space, name, params[name], name)
            else:
                others[name] = params[name]
        try:
            call = arguments.call(partial(function, **others), params, space)
        except arguments.Unfilled as error:
            raise error.as_error(self.name) from None
        return call, _plain(function).__code__


def _plain(function: Any) -> FunctionType:
    """The function of Python that a call comes to first."""
    given = function
    while not isinstance(function, FunctionType):
        inner = getattr(function, "__func__", None) or getattr(function, "__wrapped__", None)
        inner = function.func if isinstance(function, partial) else inner
        is_own = callable(function) and is_users(type(function))
        function = inner or (type(function).__call__ if is_own else None)
        if function is None:
            raise UsageError(f"sv.adopt takes a function or the path of a script, not {given!r}.")
    return inspect.unwrap(function)  # type: ignore[no-any-return]


def _derived(text: str, used: set[str]) -> Iterator[tuple[str, str]]:
    """The constants from which the file computes something that is `used`, each with that."""
    with suppress(SyntaxError):
        body = ast.parse(text).body
        body += [each for node in body if isinstance(node, ast.ClassDef) for each in node.body]
        for node in body:
            name, values = "", []
            if isinstance(node, ast.FunctionDef):
                name, values = f"A default of {node.name}", [node.args]
            elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
                name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
                values = [node.value] if name in used else []  # type: ignore[list-item]
            for each in (each for value in values for each in ast.walk(value)):
                if isinstance(each, ast.Name | ast.Attribute):
                    yield ast.unparse(each), name


class _Pickler(Pickler):
    """It notes the `files` of the code that it meets, and the `names` in that code."""

    def __init__(self, modules: Mapping[str, ModuleType]) -> None:
        super().__init__(modules)
        self.files: set[str] = set()
        self.names: set[str] = set()
        self._generators = 0

    def reducer_override(self, value: Any) -> Any:
        if type(value) is CodeType:
            self.files.add(value.co_filename)
            self.names.update(name for code in nested(value) for name in code.co_names)
        if isinstance(value, simpy.Environment):
            raise pickle.PicklingError("a SimPy environment that was made outside it")
        return self._as_stand_in(value) or super().reducer_override(value)

    def _as_stand_in(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and value.__name__ in imports.MODULES:
            return _module, (value.__name__,)
        if id(value) in imports.homes():
            return _attribute, imports.homes()[id(value)]
        if isinstance(value, _GENERATORS):
            kind = next(ours for theirs, ours in _KINDS.items() if isinstance(value, theirs))
            if any(value is each for each in GLOBAL_GENERATORS.values()):
                return _global_generator, (kind,)
            self._generators += 1
            return _generator, (kind, f"generator {self._generators}")
        owner = getattr(value, "__self__", None) if inspect.isroutine(value) else None
        if isinstance(owner, _GENERATORS):
            return getattr, (owner, value.__name__)
        is_code = isinstance(value, FunctionType | type)
        home = value.__module__ if is_code else type(value).__module__
        if quiet.is_for_plots(value.__name__ if isinstance(value, ModuleType) else home):
            return getattr, (quiet.INERT, "anything")
        return None


def _module(name: str) -> ModuleType:
    return current().imports.module(name)  # type: ignore[no-any-return]


def _attribute(module: str, name: str) -> Any:
    return getattr(_module(module), name)


def _global_generator(kind: type) -> Any:
    return current().generators.the_global(kind)


def _generator(kind: type, name: str) -> Any:
    return current().generators.named(kind, name)
