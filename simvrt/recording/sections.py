"""The outline of each tally and level over the window, or over each section of a lone run's."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from simvrt.kernel import outline
from simvrt.kernel.monitors import Monitor
from simvrt.kernel.outline import Outline
from simvrt.kernel.spread import Spread
from simvrt.recording.record import Sections

_SECTIONS_WANTED = 64


class SectionCutter:
    def __init__(self) -> None:
        self._ticks: list[float] = []
        self._outlines: dict[str, list[Outline]] = {}
        self._spreads: dict[str, Spread] = {}

    def cut(self, tick: float, monitors: Iterable[Monitor]) -> None:
        """Ends a section, or at tick 0 the warm-up, whose values are dropped."""
        self._ticks.append(tick)
        for name, spread in _spreads_of(monitors).items():
            if tick <= 0:
                spread.clear()
                continue
            if self._spreads.get(name) is not spread:  # it may be made after the first sections
                self._spreads[name] = spread
                self._outlines[name] = [outline.EMPTY] * (len(self._ticks) - 2)
            self._outlines[name].append(spread.take())
        if len(self._ticks) > _SECTIONS_WANTED:
            self._even_out()

    def quantile(self, name: str, share: float) -> float:
        """Over the whole window."""
        if name not in self._outlines:  # it was made after the window had closed
            return math.nan
        return self._joined(name, self._outlines[name], outline.FINE_KNOTS).quantile(share)

    def result(self) -> Sections:
        timed = tuple(name for name, spread in self._spreads.items() if spread.is_timed)
        return Sections(np.array(self._ticks, float), self._outlines, timed)

    def _even_out(self) -> None:
        """In a run of unknown length the sections grow, and earlier ones are joined to match."""
        ticks, kept = self._ticks, [0]
        span = ticks[-1] - ticks[-2]
        for index, tick in enumerate(ticks):
            if tick - ticks[kept[-1]] >= span:
                kept.append(index)
        if len(kept) < len(ticks):
            self._ticks = [ticks[index] for index in kept]
            for name, parts in self._outlines.items():
                self._outlines[name] = [
                    self._joined(name, parts[a:b], outline.KNOTS) for a, b in pairwise(kept)
                ]

    def _joined(self, name: str, parts: list[Outline], knots: int) -> Outline:
        is_timed = self._spreads[name].is_timed
        return parts[0] if len(parts) == 1 else outline.pooled(parts, is_timed, knots)


def _spreads_of(monitors: Iterable[Monitor]) -> dict[str, Spread]:
    """A resource's `name.present` need not be an output, and gives way to one that is."""
    found: dict[str, Spread] = {}
    for monitor in monitors:
        for name, spread in monitor.spreads().items():
            if name in monitor.outputs or name not in found:
                found[name] = spread
    return found
