"""Descriptive sampling (Saliby, 1990), which is here to be studied: it is biased."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simvrt.arrays import Floats
from simvrt.errors import UsageError, whole
from simvrt.streams import bits
from simvrt.streams.bits import Feed
from simvrt.streams.sampling import Sampling, stream_names

_LARGEST_SET = 10**8


@dataclass(frozen=True, init=False, repr=False)
class Descriptive(Sampling):
    """Each stream deals the midpoints (i − 1/2) / n in random order, and then shuffles them again.

    Runs are independent, but the draws within one are not. That biases congestion downwards, and
    voids the zero mean of every control. The bias is least when n is the draws in a run.
    """

    n: int

    def __init__(self, n: int, streams: str | Iterable[str] | None = None) -> None:
        super().__init__(1, stream_names(streams))
        object.__setattr__(self, "n", whole("Descriptive's n", n, 2))
        if self.n > _LARGEST_SET:
            raise UsageError(f"Descriptive's n is limited to {_LARGEST_SET:,}, not {n:,}.")

    @property
    def unbiased(self) -> bool:
        return False

    def _tied(self, seed: int, name: str, run: int) -> Feed:
        keys = bits.generator(seed, name, "descriptive", self.n, run)
        spare: Floats = np.empty(0)

        def uniforms(n: int) -> Floats:
            nonlocal spare
            if n > len(spare):
                sets = -((len(spare) - n) // self.n)
                order = np.argsort(keys.random_raw((sets, self.n)), axis=1, kind="stable")
                spare = np.append(spare, (order + 0.5) / self.n)
            u, spare = spare[:n], spare[n:]
            return u

        return uniforms

    def __repr__(self) -> str:
        return self._describe(self.n)
