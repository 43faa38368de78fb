"""A run's tables as one string of bytes, with a description of each in plain values.

Up to format 3 they are raw little-endian arrays. From format 4 on the larger ones are packed, and
those that a lean run holds folded are stored just as they are.
"""

import math
import sys
from collections.abc import Iterable, Iterator
from io import BytesIO
from typing import Any

import numpy as np

from simvrt.recording.lean.rounding import Rounded
from simvrt.recording.packing import Array, Packed, Table, unpacked

_WORTH_PACKING = 256  # bytes


def write(table: Table, into: BytesIO, is_running: bool) -> list[Any]:
    """Gives the description, whose first item says how the table is held."""
    if isinstance(table, Rounded):
        parts = [_write_packed(each, into) for each in (table.steps, table.exponents, table.rests)]
        return ["rounded", parts, table.anchors, table.dither]
    if isinstance(table, Packed):
        return ["packed", *_write_packed(table, into)]
    array = unpacked(table)
    if array.nbytes < _WORTH_PACKING:
        return ["raw", *write_raw(array, into)]
    packed = Packed.of(array, is_running or array.ndim == 1)  # as the ticks and the times are
    return ["array", *_write_packed(packed, into)]


def read(descriptions: Iterable[list[Any]], data: bytes) -> Iterator[Table]:
    source = BytesIO(data)
    for form, *details in descriptions:
        if form == "raw":
            yield _read_raw(source, *details)
        elif form == "rounded":
            parts, anchors, dither = details
            steps, exponents, rests = (_read_packed(source, *each) for each in parts)
            yield Rounded(steps, exponents, rests, tuple(anchors), dither)
        else:
            packed = _read_packed(source, *details)
            yield packed if form == "packed" else packed.unpacked()


def write_raw(array: Array, into: BytesIO) -> list[Any]:
    kind = array.dtype.newbyteorder("<")
    into.write(np.asarray(array, kind).tobytes())
    return [array.shape, kind.str]


def _read_raw(source: BytesIO, shape: list[int], kind: str) -> Array:
    data = source.read(math.prod(shape) * np.dtype(kind).itemsize)
    return np.frombuffer(data, kind).reshape(shape).astype(kind[1:])  # a copy, which is aligned


def _write_packed(table: Packed, into: BytesIO) -> list[Any]:
    return [table.shape, table.kind, table.is_running, into.write(table.data)]


def _read_packed(source: BytesIO, shape: list[int], kind: str, running: bool, size: int) -> Packed:
    return Packed(source.read(size), tuple(shape), sys.intern(kind), running)
