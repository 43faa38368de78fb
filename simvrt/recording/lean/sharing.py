"""One copy of the names and the grids that runs have in common.

A record that comes from a worker or a store has its own, which outweigh a lean run's numbers.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

from simvrt.recording.outlines import Outlines
from simvrt.recording.packing import changed, shared
from simvrt.recording.record import FULL_RUNS, Record, Sections

Value = TypeVar("Value")

_REMEMBERED = 1024  # of each kind; runs that meet different parts of a model have different names


def sharing(record: Record) -> Record:
    """An equal record. Those of a small study are not worth the time."""
    if record.run < FULL_RUNS:
        return record
    slices, trail = record.slices, record.trail
    return replace(
        record,
        outputs=_by_name(record.outputs),
        kinds=_dict(tuple(record.kinds.items())),
        quantiles=_dict(tuple(record.quantiles.items())),
        inputs=_by_name(record.inputs),
        draws=_by_name(record.draws),
        waiting=_by_name(record.waiting),
        slices=_with_shared(slices, "outputs", "variables", "controls"),
        trail=trail and _with_shared(trail, "variables", "kinds"),
        sections=record.sections and _sections(record.sections),
    )


def _with_shared(holder: Value, *fields: str) -> Value:
    names = {field: _names(getattr(holder, field)) for field in fields}
    grids = {field: shared(getattr(holder, field)) for field in ("ticks", "times")}
    return changed(holder, **names, **grids)


def _sections(sections: Sections) -> Sections:
    own = Outlines.of(sections.outlines)
    outlines = replace(own, names=_names(own.names), sections=_names(own.sections))
    return Sections(shared(sections.ticks), outlines, _names(sections.timed))


def _by_name(values: dict[str, Value]) -> dict[str, Value]:
    return {_name(name): value for name, value in values.items()}


@lru_cache(maxsize=_REMEMBERED)
def _dict(items: tuple[tuple[str, Any], ...]) -> dict[str, Any]:
    return dict(items)


@lru_cache(maxsize=_REMEMBERED)
def _names(names: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(_name, names))


@lru_cache(maxsize=16 * _REMEMBERED, typed=True)
def _name(name: Any) -> Any:
    return name
