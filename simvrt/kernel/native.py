"""The few steps that C does in a way that Python cannot spell.

The plain kernel calls these functions. The compiled kernel calls those of the same names in
`native.pxd` instead, which do the same to the same objects.
"""

import sys
from bisect import bisect_right
from heapq import heappop as pop
from heapq import heappush as push
from inspect import CO_GENERATOR
from operator import attrgetter, itemgetter
from typing import Any

__all__ = [
    "append_row",
    "code_of",
    "doubles",
    "first",
    "hash_of_line",
    "hash_of_lines",
    "hash_of_pair",
    "new",
    "new_float",
    "pop",
    "push",
    "search",
    "send",
]

_FRAMES = 12  # more than in C, since the plain kernel has frames of its own

new: Any = object.__new__
"""`new(cls)` is an instance whose `__init__` has not been called."""

new_float: Any = float.__new__
"""`new_float(cls, x)` is an instance of a subclass of float."""

first: Any = itemgetter(0)
"""`first(items)`, of a sequence that is not empty."""

code_of: Any = attrgetter("gi_code")
"""`code_of(generator)`, which in C raises no audit event."""

append_row: Any = bytearray.extend
"""`append_row(log, row)` adds the bytes of a memoryview to a bytearray."""


def send(generator: Any, value: Any, returned: object) -> Any:
    """What the generator yields next.

    If it ends, that is a `StopIteration`. Only C can give the marker `returned` in place of one
    that has no value, which saves making an exception for each customer.
    """
    return generator.send(value)


def doubles(view: "memoryview[float]") -> "memoryview[float]":
    """Something to index. In C it is a bare pointer, so the caller must keep hold of the view."""
    return view


def search(values: "memoryview[float]", count: int, x: float) -> int:
    """How many of the first `count` values, which are in order, are at most x."""
    return bisect_right(values, x, 0, count)


def hash_of_line(code: Any, offset: int) -> int:
    return hash((id(code), offset))


def calling_frame() -> Any:
    """That which called the caller of this. Compiled code has no frame of its own."""
    return sys._getframe(2)


def hash_of_frame(frame: Any) -> int:
    """Of the instruction that it runs."""
    return 0 if frame is None else hash_of_line(frame.f_code, frame.f_lasti)


def hash_of_pair(first: Any, second: Any) -> int:
    """Of their addresses."""
    return hash((id(first), id(second)))


def hash_of_lines(first: Any, second: Any) -> int:
    """Of the addresses of two objects, and the instructions that run, out to the generator's."""
    frame, parts = sys._getframe(1), [id(first), id(second)]
    for _ in range(_FRAMES):
        parts += id(frame.f_code), frame.f_lasti
        if frame.f_code.co_flags & CO_GENERATOR or frame.f_back is None:
            break
        frame = frame.f_back
    return hash(tuple(parts))
