"""Pickles a function, with all of the user's code and data that it refers to.

In the pickle, SimPy's classes and the generators are calls that give the run's stand-ins.
"""

import inspect
from collections.abc import Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any, NoReturn

import simpy

from simvrt.adoption import generators, imports, quiet
from simvrt.adoption.patches import current
from simvrt.errors import Unadoptable
from simvrt.execution.introspection.origin import is_users
from simvrt.execution.introspection.syntax import nested
from simvrt.execution.isolation.strays import GLOBAL_GENERATORS
from simvrt.execution.shipping import Pickler

_KINDS = {each.__mro__[2]: each for each in generators.StandIn.__subclasses__()}
_GENERATORS = tuple(_KINDS)
_OF_A_CLOCK = simpy.Environment, simpy.Event, simpy.Resource, simpy.Store, simpy.Container


class Copier(Pickler):
    """It notes the `functions` that it meets, their `files`, and the `names` in their code."""

    def __init__(self, modules: Mapping[str, ModuleType]) -> None:
        super().__init__(modules)
        self.files: set[str] = set()
        self.names: set[str] = set()
        self.functions: list[FunctionType] = []
        self._generators = 0

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionType) and is_users(value):
            self.functions.append(value)
        if type(value) is CodeType:
            self.files.add(value.co_filename)
            self.names.update(name for code in nested(value) for name in code.co_names)
        if isinstance(value, _OF_A_CLOCK):
            return _Leftover, ()
        return self._as_stand_in(value) or super().reducer_override(value)

    def _as_stand_in(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and value.__name__ in imports.MODULES:
            return _module, (value.__name__,)
        if id(value) in imports.HOMES:
            return _attribute, imports.HOMES[id(value)]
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


class _Leftover:
    """Of a simulation outside the run. The function may well make another in its place."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(name)
        raise Unadoptable(
            "The function uses a SimPy environment, or something on one, that was made outside it. "
            "Make that inside the function, or adopt the whole script."
        )


def _module(name: str) -> ModuleType:
    return current().imports.module(name)  # type: ignore[no-any-return]


def _attribute(module: str, name: str) -> Any:
    return getattr(_module(module), name)


def _global_generator(kind: type) -> Any:
    return current().generators.the_global(kind)


def _generator(kind: type, name: str) -> Any:
    return current().generators.named(kind, name)
