"""A record as JSON and raw little-endian arrays, and back.

Stores hold these names, and the fields of `Input`, `Control`, `Variable`, `Sign` and `Timing` by
position. So a new field goes last, and needs a default for the stores that lack it.
"""

import json
import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, islice, repeat
from typing import Any, NamedTuple

import numpy as np

from simvrt.arrays import Floats, Series, Steps
from simvrt.cautions import Cause, Caution, as_caution
from simvrt.kernel.outline import Outline
from simvrt.recording.news.trail import Column, Log, Trail
from simvrt.recording.record import (
    Control,
    Input,
    Periods,
    Record,
    Sections,
    Slices,
    Timing,
    Variable,
)
from simvrt.recording.signs import Sign

_ARRAYS = {
    "ticks": "<f8",
    "times": "<f8",
    "draws": "<i8",
    "totals": "<f8",
    "states": "<f8",
    "sums": "<f4",
}
_FIELDS = (
    "run",
    "outputs",
    "kinds",
    "quantiles",
    "inputs",
    "draws",
    "pacing",
    "waiting",
    "end_time",
    "idle_time",
    "seconds",
    "stray_generators",
    "cycle",
    "last_change",
    "withdrawn",
    "stuck",
    "preempted",
    "deadlocked",
    "signs",
    "incidental",
)


class Encoded(NamedTuple):
    layout: str  # the names of the variables and controls, which many runs share
    header: str
    arrays: bytes


def encode(record: Record) -> Encoded:
    slices = record.slices
    arrays = [np.asarray(getattr(slices, name), kind) for name, kind in _ARRAYS.items()]
    arrays += [np.asarray(part, "<f8") for series in record.series.values() for part in series]
    parts = {
        "sections": record.sections and _encode_sections(record.sections, arrays),
        "periods": record.periods and _encode_periods(record.periods, arrays),
        "trail": record.trail and _encode_trail(record.trail, arrays),
    }
    header = (
        {name: getattr(record, name) for name in _FIELDS}
        | parts
        | {
            "width": slices.width,
            "sliced": slices.outputs,
            "series": {name: isinstance(series, Steps) for name, series in record.series.items()},
            "shapes": [each.shape for each in arrays],
            "types": [each.dtype.str for each in arrays],
        }
    )
    text = json.dumps(header, default=lambda number: number.item())
    layout = _layout_to_text(slices.variables, slices.controls)
    return Encoded(layout, text, b"".join(each.tobytes() for each in arrays))


def decode(encoded: Encoded) -> Record:
    header, offset, arrays = json.loads(encoded.header), 0, []
    types = header.get("types") or chain(_ARRAYS.values(), repeat("<f8"))
    for kind, shape in zip(types, header["shapes"], strict=False):
        array = np.frombuffer(encoded.arrays, kind, math.prod(shape), offset)
        arrays.append(array.reshape(shape).astype(kind[1:]))  # a copy, which is aligned
        offset += array.nbytes
    variables, controls = _layout_from_text(encoded.layout)
    named = dict(zip(_ARRAYS, arrays, strict=False))
    slices = Slices(
        width=header["width"],
        outputs=tuple(header["sliced"]),
        variables=variables,
        controls=controls,
        **named,
    )
    kept = iter(arrays[len(_ARRAYS) :])
    fields: dict[str, Any] = {name: header[name] for name in _FIELDS if name in header} | {
        "quantiles": {name: tuple(each) for name, each in header["quantiles"].items()},
        "inputs": {name: Input(*each) for name, each in header["inputs"].items()},
        "pacing": tuple(header["pacing"]),
        "deadlocked": tuple(header.get("deadlocked", ())),
        "incidental": tuple(header.get("incidental", ())),
        "stray_generators": tuple(header["stray_generators"]),
        "signs": tuple(map(Sign._make, header.get("signs", ()))),
        "series": {
            name: (Steps if level else Series)(next(kept), next(kept))
            for name, level in header["series"].items()
        },
    }
    if header.get("sections"):
        fields["sections"] = _decode_sections(header["sections"], kept)
    if header.get("periods"):
        fields["periods"] = _decode_periods(header["periods"], kept)
    if header.get("trail"):
        fields["trail"] = _decode_trail(header["trail"], kept)
    return Record(slices=slices, **fields)


