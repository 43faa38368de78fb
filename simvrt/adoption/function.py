"""Code that is adopted from a function in memory, as in a notebook. Each run loads a copy of it."""

import inspect
import linecache
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

from simvrt.adoption import arguments, history
from simvrt.adoption.copies import Copier
from simvrt.adoption.patches import Halt, Patches
from simvrt.adoption.program import Program, Result, ending_at_exit
from simvrt.adoption.settings import set_part
from simvrt.adoption.takeover import Takeover
from simvrt.adoption.targets import not_a_run
from simvrt.errors import UsageError, unknown
from simvrt.execution.introspection.origin import is_users
from simvrt.execution.shipping import by_value, users_modules


class Function(Program):
    """It may also be a class, or a class's method, which is then called on a new object."""

    def __init__(self, given: Any) -> None:
        target, self._method = _split(given)
        function = getattr(target, self._method) if self._method else target
        plain = _plain(function)
        self.name = plain.__qualname__.rpartition(">.")[2] if self._method else plain.__name__
        if inspect.isgeneratorfunction(plain):
            raise UsageError(not_a_run(self.name))
        package = str(plain.__module__).partition(".")[0]
        self.packages = frozenset() if is_users(plain) else frozenset({package})
        modules = users_modules() | {
            name: each for name, each in sys.modules.items() if name.split(".")[0] in self.packages
        }
        copier = self._copy(target, modules)
        self.texts = {file: "".join(linecache.getlines(file)) for file in copier.files}
        past = history.History(copier.functions)
        if empty := list(past.filled_by_earlier_calls()):
            with Patches() as patches:
                for holder, name, value in empty:
                    patches.set(holder, name, value)
                self._copy(target, modules)
        self._fixed = dict(past.with_consequences(copier.names))
        imported = {name.partition(".")[0] for name in copier.names} - {"__main__"}
        self._modules = [name for name in modules if name.partition(".")[0] in imported]
        callables = [target, partial(function, None)] if self._method else [target]
        self._arguments = [name for each in callables for name in arguments.names_of(each)]
        parameters = inspect.signature(function).parameters.values()
        self._takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
        self._constants = sorted(_constants(plain.__globals__, copier.names, self._takes_any))

    def check(self, params: Mapping[str, Any]) -> None:
        for name in params.keys() - self._arguments:
            if name.partition(".")[0] not in self._constants:
                if not self._takes_any:
                    raise unknown("argument or constant", name, self._arguments + self._constants)
            elif cause := self._fixed.get(name) or self._fixed.get(name.rpartition(".")[2]):
                raise UsageError(
                    f"{cause} was computed from {name} beforehand, and would not follow it. Make "
                    "it an argument of the function, or adopt that from its file, as "
                    f"'FILE.py:{self.name}'."
                )

    def plan(self, rehearse: Callable[[Callable[[Takeover], Any]], Any], params: Any) -> None:
        rehearse(lambda takeover: self._call(takeover, params))

    def run(self, takeover: Takeover, params: Mapping[str, Any]) -> Result:
        call, code = self._call(takeover, params)
        with suppress(Halt), ending_at_exit():
            return Result(call(), code)
        return Result()

    def how_to_name(self, function: str) -> str:
        return f"sv.adopt({function})"

    def _copy(self, target: Any, modules: Mapping[str, ModuleType]) -> Copier:
        copier = Copier(modules)
        try:
            with by_value(modules):
                self._payload = copier.dumps(target)
        except Exception as error:
            raise UsageError(
                f"{self.name} refers to something of which a run cannot get a fresh copy "
                f"({error}). Make that inside the function, or adopt it from its file, as "
                f"'FILE.py:{self.name}'."
            ) from None
        return copier

    def _call(self, takeover: Takeover, params: Mapping[str, Any]) -> tuple[Any, CodeType]:
        for name in self._modules:  # so that an import inside the function loads them anew
            takeover.show_module(name, None)
        target = pickle.loads(self._payload)
        takeover.imports.look_at_libraries()
        plain = _plain(getattr(target, self._method) if self._method else target)
        takeover.spaces.insert(0, space := plain.__globals__)
        for name in params.keys() - self._arguments:
            if name.partition(".")[0] in self._constants:
                set_part(space, name, params[name], name)
            else:
                target = partial(target, **{name: params[name]})
        return arguments.call_of_run(target, self._method, params, space), plain.__code__


def _split(given: Any) -> tuple[Any, str]:
    """Into a class and its method; or the function itself, and ""."""
    if isinstance(given, type) and is_users(given):
        return given, "run" if hasattr(given, "run") else "__init__"
    if isinstance(given, FunctionType) and arguments.names_of(given)[:1] == ["self"]:
        kind = given.__globals__.get(given.__qualname__.rpartition(".")[0])
        if isinstance(kind, type):
            return kind, given.__name__
    return given, ""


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


def _constants(space: Mapping[str, Any], used: set[str], only_capitals: bool) -> Iterator[str]:
    """Where the function takes any keyword, a name in small letters is one of those."""
    for name in used & space.keys():
        is_code = isinstance(space[name], ModuleType | type)
        is_data = is_users(space[name]) if is_code else not inspect.isroutine(space[name])
        if is_data and (is_code or name.isupper() or not only_capitals):
            yield name
