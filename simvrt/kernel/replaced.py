"""Finds where a program has replaced a method of SimPy's classes, as tracers and monitors do.

The quick classes do not call SimPy's methods, so they have to step aside for such a replacement.
"""

from collections.abc import Iterable
from types import FunctionType
from typing import Any

from simpy.events import Condition, Event, Initialize, Interruption, Process, Timeout
from simpy.resources import base, container, store

_EVENTS = Event, Timeout, Initialize, Interruption, Process, Condition
_PUTS = base.Put, store.StorePut, container.ContainerPut
_GETS = base.Get, store.FilterStoreGet, container.ContainerGet
_SPACES = [vars(kind) for kind in (*_EVENTS, *_PUTS, *_GETS)]  # these views follow any change
_last: list[Any] = [None, True]  # their members, and the answer for those


def is_simpys_own(method: Any) -> bool:
    """Of a function, a bound method, or a class that SimPy binds as a method."""
    function = getattr(method, "__func__", method)
    if isinstance(function, type):
        return function.__module__.startswith("simpy.")
    return str(getattr(function, "__globals__", {}).get("__name__")).startswith("simpy.")


def keep_replacements(instance: Any, core: type, names: Iterable[str]) -> None:
    """Where a method that `core` overrides is not SimPy's own, the instance gets that one."""
    for name in names:
        method = getattr(super(core, instance), name)
        if not is_simpys_own(method):
            setattr(instance, name, method)


def events_are_simpys_own() -> bool:
    """Every run asks, so the answer is kept for as long as the classes' members stay the same."""
    members = [list(space.values()) for space in _SPACES]
    if members != _last[0]:
        functions = (each for own in members for each in own if type(each) is FunctionType)
        _last[:] = members, all(map(is_simpys_own, functions))
    return bool(_last[1])


def set_visibly(instance: object, name: str, value: object) -> None:
    """Also in its `__dict__`, where `mock.patch` looks for a value to put back. C has its own."""
    object.__setattr__(instance, name, value)
    instance.__dict__[name] = value
