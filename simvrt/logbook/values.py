"""What the log keeps of a model's objects. It runs none of their code, and keeps none alive."""

import dataclasses
import re
import reprlib
import weakref
from collections import Counter
from collections.abc import Callable
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np

_LONGEST_TEXT = 60


class Values(reprlib.Repr):
    """`known` gives what stands for a value, such as the entity of a process, or else None."""

    def __init__(self, known: Callable[[object], object]) -> None:
        super().__init__()
        self.maxstring, self._known = _LONGEST_TEXT, known
        self._names: dict[int, tuple[Callable[[], object], str]] = {}  # by the object's id
        self._counts: Counter[str] = Counter()

    def shown(self, value: object) -> object:
        """As it is now, since the model may change it later."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, Real | str):
            return value
        return self._known(value) or self.repr(value)

    def repr_instance(self, x: Any, level: int) -> str:
        if isinstance(x, np.ndarray | np.generic):
            return self.repr1(x.ravel()[: self.maxlist + 1].tolist() if x.ndim else x.item(), level)
        if x is None or isinstance(x, Real | Enum):
            return str(x)
        if level > 0 and (fields := _fields(x)):
            parts = (f"{name}={self.repr1(each, level - 1)}" for name, each in fields.items())
            return f"{type(x).__name__}({', '.join(parts)})"
        return self._name(x)

    def _name(self, item: object) -> str:
        """That of its class, with its own `name` or `id`, or else a number."""
        own, kind = getattr(item, "__dict__", {}), type(item).__name__
        for label in own.get("name"), own.get("id"):
            if isinstance(label, str | int):
                return f"{kind} {label}"
        if id(item) not in self._names:
            self._counts[kind] += 1
            self._names[id(item)] = self._reference(item), f"{kind} {self._counts[kind]}"
        return self._names[id(item)][1]

    def _reference(self, item: object) -> Callable[[], object]:
        """Another object may get its id once it is gone."""
        key = id(item)
        try:
            return weakref.ref(item, lambda _: self._names.pop(key, None))
        except TypeError:
            return lambda: item


def _fields(x: Any) -> dict[str, object]:
    """Of a named tuple, or a dataclass with no more than a line can hold."""
    if isinstance(x, tuple):
        return dict(zip(getattr(type(x), "_fields", ()), x, strict=False))
    is_small = dataclasses.is_dataclass(x) and len(dataclasses.fields(x)) <= 4
    own = getattr(x, "__dict__", {})
    return {f.name: own[f.name] for f in dataclasses.fields(x) if f.name in own} if is_small else {}


def without_addresses(text: str) -> str:
    """They would differ from one run to the next."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text)
