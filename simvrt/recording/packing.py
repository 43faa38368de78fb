"""Tables that are compressed without loss, and unpacked each time that they are read."""

import math
import sys
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Holder = TypeVar("Holder")

_OWN_CODE = 128  # bytes in a plane, from which a Huffman code of its own pays for itself


class Folded(ABC):
    """Stands for an array."""

    __slots__ = ()

    @abstractmethod
    def unpacked(self) -> Array: ...


Table: TypeAlias = Array | Folded


@dataclass(frozen=True, slots=True)
class Packed(Folded):
    """Column by column: a bit for each number that is not 0, and then the bytes of those numbers.

    Their first bytes come together, then their second, and so on, since the high ones hardly vary.
    Of a table that `is_running`, as totals are, it holds the changes in the numbers' bit patterns.
    """

    data: bytes
    shape: tuple[int, ...]
    kind: str  # as numpy writes it, and little-endian
    is_running: bool

    @classmethod
    def of(cls, array: Array, is_running: bool = False) -> Self:
        kind = array.dtype.newbyteorder("<")
        bits = np.ascontiguousarray(array.T, kind).ravel().view(f"<u{kind.itemsize}")
        if is_running:
            bits = np.concatenate([bits[:1], bits[1:] - bits[:-1]], dtype=bits.dtype)
        is_used = bits != 0
        planes = bits[is_used].view(np.uint8).reshape(-1, kind.itemsize).T
        data = _deflated([np.packbits(is_used), *planes])
        return cls(data, array.shape, sys.intern(kind.str), is_running)

    def unpacked(self) -> Array:
        kind, count = np.dtype(self.kind), math.prod(self.shape)
        raw = np.frombuffer(zlib.decompress(self.data, -zlib.MAX_WBITS), np.uint8)
        used = np.unpackbits(raw, count=count).view(bool).nonzero()
        planes = raw[(count + 7) // 8 :].reshape(kind.itemsize, -1)
        bits = np.zeros(count, f"<u{kind.itemsize}")
        bits[used] = planes.T.copy().view(bits.dtype).ravel()
        if self.is_running:
            bits.cumsum(out=bits)
        return bits.view(kind).reshape(self.shape[::-1]).T.astype(self.kind[1:], order="C")


def _deflated(planes: list[Array]) -> bytes:
    """A search for more than runs of one byte takes longer, and gains next to nothing."""
    deflater, parts = zlib.compressobj(wbits=-zlib.MAX_WBITS, strategy=zlib.Z_RLE), []
    for plane in planes:
        parts.append(deflater.compress(plane.tobytes()))
        if len(plane) >= _OWN_CODE:
            parts.append(deflater.flush(zlib.Z_BLOCK))
    return b"".join([*parts, deflater.flush()])


@dataclass(frozen=True, slots=True)
class _Derived(Folded):
    source: Folded
    function: Callable[[Array, Array], Array]
    rows: Array

    def unpacked(self) -> Array:
        return self.function(self.source.unpacked(), self.rows)


def derived(table: Table, function: Callable[[Array, Array], Array], rows: Array) -> Table:
    """`function(table, rows)`, which for a folded table is put off until it is read."""
    return _Derived(table, function, rows) if isinstance(table, Folded) else function(table, rows)


@dataclass(frozen=True, slots=True)
class _Wrapped(Folded):
    array: Array

    def unpacked(self) -> Array:
        return self.array


def folded(table: Table) -> Folded:
    """An array is only wrapped, so that what is `derived` from it takes no room."""
    return table if isinstance(table, Folded) else _Wrapped(table)


def rows_of(array: Array, rows: Array) -> Array:
    chosen: Array = array[rows]
    return chosen


def on_grid(ticks: Array, width: float) -> Array:
    """Which edges a grid of this width keeps. The two ends of the run always stay."""
    keep: Array = ticks % width == 0
    keep[0] = keep[-1] = True
    return keep


def shared(edges: Array) -> Array:
    """An equal row of numbers, which cannot be changed. Runs with the same grid get one copy."""
    return _row(edges.tobytes(), edges.dtype.str)


@lru_cache(maxsize=256)
def _row(data: bytes, kind: str) -> Array:
    return np.frombuffer(data, kind)


def unpacked(table: Table) -> Array:
    return table.unpacked() if isinstance(table, Folded) else table


class _Field:
    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, holder: object, _: type) -> Any:
        return self if holder is None else unpacked(vars(holder)[self._name])

    def __set__(self, holder: object, table: Table) -> None:
        vars(holder)[self._name] = table


def foldable(*names: str) -> Callable[[type[Holder]], type[Holder]]:
    """Lets these fields of a dataclass hold folded tables, which read as arrays."""

    def decorate(cls: type[Holder]) -> type[Holder]:
        for name in names:
            setattr(cls, name, _Field(name))
        return cls

    return decorate


def held(holder: object, name: str) -> Table:
    """That field as it is, folded or not."""
    table: Table = vars(holder)[name]
    return table


def changed(holder: Holder, **changes: Any) -> Holder:
    """As `dataclasses.replace`, which would unpack every table."""
    return type(holder)(**vars(holder) | changes)
