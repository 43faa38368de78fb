"""Samplings: how the uniforms of the runs in one group depend on each other.

Under each that is `unbiased` a run, seen alone, gets independent uniforms. Groups are independent.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simvrt.arrays import Floats
from simvrt.errors import UsageError, label, whole
from simvrt.streams import bits
from simvrt.streams.bits import BELOW_ONE, CHUNK, Feed


@dataclass(frozen=True)
class Sampling:
    """Ties `group_size` consecutive runs together on `streams` (None: on all of them)."""

    group_size: int
    streams: tuple[str, ...] | None

    @property
    def unbiased(self) -> bool:
        return True

    @property
    def controls(self) -> tuple[str, ...] | None:
        """The sources that this sampling was chosen for as controls, if any."""
        return None

    @property
    def named(self) -> tuple[str, ...]:
        """The streams that the model must have."""
        return self.streams or ()

    def applies_to(self, name: str) -> bool:
        return self.streams is None or name in self.streams

    def feed(self, seed: int, name: str, run: int) -> Feed:
        if self.applies_to(name):
            return self._tied(seed, name, run)
        return bits.feed(seed, name, run)

    def _tied(self, seed: int, name: str, run: int) -> Feed:
        raise NotImplementedError

    def _describe(self, *arguments: object) -> str:
        named = [] if self.streams is None else [f"streams={list(self.streams)}"]
        return f"{type(self).__name__}({', '.join([*map(str, arguments), *named])})"


class Independent(Sampling):
    """Every run has its own uniforms."""

    def __init__(self) -> None:
        super().__init__(1, ())

    def __repr__(self) -> str:
        return "Independent()"


class Antithetic(Sampling):
    """Pairs of runs: where the first draws u, the second draws 1 - u."""

    def __init__(self, streams: str | Iterable[str] | None = None) -> None:
        super().__init__(2, stream_names(streams))

    def _tied(self, seed: int, name: str, run: int) -> Feed:
        first = bits.feed(seed, name, run - run % 2)
        return (lambda n: 1 - first(n)) if run % 2 else first

    def __repr__(self) -> str:
        return self._describe()


class LatinHypercube(Sampling):
    """Groups of k runs that, draw by draw, put one uniform in each k-th of (0, 1).

    McKay, Beckman and Conover (1979). Every draw has a fresh permutation of the strata.
    """

    def __init__(self, k: int, streams: str | Iterable[str] | None = None) -> None:
        super().__init__(whole("LatinHypercube's k", k, 2), stream_names(streams))

    def _tied(self, seed: int, name: str, run: int) -> Feed:
        k = self.group_size
        group, member = divmod(run, k)
        shared = bits.generator(seed, name, "strata", k, group)
        within = bits.feed(seed, name, run)
        step = CHUNK * max(1, 2048 // k)  # the keys of one step fit in the cache

        def uniforms(n: int) -> Floats:
            u = within(n)
            for start in range(0, n, step):
                part = u[start : start + step]
                part += _strata(shared, len(part), k, member)
            u /= k
            return np.minimum(u, BELOW_ONE, out=u)  # the top stratum can round up to 1

        return uniforms

    def __repr__(self) -> str:
        return self._describe(self.group_size)


def _strata(shared: np.random.PCG64DXSM, n: int, k: int, member: int) -> Floats:
    """One member's place in n random permutations: its rank among k keys that all members draw."""
    words = shared.random_raw(n * k // 2).astype("<u8", copy=False)
    keys = words.view("<u4").reshape(-1, k, CHUNK)
    own = keys[:, member : member + 1]
    ahead = keys < own
    ahead[:, :member] = keys[:, :member] <= own  # a tie goes to the earlier member
    rank: Floats = ahead.view(np.uint8).sum(axis=1, dtype=np.min_scalar_type(k))
    return rank.ravel()


def stream_names(streams: str | Iterable[str] | None) -> tuple[str, ...] | None:
    if streams is None:
        return None
    if isinstance(streams, str) or not isinstance(streams, Iterable):
        streams = [streams]
    names = tuple(sorted({label("a stream", name) for name in streams}))
    if not names:
        raise UsageError("streams is empty. Name at least one, or leave it out to mean all.")
    return names
