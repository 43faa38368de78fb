"""A value as the Python code that makes it, for the call that repeats a study."""

import math
from typing import Any

import numpy as np

from simvrt import models, streams
from simvrt.adoption.model import Adopted
from simvrt.models.schedule import Schedule
from simvrt.recording.moments import Count
from simvrt.streams.distribution import Affine

LEFT_OUT = "..."
_LONGEST = 20_000  # characters


def as_code(value: Any) -> str:
    """`...` stands for what is too long to show, or has no such code."""
    code = _code(value)
    return code if len(code) <= _LONGEST else LEFT_OUT


def _code(value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    value = value.plain if isinstance(value, streams.Distribution) else value
    kind = type(value)
    if kind is float and not math.isfinite(value):
        return f"float('{value}')"
    if kind in (int, float, str, bool, range, type(None)):
        return repr(value)
    if kind is list:
        return f"[{', '.join(map(_code, value))}]"
    if kind is tuple:
        items = ", ".join(map(_code, value))
        return f"({items},)" if len(value) == 1 else f"({items})"
    if kind is dict:
        return f"{{{', '.join(f'{_code(key)}: {_code(each)}' for key, each in value.items())}}}"
    if isinstance(value, Count | streams.Sampling):
        return f"sv.{value!r}"
    if kind is Adopted:
        return repr(value)
    if kind is Schedule:
        table = dict(zip(value.times, value.values, strict=True))
        return f"sv.Schedule({_code(table)}, cycle={_code(value.cycle)})"
    if kind is Affine:
        base = _code(value.base)
        return base if base == LEFT_OUT else str(value.around(base))
    if isinstance(value, streams.Distribution) and kind is getattr(streams, kind.__name__, None):
        shown = (f"{name}={_code(each)}" for name, each in value.parameters.items())
        return f"sv.{kind.__name__}({', '.join(shown)})"
    name = getattr(value, "__name__", "")
    if callable(value) and name.isidentifier():
        return f"sv.models.{name}" if getattr(models, name, None) is value else name
    return LEFT_OUT
