"""Quantiles of a long series in little memory (Munro and Paterson, 1980)."""

import math

import numpy as np

from simvrt.arrays import Floats

BUFFER = 16_384


class QuantileSketch:
    """Exact below 2 × BUFFER values. Beyond, the rank errs by under 0.05% up to a billion.

    Two sorted buffers of equal weight are merged into one of twice the weight by keeping every
    other value, so n values need log2(n / BUFFER) buffers.
    """

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._fresh: list[float] = []
        self._buffers: dict[int, Floats] = {}  # by the weight of each value
        self._merges = 0
        self._lowest, self._highest = math.inf, -math.inf

    def add(self, value: float) -> None:
        self._fresh.append(value)
        if len(self._fresh) == BUFFER:
            self._compact()

    def _compact(self) -> None:
        values, weight = np.sort(np.array(self._fresh, dtype=float)), 1
        self._fresh.clear()
        self._lowest = min(self._lowest, values[0])
        self._highest = max(self._highest, values[-1])
        while weight in self._buffers:
            merged = np.sort(np.concatenate([self._buffers.pop(weight), values]))
            self._merges += 1
            offset = self._merges.bit_count() % 2  # varies at every weight, so errors cancel
            values, weight = merged[offset::2].copy(), 2 * weight
        self._buffers[weight] = values

    def quantile(self, q: float) -> float:
        """As `numpy.quantile`, or nan if there are no values. 0 and 1 are always exact."""
        return float(self.quantiles(np.array([q]))[0])

    def quantiles(self, shares: Floats) -> Floats:
        parts = [(1, np.array(self._fresh, dtype=float)), *self._buffers.items()]
        values = np.concatenate([part for _, part in parts])
        if not len(values):
            return np.full(len(shares), math.nan)
        order = np.argsort(values)
        weights = np.concatenate([np.full(len(part), weight) for weight, part in parts])[order]
        ranks = np.cumsum(weights) - (weights + 1) / 2
        found: Floats = np.interp(shares * (weights.sum() - 1), ranks, values[order])
        found[shares == 0] = min(self._lowest, values.min())
        found[shares == 1] = max(self._highest, values.max())
        return found
