"""The distributions of a run's sources, and the news that each draw is as a whole."""

from typing import Any

from simvrt.arrays import Floats
from simvrt.recording.news.ladders import Ladder
from simvrt.recording.news.spots import DELAY, DRAWN, KNOWN, Spot, Spots

_LOOKUPS = 12  # of the line, which take time; if all find the same, it is taken for the rest


class Law:
    """One distribution of one source. It has a spot, or one for each outcome but the first.

    A source that `is_single` serves one purpose, and mostly has all its delays on one line.
    """

    def __init__(self, spots: Spots, source: str, ladder: Ladder, is_single: bool) -> None:
        self.source, self.ladder = source, ladder
        self._delay: Spot | None = None
        self._lookups = _LOOKUPS if is_single else -1  # still to make; -1 for all
        places = [f"{ladder.label}={outcome}" for outcome in range(1, ladder.outcomes)]
        kind = DRAWN if ladder.can_hide else KNOWN
        self._spots = [spots.named(kind, source, place) for place in places or [ladder.label]]

    def delay_here(self, spots: Spots) -> Any:
        """The spot of a delay that begins now."""
        if self._lookups:
            spot = spots.here(DELAY, self.source)
            is_usual = self._lookups > 0 and (self._delay is None or spot is self._delay)
            self._delay, self._lookups = spot, self._lookups - 1 if is_usual else -1
        return self._delay

    def add(self, u: float, unit: float) -> float:
        """Gives the draw's score."""
        ladder, spot = self.ladder, self._spots[0]
        score = ladder.score_of(u)
        if not ladder.outcomes:
            spot.news += unit * (score - ladder.mean)
            spot.news_of_uniform += u - 0.5
        for cell in range(1, ladder.outcomes):
            low, high, spot = ladder.edges[cell], ladder.edges[cell + 1], self._spots[cell - 1]
            spot.news += (1.0 if low <= u < high else 0.0) - (high - low)
        return score

    def add_many(self, u: Floats, unit: float) -> None:
        ladder, spot = self.ladder, self._spots[0]
        if not ladder.outcomes:
            spot.news += unit * (ladder.sum_of(u) - len(u) * ladder.mean)
            spot.news_of_uniform += float(u.sum()) - len(u) / 2
            return
        counts = ladder.counts_of(u)
        for cell in range(1, ladder.outcomes):
            spot = self._spots[cell - 1]
            spot.news += counts[cell] - len(u) * (ladder.edges[cell + 1] - ladder.edges[cell])
