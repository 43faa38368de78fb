"""The streams of one run, by name."""

from typing import Any

import numpy as np

from simvrt.arrays import Floats
from simvrt.errors import UsageError, label, whole
from simvrt.streams.bits import CHUNK, Feed
from simvrt.streams.sampling import Independent, Sampling


class Stream:
    """An endless sequence of uniforms in (0, 1). `u()` and `u.take(n)` both read on from it."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._spare: Floats = np.empty(0)

    def __call__(self) -> float:
        return float(self.take(1)[0])

    def take(self, n: int) -> Floats:
        """The next n."""
        n = whole("take's n", n, 0)
        u = self._spare
        if n > len(u):
            fresh = self._feed(-((len(u) - n) // CHUNK) * CHUNK)
            u = np.concatenate([u, fresh]) if len(u) else fresh
        self._spare = u[n:].copy()  # a view would keep a long block alive
        return u[:n]

    def put_back(self, unused: Floats) -> None:
        """Return the unused end of the last `take`, to be read again."""
        self._spare = np.concatenate([unused, self._spare])


class StreamManager:
    """Hands out one run's streams. Each depends on the seed, its name and the run alone."""

    def __init__(self, seed: int, run: int = 0, sampling: Sampling | None = None) -> None:
        self.seed = whole("seed", seed, 0)
        self.run = whole("run", run, 0)
        self.sampling = as_sampling(sampling)
        self._streams: dict[str, Stream] = {}

    def stream(self, name: str) -> Stream:
        """The uniforms that a model would get under this name."""
        if label("a stream", name) not in self._streams:
            self._streams[name] = Stream(self.sampling.feed(self.seed, name, self.run))
        return self._streams[name]


def as_sampling(sampling: Any) -> Sampling:
    if sampling is None:
        return Independent()
    if not isinstance(sampling, Sampling):
        raise UsageError(
            "sampling must be an instance such as sv.Antithetic() or sv.LatinHypercube(4), "
            f"not {sampling!r}."
        )
    return sampling
