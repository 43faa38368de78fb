"""Packs an experiment for a worker.

The user's code goes by value, since a worker that imported it would miss what has been set. Where
cloudpickle's copy would behave otherwise than the original, the pickler here steps in.
"""

import csv
import functools
import io
import marshal
import pickle
import sqlite3
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import EnumType
from types import CodeType, FunctionType, GeneratorType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from simvrt.errors import UsageError
from simvrt.execution.experiment import Experiment
from simvrt.execution.introspection.origin import is_users_own
from simvrt.execution.introspection.snapshot import LARGEST_ARRAY
from simvrt.execution.isolation.strays import GLOBAL_GENERATORS
from simvrt.execution.isolation.unseen import Untouchable

CACHED = type(functools.cache(len))
_LOCKS = type(threading.Lock()), type(threading.RLock())
_DATABASE = sqlite3.Connection, sqlite3.Cursor
_OF_A_RUN = "simvrt.kernel.", "simvrt.recording.", "simvrt.models."
_SHOWING = "matplotlib", "seaborn", "tempfile"
_CSV_READER, _CSV_WRITER = type(csv.reader(())), type(csv.writer(io.StringIO()))


def packed(experiments: Mapping[str, Experiment]) -> dict[str, bytes]:
    try:
        with by_value(own := users_modules()):
            return {name: Pickler(own).dumps(each) for name, each in experiments.items()}
    except Exception as error:
        raise UsageError(
            f"The model or its parameters cannot be sent to a worker ({error}). "
            "Create that object inside the model, or use workers=1."
        ) from None


def copier(
    experiments: Mapping[str, Experiment], modules: Mapping[str, ModuleType]
) -> Callable[[], dict[str, Experiment]]:
    """Gives copies of the experiments, with the variables of `modules` as they are now.

    They are for use in this process, so they can share with the original what cannot be copied.
    """
    pickler = _LocalPickler(modules)
    with by_value(modules):
        payload = pickler.dumps(dict(experiments))

    def copy() -> dict[str, Experiment]:
        return dict(_LocalUnpickler(payload, pickler.shared).load())

    return copy


@contextmanager
def by_value(own: Mapping[str, ModuleType]) -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [each for name, each in own.items() if name not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def users_modules() -> dict[str, ModuleType]:
    spaces = {n: vars(each) for n, each in sys.modules.copy().items() if type(each) is ModuleType}
    files = {n: str(each.get("__file__")) for n, each in spaces.items() if each["__name__"] == n}
    return {n: sys.modules[n] for n, f in files.items() if f.endswith(".py") and is_users_own(f)}


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, own: Mapping[str, ModuleType]) -> None:
        self._file, self._own = io.BytesIO(), own
        super().__init__(self._file)
        # A module and its functions must share one dict, or `shop.RATE = 2` would not reach them.
        self._modules = {
            each: _Call(_empty_module, name, each.__package__, vars(each).get("__file__"))
            for name, each in own.items()
        }
        for module, copy in self._modules.items():
            self.globals_ref[id(vars(module))] = _Call(vars, copy)

    def dumps(self, value: object) -> bytes:
        self.dump(value)
        return self._file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        for name, generator in GLOBAL_GENERATORS.items():
            if value is generator:  # with a copy, as in a scipy law, every worker would draw alike
                return _global_generator, (name,)
        if type(value) is CodeType:  # cloudpickle may drop the file's name, which messages need
            return marshal.loads, (marshal.dumps(value),)
        if type(value) is ModuleType and value in self._modules:
            members = {key: each for key, each in vars(value).items() if key != "__builtins__"}
            return _itself, (self._modules[value],), members, None, None, _fill
        if type(value) is CACHED and value.__module__ in (*self._own, "__main__"):
            return _cached, (value.__wrapped__, value.cache_parameters())  # else sent by name
        if type(value) is functools.cached_property:  # it may hold a lock
            return type(value), (value.func,), {"attrname": value.attrname}
        found = super().reducer_override(value)
        is_copy = isinstance(value, type) and isinstance(found, tuple) and len(found) == 6
        return _fresh_class(value, *found) if is_copy else found


