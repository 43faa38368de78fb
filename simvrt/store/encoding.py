"""A record as JSON and the bytes of its tables, and back.

Stores hold these names, and the fields of `Input`, `Control`, `Variable`, `Sign`, `Timing` and
`Direction` by position. So a new field goes last, and needs a default for older stores.
"""

import json
from collections.abc import Iterator
from functools import lru_cache
from io import BytesIO
from itertools import chain, islice, repeat
from typing import Any, NamedTuple

import numpy as np

from simvrt.arrays import Series, Steps
from simvrt.cautions import Cause, Caution, as_caution
from simvrt.recording.exposure import Direction, Exposure
from simvrt.recording.names import Control, Variable
from simvrt.recording.news.trail import Column, Log, Trail
from simvrt.recording.outlines import Outlines
from simvrt.recording.packing import Folded, Table, held, unpacked
from simvrt.recording.record import FORMAT, Input, Periods, Record, Sections, Slices, Timing
from simvrt.recording.signs import Sign
from simvrt.store import tables

COMPRESSED = 4  # the first format whose headers and tables are
_RUNNING = "draws", "totals"  # the tables of the slices that count from the start of the run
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


def encode(record: Record, format: int = FORMAT) -> Encoded:
    slices = record.slices
    arrays = [_table(slices, name, kind) for name, kind in _ARRAYS.items()]
    arrays += [np.asarray(part, "<f8") for series in record.series.values() for part in series]
    header = {name: getattr(record, name) for name in _FIELDS} | {
        "sections": record.sections and _encode_sections(record.sections, arrays),
        "periods": record.periods and _encode_periods(record.periods, arrays),
        "trail": record.trail and _encode_trail(record.trail, arrays),
        "exposure": record.exposure and _encode_exposure(record.exposure, arrays),
        "width": slices.width,
        "sliced": slices.outputs,
        "series": {name: isinstance(series, Steps) for name, series in record.series.items()},
    }
    layout, data = _layout_to_text(slices.variables, slices.controls), BytesIO()
    if format < COMPRESSED:
        header["shapes"] = [tables.write_raw(unpacked(each), data)[0] for each in arrays]
        return Encoded(layout, _as_json(header), data.getvalue())
    named = zip(arrays, chain(_ARRAYS, repeat("")), strict=False)
    header["tables"] = [tables.write(each, data, name in _RUNNING) for each, name in named]
    return Encoded(layout, _as_json(header), data.getvalue())


def _table(holder: object, name: str, kind: str) -> Table:
    table = held(holder, name)
    return table if isinstance(table, Folded) else np.asarray(table, kind)


def _as_json(header: dict[str, Any]) -> str:
    return json.dumps(header, separators=(",", ":"), default=lambda number: number.item())


def _described(header: dict[str, Any]) -> list[list[Any]]:
    if "tables" in header:
        return list(header["tables"])
    kinds = chain(_ARRAYS.values(), repeat("<f8"))
    return [["raw", *each] for each in zip(header["shapes"], kinds, strict=False)]


def decode(encoded: Encoded) -> Record:
    header = json.loads(encoded.header)
    arrays: list[Any] = list(tables.read(_described(header), encoded.arrays))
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
    if header.get("exposure"):
        fields["exposure"] = _decode_exposure(header["exposure"], kept)
    return Record(slices=slices, **fields)


def _encode_sections(sections: Sections, arrays: list[Any]) -> dict[str, Any]:
    """Adds to the `arrays`, and gives the part of the header that describes them."""
    outlines = Outlines.of(sections.outlines)
    arrays += [np.asarray(sections.ticks, "<f8"), outlines.rows]
    each, names = iter(outlines.sizes), zip(outlines.names, outlines.sections, strict=True)
    sizes = {name: list(islice(each, count)) for name, count in names}
    return {"sizes": sizes, "timed": sections.timed}


def _decode_sections(header: dict[str, Any], arrays: Iterator[Any]) -> Sections:
    ticks, rows, sizes = next(arrays), next(arrays), header["sizes"].values()
    outlines = Outlines(tuple(header["sizes"]), tuple(map(len, sizes)), tuple(chain(*sizes)), rows)
    return Sections(ticks, outlines, tuple(header["timed"]))


def _encode_periods(periods: Periods, arrays: list[Any]) -> dict[str, Any]:
    arrays += [_table(periods, name, "<f8") for name in ("numbers", "durations", "totals")]
    return {"width": periods.width, "cycle": periods.cycle, "schedules": periods.schedules}


def _decode_periods(header: dict[str, Any], arrays: Iterator[Any]) -> Periods:
    numbers, durations, totals = next(arrays).astype(np.int64), next(arrays), next(arrays)
    schedules = tuple(map(Timing._make, header["schedules"]))
    return Periods(header["width"], header["cycle"], numbers, durations, totals, schedules)


def _encode_trail(trail: Trail, arrays: list[Any]) -> dict[str, Any]:
    arrays += [np.asarray(each, "<f8") for each in (trail.ticks, trail.times)]
    arrays += [_table(trail, name, "<f4") for name in ("states", "news", "totals")]
    arrays += [np.asarray(log.rows, "<f4") for log in trail.logs.values()]
    header = {name: getattr(trail, name) for name in ("width", "complete", "variables", "kinds")}
    return header | {"logs": {name: log.fields for name, log in trail.logs.items()}}


def _decode_trail(header: dict[str, Any], arrays: Iterator[Any]) -> Trail:
    ticks, times, states, news, totals = islice(arrays, 5)
    variables, kinds = (tuple(map(Column._make, header[name])) for name in ("variables", "kinds"))
    logs = {name: Log(tuple(fields), next(arrays)) for name, fields in header["logs"].items()}
    width, complete = header["width"], header["complete"]
    return Trail(ticks, width, times, complete, variables, states, kinds, news, totals, logs)


def _encode_exposure(exposure: Exposure, arrays: list[Any]) -> dict[str, Any]:
    arrays.append(np.asarray(exposure.sums, "<f4"))
    layout = _layout_to_text((), exposure.controls)
    return {"layout": layout, "directions": exposure.directions, "evidence": exposure.evidence}


def _decode_exposure(header: dict[str, Any], arrays: Iterator[Any]) -> Exposure:
    def direction(
        kind: str, name: str, value: float, score: Any, products: Any, *flags: bool
    ) -> Direction:
        return Direction(
            kind, name, value, tuple(map(tuple, score)), tuple(map(tuple, products)), *flags
        )

    directions = {n: tuple(direction(*e) for e in own) for n, own in header["directions"].items()}
    evidence = {name: (digest, size) for name, (digest, size) in header["evidence"].items()}
    return Exposure(_layout_from_text(header["layout"])[1], next(arrays), directions, evidence)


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
