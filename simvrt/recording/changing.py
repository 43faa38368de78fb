"""The directions in which each source of a run can change, given how the run has used it."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

from simvrt.recording import exposure
from simvrt.recording.controls.directions import of_a_branch
from simvrt.recording.exposure import Direction, Term
from simvrt.recording.sources import MIXED, SAME, Source
from simvrt.streams import Uniform
from simvrt.streams.distribution import evidence_of, unscaled

_of_a_branch = lru_cache(maxsize=256)(of_a_branch)
_BY_PAIRS = Direction(exposure.FACTOR, "", 1, is_mixed=True)
_UNIT = Uniform(low=0, high=1)


def directions_of(sources: Mapping[str, Source]) -> dict[str, tuple[Direction, ...]]:
    """Of those that have been drawn from."""
    return {name: tuple(_directions(each)) for name, each in sources.items() if each.drawn()}


def evidence_in(sources: Mapping[str, Source]) -> dict[str, tuple[str, int]]:
    """Two families that are fitted to the same data err along other axes, so they count as two."""
    return {
        name: (f"{type(unscaled(law)).__name__} {evidence.digest}", evidence.size)
        for name, each in sources.items()
        if (law := each.distribution) is not None and (evidence := evidence_of(law))
    }


def _directions(source: Source) -> Iterator[Direction]:
    law = source.distribution
    if source.variety == MIXED:
        yield from [_BY_PAIRS] if source.has_amounts or _has_factor(source) else []
    elif branch := source.branch():
        yield _of_a_branch(law, round(branch[0], 12), branch[1])
    elif law is not None and not _is_raw(source) and source.changes is not None:
        has_own = source.variety == SAME and not source.rates
        wanted = {exposure.FACTOR, exposure.MEAN, exposure.CHANCE}
        wanted |= {exposure.PARAMETER} if has_own else set()
        wanted |= {exposure.DATA} if evidence_of(law) else set()
        contexts = source.contexts.of_laws()
        for each in source.changes.directions:
            # A stand-in's parameters are the arguments of calls, which paired runs cannot reach.
            if each.kind == exposure.PARAMETER and source.is_adopted:
                each = each._replace(can_pair=False)
            if each.kind == exposure.FACTOR and source.is_adopted and law.discrete:
                continue
            if each.kind in wanted and (each.score or each.can_pair):
                yield _with_contexts(each, contexts) if contexts else each
        for time, rate in source.rates:
            yield Direction(exposure.PARAMETER, f"rate[{time:g}]", rate)


def _is_raw(source: Source) -> bool:
    """Whether it is a generator's ``random()``, which means nothing if stretched beyond 1."""
    return source.is_adopted and source.distribution == _UNIT


def _has_factor(source: Source) -> bool:
    law = source.distribution
    if law is None or law.discrete or source.changes is None or _is_raw(source):
        return False
    return any(each.kind == exposure.FACTOR for each in source.changes.directions)


def _with_contexts(direction: Direction, contexts: list[str]) -> Direction:
    """Each is a multiple of the source's own distribution, and so has the same scores."""
    more: list[Term] = [(name, *term[1:]) for name in contexts for term in direction.products]
    return direction._replace(products=(*direction.products, *more))
