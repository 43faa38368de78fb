"""What the runs of adopted code have found in it, and what they could not take over."""

from collections.abc import Iterable, Iterator, Sequence

from simvrt.cautions import Cause, Caution
from simvrt.recording.record import Record
from simvrt.recording.signs import Sign, SignKind, subjects

_MOST_NAMED = 8


def is_adopted(records: Sequence[Record]) -> bool:
    return bool(subjects(records[0].signs, "adopted"))


def found_in(records: Sequence[Record]) -> dict[str, dict[str, str]]:
    """By kind and name, where in the code each comes from, as far as the first runs tell."""
    signs = _signs(records)
    places = _details(signs, "stream found")
    streams = {name: places.get(name, "") for record in records for name in record.draws}
    own = [name for name, kind in records[0].kinds.items() if kind == "whole run"]
    kinds = dict.fromkeys(
        n for record in records for n in record.incidental if n.endswith(".alive")
    )
    return {
        "arguments": _details(signs, "argument found"),
        "streams": streams,
        "resources": _details(signs, "place found"),
        "processes": {name.removesuffix(".alive"): "" for name in kinds},
        "outputs": dict.fromkeys(own, "returned or collected"),
    }


def warnings(records: Sequence[Record]) -> Iterator[Caution]:
    signs = _signs(records)
    strays = dict.fromkeys(name for record in records for name in record.stray_generators)
    draws = subjects(signs, "draw not adopted")
    draws += [f"a library's use of `{name}`" for name in strays]
    if draws:
        text = (
            f"Some draws could not be made from streams: {_listed(draws)}. They differ from run to "
            "run, so the intervals hold, but no technique acts on them."
        )
        yield Caution(text, Cause.GAIN, "not adopted")
    if ends := subjects(signs, "other end"):
        text = (
            f"The code asks to run until {ends[0]}, but the study's `until` ends it at another "
            "time. Whatever the code computes from its own length, such as a rate, is then wrong. "
            "Leave `until` out, and set the code's own constant as a parameter."
        )
        yield Caution(text, Cause.BIAS, "other end")


def on_fixed_seed(place: str) -> Caution:
    text = (
        f"A library makes a random generator of its own for the code ({place}). With a fixed seed, "
        "every run repeats its draws, and the intervals leave out their noise; with none, the "
        "study cannot be repeated. Give that call a generator in place of a seed."
    )
    return Caution(text, Cause.IMPURE, "generator")


def remarks(records: Sequence[Record]) -> Iterator[str]:
    signs, found = _signs(records), found_in(records)
    streams, resources = (_listed(found[kind]) or "none" for kind in ("streams", "resources"))
    yield f"The code was adopted. Its streams: {streams}. Its resources: {resources}."
    if given := ", ".join(f"{name}={text}" for name, text in found["arguments"].items()):
        yield f"A run is made with {given}."
    if own := subjects(signs, "own warm-up"):
        yield f"The warm-up does not apply to what the code computes itself: {_listed(own)}."
    if places := _details(signs, "place not adopted"):
        reasons = (f"{name} ({why})" for name, why in places.items())
        yield f"These work as in SimPy, but have no outputs: {_listed(reasons)}."
    if files := subjects(signs, "file not written"):
        yield f"What the runs wrote to {_listed(files)} was thrown away."


def _signs(records: Sequence[Record]) -> list[Sign]:
    return [sign for record in records for sign in record.signs]


def _details(signs: list[Sign], kind: SignKind) -> dict[str, str]:
    return {each.subject: each.detail for each in signs if each.kind == kind}


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
