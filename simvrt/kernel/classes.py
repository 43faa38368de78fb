"""The classes of a tally or a counter, such as "urgent" and "minor", and their names."""

from collections.abc import Callable
from enum import Enum
from numbers import Integral, Real
from typing import Any, Generic, TypeVar

import numpy as np

from simvrt.errors import UsageError

Kind = TypeVar("Kind")

MOST_CLASSES = 400  # a class for each day of a year still fits


class Classes(Generic[Kind]):
    """Gives each class a monitor of its own, which it has `make` when the class is first seen."""

    def __init__(self, name: str, make: Callable[[str], Kind]) -> None:
        self._name, self._make = name, make
        self._by_label: dict[Any, Kind] = {}
        self._by_name: dict[str, Kind] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """The copy of a monitor is not recorded, and so has no classes."""
        return type(None), ()

    def monitor(self, label: Any) -> Kind:
        try:
            return self._by_label[type(label), label]  # True equals 1, but has another name
        except (KeyError, TypeError):  # a label that cannot be hashed is refused below
            name = f"{self._name}[{self._text(label)}]"
        if name not in self._by_name:
            if len(self._by_name) == MOST_CLASSES:
                raise UsageError(
                    f"{self._name!r} was given over {MOST_CLASSES} classes, the last of them "
                    f"by={label!r}. A class is a kind that many share: for the hour of a day in "
                    "minutes, give by=int(now // 60) % 24."
                )
            self._by_name[name] = self._make(name)
        self._by_label[type(label), label] = self._by_name[name]
        return self._by_name[name]

    def _text(self, label: Any) -> str:
        """Equal labels, such as 9 and 9.0, have one text, which is the same in every run."""
        if isinstance(label, Enum):
            return str(label.name)
        if isinstance(label, str | bool | np.bool_):
            return str(label)
        if isinstance(label, Integral):
            return str(int(label))
        if isinstance(label, Real) and label == label:
            return f"{float(label) + 0:.12g}"
        if isinstance(label, tuple):
            return ", ".join(map(self._text, label))
        raise UsageError(
            f"{self._name!r} was given by={label!r}. A class is named by a text, a number that is "
            "not NaN, a member of an enum, or a tuple of those."
        )


def family_of(output: str) -> str | None:
    """For the output of a class, that of all classes: `wait[minor].p90` gives `wait.p90`."""
    opening, closing = output.find("["), output.rfind("]")
    return output[:opening] + output[closing + 1 :] if 0 < opening < closing else None


def class_of(output: str) -> tuple[str, str]:
    """Of an output that has a family: `wait[minor].p90` gives `wait` and `minor`."""
    monitor, _, label = output[: output.rfind("]")].partition("[")
    return monitor, label
