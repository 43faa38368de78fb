"""A run's own copy of the parameters, so that it cannot change those of the next."""

import copy
import random
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simvrt.execution.introspection.snapshot import GENERATORS, Snapshot, generator_state
from simvrt.recording.signs import WATCHED_RUNS, Sign, SignKind
from simvrt.streams import Assigned, StreamManager
from simvrt.streams.bits import hashed

ATOMS = frozenset({int, float, complex, bool, str, bytes, range, type(None)})
_MOST_WATCHED = 1000  # parts of a parameter; a table's other rows are like its first


class Parameters:
    """`values` are for the model. If it `reseeds`, their generators are seeded for this run."""

    def __init__(self, given: Mapping[str, Any], streams: StreamManager, reseeds: bool) -> None:
        self.values = dict(given)
        self._drawn: SignKind = "parameter drawn from" if reseeds else "shared parameter"
        self._copies = {
            name: _Copy(value, name, streams, reseeds)
            for name, value in given.items()
            if type(value) not in ATOMS
        }
        for name, each in self._copies.items():
            self.values[name] = each.value

    def signs(self) -> Iterator[Sign]:
        for name, each in self._copies.items():
            if each.drawn_from():
                yield Sign(self._drawn, name)
            if each.changed():
                yield Sign("parameter changed", name)


class _Copy:
    def __init__(self, original: Any, name: str, streams: StreamManager, reseeds: bool) -> None:
        memo: dict[int, Any] = {}
        try:
            self.value = copy.deepcopy(original, memo)
        except (TypeError, NotImplementedError):  # such as an open file
            self.value, memo = original, {}
        # The memo maps the id of each part to its copy, and its own id to a list of those parts.
        memo.pop(id(memo), None)
        parts = list({id(part): part for part in memo.values()}.values())
        generators = _generators(parts)
        # Numbered within each class, since a generator may or may not hold a seed sequence.
        counts: Counter[type] = Counter()
        for generator in generators if reseeds else ():
            kind = type(generator)
            counts[kind] += 1
            _reseed(generator, seed_for(streams, name, kind.__name__, counts[kind]))
        watched = streams.run < WATCHED_RUNS
        self._generators = [(each, generator_state(each)) for each in generators if watched]
        parts = parts[:_MOST_WATCHED] if watched else []
        self._parts = [(each, Snapshot(each)) for each in parts if not isinstance(each, GENERATORS)]

    def drawn_from(self) -> bool:
        return any(generator_state(each) != state for each, state in self._generators)

    def changed(self) -> bool:
        return any(Snapshot(part) != before for part, before in self._parts)


def _generators(parts: list[Any]) -> list[Any]:
    """A seed sequence that belongs to none of them is a seed, and so is left as it was given."""
    found = [each for each in parts if isinstance(each, GENERATORS)]
    owned = {id(each.seed_seq) for each in found if isinstance(each, np.random.BitGenerator)}
    return [e for e in found if id(e) in owned or not isinstance(e, np.random.SeedSequence)]


def seed_for(streams: StreamManager, *name: int | str) -> int:
    """For a generator that is no stream. Scenarios share it, unless they share only named ones."""
    sampling, scenario = streams.sampling, ""
    if isinstance(sampling, Assigned) and sampling.shared is not None:
        scenario = sampling.scenario
    return hashed(streams.seed, "parameter", scenario, streams.run, *name)


def _reseed(generator: Any, seed: int) -> None:
    words = [seed >> shift & 0xFFFFFFFF for shift in range(0, 128, 32)]
    if isinstance(generator, random.Random):
        generator.seed(seed)
    elif isinstance(generator, np.random.SeedSequence):
        generator.__init__(words)  # type: ignore[misc]
    elif isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(words).state
    elif (kind := generator.get_state(legacy=False)["bit_generator"]) == "MT19937":
        generator.seed(words)
    else:
        generator.set_state(np.random.RandomState(getattr(np.random, kind)(words)).get_state(False))
