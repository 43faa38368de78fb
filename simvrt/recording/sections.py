"""The outline of each tally and level over the window, or over each section of a lone run's."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from simvrt.kernel import outline
from simvrt.kernel.monitors import Monitor
from simvrt.kernel.outline import Outline
from simvrt.recording.record import Sections

_SECTIONS_WANTED = 64


class SectionCutter:
    def __init__(self) -> None:
        self._ticks: list[float] = []
        self._outlines: dict[str, list[Outline]] = {}
        self._timed: set[str] = set()

    def cut(self, tick: float, monitors: Iterable[Monitor]) -> None:
        """Ends a section, or at tick 0 the warm-up, whose values are dropped."""
        self._ticks.append(tick)
        for monitor in monitors:
            for name, spread in monitor.spreads().items():
                if tick <= 0:
                    spread.clear()
                    continue
                if name not in self._outlines:  # it may have been made after the first sections
                    self._outlines[name] = [outline.EMPTY] * (len(self._ticks) - 2)
                    self._timed.update([name] if spread.is_timed else [])
                if len(self._outlines[name]) < len(self._ticks) - 1:  # of namesakes, the first
                    self._outlines[name].append(spread.take())
        if len(self._ticks) > _SECTIONS_WANTED:
            self._even_out()

    def quantile(self, name: str, share: float) -> float:
        """Over the whole window."""
        sections = self._outlines.get(name, [])
        return (sections[0] if len(sections) == 1 else outline.pooled(sections)).quantile(share)

    def result(self) -> Sections:
        return Sections(np.array(self._ticks, float), self._outlines, tuple(sorted(self._timed)))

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
                self._outlines[name] = [_joined(parts[a:b]) for a, b in pairwise(kept)]


def _joined(parts: list[Outline]) -> Outline:
    return parts[0] if len(parts) == 1 else outline.pooled(parts, outline.KNOTS)