def _encode_sections(sections: Sections, arrays: list[Any]) -> dict[str, Any]:
    """Adds to the `arrays`, and gives the part of the header that describes them."""
    tables = [each.table for own in sections.outlines.values() for each in own]
    rows = np.concatenate([np.empty((0, 3)), *tables])
    arrays += [np.asarray(each, "<f8") for each in (sections.ticks, rows)]
    sizes = {name: [len(each.table) for each in own] for name, own in sections.outlines.items()}
    return {"sizes": sizes, "timed": sections.timed}


def _decode_sections(header: dict[str, Any], arrays: Iterator[Floats]) -> Sections:
    ticks, rows, sizes = next(arrays), next(arrays), header["sizes"]
    tables = iter(np.split(rows, np.cumsum([*chain(*sizes.values())], dtype=int)))
    outlines = {name: [Outline(next(tables)) for _ in own] for name, own in sizes.items()}
    return Sections(ticks, outlines, tuple(header["timed"]))


def _encode_periods(periods: Periods, arrays: list[Any]) -> dict[str, Any]:
    tables = periods.numbers, periods.durations, periods.totals
    arrays += [np.asarray(each, "<f8") for each in tables]
    return {"width": periods.width, "cycle": periods.cycle, "schedules": periods.schedules}


def _decode_periods(header: dict[str, Any], arrays: Iterator[Floats]) -> Periods:
    numbers, durations, totals = next(arrays).astype(np.int64), next(arrays), next(arrays)
    schedules = tuple(map(Timing._make, header["schedules"]))
    return Periods(header["width"], header["cycle"], numbers, durations, totals, schedules)


def _encode_trail(trail: Trail, arrays: list[Any]) -> dict[str, Any]:
    arrays += [np.asarray(each, "<f8") for each in (trail.ticks, trail.times)]
    tables = trail.states, trail.news, trail.totals, *(log.rows for log in trail.logs.values())
    arrays += [np.asarray(each, "<f4") for each in tables]
    header = {name: getattr(trail, name) for name in ("width", "complete", "variables", "kinds")}
    return header | {"logs": {name: log.fields for name, log in trail.logs.items()}}


def _decode_trail(header: dict[str, Any], arrays: Iterator[Floats]) -> Trail:
    ticks, times, states, news, totals = islice(arrays, 5)
    variables, kinds = (tuple(map(Column._make, header[name])) for name in ("variables", "kinds"))
    logs = {name: Log(tuple(fields), next(arrays)) for name, fields in header["logs"].items()}
    width, complete = header["width"], header["complete"]
    return Trail(ticks, width, times, complete, variables, states, kinds, news, totals, logs)


def encode_note(note: str) -> list[str]:
    caution = as_caution(note)
    return [str(caution), caution.cause.name, caution.subject, caution.general]


def decode_note(note: str | list[str]) -> str:
    """Format 1 has the text alone."""
    if isinstance(note, str):
        return note
    text, cause, subject, general = note
    return Caution(text, Cause.__members__.get(cause, Cause.OTHER), subject, general)


@lru_cache(maxsize=256)
def _layout_to_text(variables: tuple[Variable, ...], controls: tuple[Control, ...]) -> str:
    return json.dumps([variables, controls], separators=(",", ":"))


@lru_cache(maxsize=256)
def _layout_from_text(text: str) -> tuple[tuple[Variable, ...], tuple[Control, ...]]:
    variables, controls = json.loads(text)
    return tuple(map(Variable._make, variables)), tuple(
        Control(layer, source, score, tuple(map(Variable._make, feature)), number)
        for layer, source, score, feature, number in controls
    )
