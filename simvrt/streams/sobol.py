"""Randomized quasi-Monte Carlo sampling, for models with few draws per run."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simvrt.arrays import Floats
from simvrt.errors import UsageError, whole
from simvrt.streams import bits
from simvrt.streams.bits import BELOW_ONE, Feed
from simvrt.streams.sampling import Sampling, stream_names

_BITS = 30
_MAX_DIMENSIONS = 21201  # of scipy's direction numbers


@dataclass(frozen=True, init=False, repr=False)
class Sobol(Sampling):
    """Groups of k runs whose first `draws` uniforms per stream are scrambled Sobol points.

    Named streams share one point set, so that they are balanced jointly. With `streams=None`
    each stream has its own, in its own random order of runs (Owen's Latin supercube, 1998).
    Later draws are independent.
    """

    draws: int

    def __init__(
        self, k: int, streams: str | Iterable[str] | None = None, *, draws: int = 32
    ) -> None:
        k = whole("Sobol's k", k, 2)
        if k & (k - 1):
            above = 1 << k.bit_length()
            raise UsageError(
                f"Sobol points balance only when k is a power of 2. Use {above // 2} or {above}."
            )
        super().__init__(k, stream_names(streams))
        object.__setattr__(self, "draws", whole("Sobol's draws", draws, 1))
        if self.draws * len(self.streams or [None]) > _MAX_DIMENSIONS:
            raise UsageError(f"Sobol allows {_MAX_DIMENSIONS} draws in all. Lower `draws`.")

    def _tied(self, seed: int, name: str, run: int) -> Feed:
        group, member = divmod(run, self.group_size)
        sharing = self.streams or (name,)
        points = _points(seed, sharing, self.group_size, group, self.draws)
        # Every stream's first draw comes before any second: early dimensions are the best.
        corners = points[member, sharing.index(name) :: len(sharing)]
        independent = bits.feed(seed, name, run)

        def uniforms(n: int) -> Floats:
            nonlocal corners
            u = independent(n)
            head, corners = corners[:n], corners[n:]
            # The points have 30 bits; the run's own uniform supplies the rest.
            u[: len(head)] = np.minimum(head + u[: len(head)] * 2.0**-_BITS, BELOW_ONE)
            return u

        return uniforms

    def __repr__(self) -> str:
        return f"{self._describe(self.group_size)[:-1]}, draws={self.draws})"


@lru_cache(maxsize=256)
def _points(seed: int, names: tuple[str, ...], k: int, group: int, draws: int) -> Floats:
    from scipy.stats import qmc

    key: tuple[int | str, ...] = (seed, "sobol", k, group, *names)
    scramble = np.random.Generator(bits.generator(*key, 0))
    points: Floats = qmc.Sobol(draws * len(names), bits=_BITS, rng=scramble).random(k)
    return points[np.argsort(bits.generator(*key, 1).random_raw(k), kind="stable")]
