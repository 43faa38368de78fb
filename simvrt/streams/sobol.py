"""Randomized quasi-Monte Carlo sampling, for models with few draws per run."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simvrt.arrays import Floats, Ints
from simvrt.errors import UsageError, whole
from simvrt.streams import bits
from simvrt.streams.bits import BELOW_ONE, Feed
from simvrt.streams.sampling import Sampling, stream_names

_MAX_DIMENSIONS = 21201  # of scipy's direction numbers


@dataclass(frozen=True, init=False, repr=False)
class Sobol(Sampling):
    """Groups of k runs whose first `draws` uniforms per stream are scrambled Sobol points.

    Named streams share one point set, so that they are balanced jointly. With `streams=None`
    each stream has its own, in its own random order of runs (Owen's Latin supercube, 1998).
    Later draws are independent. The scrambling is Owen's (1995), nested and uniform.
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
        cells = _scrambled(seed, sharing, self.group_size, group, self.draws)
        # Every stream's first draw comes before any second: early dimensions are the best.
        own = cells[member, sharing.index(name) :: len(sharing)]
        independent = bits.feed(seed, name, run)

        def uniforms(n: int) -> Floats:
            nonlocal own
            u = independent(n)
            head, own = own[:n], own[n:]
            # Within its cell a scrambled point is uniform, so the run's own uniform serves.
            u[: len(head)] = np.minimum((head + u[: len(head)]) / self.group_size, BELOW_ONE)
            return u

        return uniforms

    def __repr__(self) -> str:
        return f"{self._describe(self.group_size)[:-1]}, draws={self.draws})"


@lru_cache(maxsize=256)
def _scrambled(seed: int, names: tuple[str, ...], k: int, group: int, draws: int) -> Ints:
    """Run × dimension: which k-th of (0, 1) each point lies in.

    Each binary digit is flipped or not, by a random bit that depends on the digits before it.
    scipy's own scrambling is not used, since it may change between versions.
    """
    cells, source = _cells(k, draws * len(names)), bits.generator(seed, "sobol", k, group, *names)
    flips = (source.random_raw(cells.shape) >> 63).astype(np.intp)
    scrambled, digits = cells.copy(), k.bit_length() - 1
    for digit in range(digits):
        before = (cells + k) >> (digit + 1)  # with a leading 1, which tells their number
        scrambled ^= np.take_along_axis(flips, before, axis=0) << digit
    return scrambled[np.argsort(source.random_raw(k), kind="stable")]


@lru_cache(maxsize=8)
def _cells(k: int, dimensions: int) -> Ints:
    """The first k points, by Joe and Kuo's (2008) direction numbers. All are multiples of 1 / k."""
    from scipy.stats import qmc

    cells: Ints = (qmc.Sobol(dimensions, scramble=False).random(k) * k).astype(np.intp)
    return cells[cells[:, 0].argsort()]
