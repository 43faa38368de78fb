"""The changes that the sources of a study allow, by the names that a user knows them by."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from simvrt.recording import exposure
from simvrt.recording.exposure import Direction, Exposure
from simvrt.recording.record import FULL_RUNS, Record

MAIN = exposure.FACTOR, exposure.MEAN, exposure.CHANCE


class Way(NamedTuple):
    source: str
    direction: Direction


def exposures(records: Sequence[Record]) -> list[Exposure]:
    """Those of the first runs; none unless they all have one."""
    found = [each.exposure for each in records[:FULL_RUNS] if each.exposure]
    return found if len(found) == len(records[:FULL_RUNS]) else []


def ways_of(records: Sequence[Record], kinds: Sequence[str]) -> dict[str, Way]:
    """Those of these kinds that all runs agree on, but for the runs that never drew."""
    by_source: dict[str, list[tuple[Direction, ...]]] = {}
    for each in exposures(records):
        for source, directions in each.directions.items():
            by_source.setdefault(source, []).append(directions)
    ways = {}
    for source, (first, *others) in by_source.items():
        wanted = [each for each in first if each.kind in kinds]
        for direction in wanted:
            if common := _common(direction, [own for own in others if own != first]):
                ways[_name(source, common, len(wanted) == 1)] = Way(source, common)
    return ways


def _common(direction: Direction, others: list[tuple[Direction, ...]]) -> Direction | None:
    """A stream may serve other distributions in some runs. It then has at best paired runs."""
    products = {term[:2]: term for term in direction.products}
    for own in others:
        match = next((each for each in own if each[:2] == direction[:2]), None)
        if match is None or not math.isclose(match.value, direction.value):
            return None
        if not _alike(match.score, direction.score):
            direction = direction._replace(score=())
        direction = direction._replace(is_mixed=direction.is_mixed or match.is_mixed)
        products |= {term[:2]: term for term in match.products}
    if not direction.score and not direction.can_pair:
        return None
    return direction._replace(products=tuple(products.values()))


def _alike(one: Sequence[exposure.Term], other: Sequence[exposure.Term]) -> bool:
    first, second = ({term[:2]: term[2] for term in each} for each in (one, other))
    return all(abs(first.get(key, 0) - second.get(key, 0)) < 1e-6 for key in first | second)


def _name(source: str, direction: Direction, is_alone: bool) -> str:
    if direction.kind in MAIN:
        return source if is_alone else f"{source}[{direction.name}]"
    return f"{source}.{direction.name}"