class _LocalPickler(Pickler):
    def __init__(self, own: Mapping[str, ModuleType]) -> None:
        super().__init__(own)
        self.shared: list[object] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CSV_WRITER):
            return csv.writer, (_Call(io.StringIO),)
        if isinstance(value, io.IOBase) and not value.closed and value.writable():
            return io.StringIO if isinstance(value, io.TextIOBase) else io.BytesIO, ()
        if isinstance(value, (*_LOCKS, io.IOBase)) or is_uncopyable(value) or _left_by_a_run(value):
            return self._share(value)
        if _acts_outside(value):
            return Untouchable, ()
        if isinstance(value, np.ndarray) and value.nbytes > LARGEST_ARRAY:
            view = value.view()
            view.flags.writeable = False
            return self._share(view)
        return super().reducer_override(value)

    def _share(self, value: object) -> tuple[Any, ...]:
        self.shared.append(value)
        return _shared, (len(self.shared) - 1,)


def is_uncopyable(value: object) -> bool:
    """Whether it is an iterator that a copy of the model has to share with the original."""
    if isinstance(value, io.IOBase):
        return not value.closed and not value.writable()
    return isinstance(value, (GeneratorType, _CSV_READER))


def _acts_outside(value: object) -> bool:
    """A copy would add to the user's figures or databases, or remove files as it goes."""
    if isinstance(value, ModuleType):
        home = value.__name__
    else:
        home = (value if isinstance(value, FunctionType) else type(value)).__module__
    showing = str(home).partition(".")[0] in _SHOWING
    return showing or isinstance(value, _DATABASE) or hasattr(type(value), "__del__")


def _left_by_a_run(value: object) -> bool:
    """Such as the clock or a source, which a global variable or an entity in a log may hold."""
    if isinstance(value, type | Experiment):
        return False
    if isinstance(value, FunctionType):
        return "<locals>" in value.__qualname__ and str(value.__module__).startswith(_OF_A_RUN)
    return type(value).__module__.startswith(("simpy.", *_OF_A_RUN))


class _LocalUnpickler(pickle.Unpickler):
    def __init__(self, payload: bytes, shared: list[object]) -> None:
        super().__init__(io.BytesIO(payload))
        self._shared = shared

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _shared.__name__):
            return self._shared.__getitem__
        return super().find_class(module, name)


def _shared(index: int) -> object:
    """Only a name, for which `_LocalUnpickler` puts its own function."""
    raise pickle.UnpicklingError("This copy is for the process that made it.")


class _Call:
    """Loads as the result of this call."""

    def __init__(self, function: Callable[..., Any], *arguments: object) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _empty_module(name: str, package: str | None, file: str | None) -> ModuleType:
    module = ModuleType(name)
    module.__package__, module.__file__ = package, file
    return module


def _global_generator(name: str) -> object:
    return GLOBAL_GENERATORS[name]


def _itself(value: object) -> object:
    return value


def _fill(target: object, members: dict[str, Any]) -> None:
    vars(target).update(members)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _fresh_class(
    kind: type, make: Any, arguments: tuple[Any, ...], state: Any, *rest: Any
) -> tuple[Any, ...]:
    """Without its tracking id, by which loading it would overwrite an earlier copy or itself."""
    members: Mapping[str, Any] = kind.__members__ if isinstance(kind, EnumType) else {}
    attributes = {
        name: {key: each for key, each in vars(member).items() if not key.endswith("_")}
        for name, member in members.items()
    }
    untracked = *arguments[:-2], None, arguments[-1]
    return make, untracked, (rest[-1], state, attributes), None, None, _fill_class


def _fill_class(kind: Any, state: tuple[Any, Any, dict[str, dict[str, Any]]]) -> None:
    fill, members, attributes = state
    fill(kind, members)
    for name, own in attributes.items():  # what an enum's __init__ set
        _fill(getattr(kind, name), own)
