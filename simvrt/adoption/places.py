"""Stand-ins for SimPy's resources, stores and container, which have their objects recorded."""

import math
import sys
from abc import ABCMeta
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from numbers import Integral
from typing import Any

import simpy

from simvrt.adoption.findings import Findings
from simvrt.adoption.patches import current
from simvrt.adoption.sites import where
from simvrt.errors import UsageError

_MOST = 300  # in a run; each has outputs, and is read at every edge
_METHODS: dict[type, str] = {
    simpy.Resource: "resource",
    simpy.PriorityResource: "priority_resource",
    simpy.PreemptiveResource: "preemptive_resource",
    simpy.Store: "store",
    simpy.FilterStore: "filter_store",
    simpy.PriorityStore: "priority_store",
    simpy.Container: "container",
}


class _Recorded(ABCMeta):
    """Of the stand-ins, and so of the subclasses that the user's code makes of them."""

    def __call__(cls, *given: Any, **named: Any) -> Any:
        make = partial(ABCMeta.__call__, cls, *given, **named)
        return current().places.add(cls, make, given, named)

    def __instancecheck__(cls, instance: object) -> bool:
        return cls.__subclasscheck__(type(instance))

    def __subclasscheck__(cls, other: type) -> bool:
        return _ORIGINALS.get(cls, cls) in other.__mro__

    def __setattr__(cls, name: str, value: object) -> None:
        if cls in _ORIGINALS:  # a script's replacement must reach all, and not outlast its run
            current().findings.patches.set(_ORIGINALS[cls], name, value)
        else:
            super().__setattr__(name, value)


_ORIGINALS: dict[type, type] = {}
STAND_INS = {each: _Recorded(each.__name__, (each,), {}) for each in _METHODS}
_ORIGINALS.update({ours: theirs for theirs, ours in STAND_INS.items()})


class Places:
    """Those of one run."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._count = findings, 0

    def add(self, kind: type, make: Callable[[], Any], given: Any, named: Any) -> Any:
        findings = self._findings
        name, frame = findings.sites.variable(sys._getframe(), findings.setting_up)
        name = name or kind.__name__.lower()
        if findings.has_moved or self._count >= _MOST:
            why = "made after the clock has moved" if findings.has_moved else "too many"
            findings.note("place not adopted", name.replace(".#", ""), why)
            return make()
        name, self._count = findings.unique("place", name), self._count + 1
        place = self._quick(kind, name, given, named)
        if place is None:
            place = make()
            try:
                findings.sim.watch(name, place)
            except UsageError as error:
                findings.note("place not adopted", name, str(error).removesuffix("."))
                return place
        findings.note("place found", name, f"{kind.__name__} at {where(frame)}")
        return place

    def _quick(self, kind: type, name: str, given: Any, named: Any) -> Any:
        """One of simvrt's own class, if that can stand for it."""
        sim, original = self._findings.sim, _ORIGINALS.get(kind)
        arguments = dict(zip(("env", "capacity", "init"), given, strict=False)) | named
        if original is None or arguments.pop("env", None) is not sim.env:
            return None
        capacity = arguments.get("capacity", 1)
        is_whole = isinstance(capacity, Integral) or capacity == math.inf
        if issubclass(original, simpy.Resource) and not is_whole:
            return None
        with suppress(UsageError, TypeError):  # SimPy may take these, or has its own error
            return getattr(sim, _METHODS[original])(name, **arguments)
        return None
