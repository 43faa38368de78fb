"""What a model knows of one draw: that its uniform lies in some interval."""

from collections.abc import Callable

from simvrt.kernel import native
from simvrt.recording.news.laws import Law
from simvrt.recording.news.spots import SEEN, Spot, Spots

_SLACK = 1e-9  # of a value; far more than the rounding in the model's sums and in the clock


class Witness:
    """Is told of the comparisons of a bare uniform, also when news is no longer followed."""

    def branches(self, row: int, spot: Spot, score: float) -> None:
        """`score` is 1 if the uniform lay below, or else 0, less the chance of that."""
        raise NotImplementedError


class Secret:
    """The interval is always as narrow as the model's knowledge, or narrower.

    So the next news has mean zero, whatever the model has done with that knowledge.
    """

    def _start(self, spots: Spots, law: Law, u: float, unit: float) -> None:
        self.spots, self.law, self._u, self._score = spots, law, u, law.add(u, unit)
        ladder = law.ladder
        self._low, self._high, self._area_low, self._area_high = 0.0, 1.0, 0.0, ladder.mean
        self.expected, self._middle = ladder.mean, 0.5  # of the score, and of the uniform
        self.is_told = False
        self.witness: Witness | None = None
        self.row = 0  # the witness's number for this draw
        self.spot: Spot | None = None  # that of its delay, which takes all its news
        self.unit, self.crowd = unit, 0.0  # the news is multiplied by these
        # For a value that does not lie on the ladder itself: the increasing function that does.
        self.to_ladder: Callable[[float], float] | None = None

    def is_hidden(self) -> bool:
        return not self.is_told and (self.spots.is_open or self.witness is not None)

    def tell(self) -> None:
        """The model has learned all of it."""
        if self.is_hidden():
            self.is_told = True
            self._announce(self._score, self._u)

    def compare(self, value: float) -> float:
        """The model has learned on which side of this it lies. Gives that as a ladder's value."""
        x: float = value if self.to_ladder is None else self.to_ladder(value)
        ladder = self.law.ladder
        if ladder.is_flat:
            if self.witness is not None and self.spot is None and self._low < x < self._high:
                chance, spot = (x - self._low) / (self._high - self._low), self._here()
                self.witness.branches(self.row, spot, (1.0 if self._u < x else 0.0) - chance)
            self._cut(x, x * x / 2)
        elif x == x:  # a comparison with NaN tells nothing
            slack = _SLACK * min(abs(x), 1e300) + 1e-300
            below = max(native.search(ladder.knots, ladder.cells, x - slack) - 1, 0)
            above = below + 1
            while above < ladder.cells and ladder.knots[above] <= x + slack:
                above += 1
            if ladder.edges[below] <= self._u < ladder.edges[above]:
                self.tell()  # no edge lies between the two
                return x
            self._cut(ladder.edges[below], ladder.areas[below])
            self._cut(ladder.edges[above], ladder.areas[above])
        width = self._high - self._low
        if width > _SLACK:
            middle = (self._low + self._high) / 2
            self._announce((self._area_high - self._area_low) / width, middle)
        else:
            self.tell()
        return x

    def _here(self) -> Spot:
        return self.spots.here(SEEN, self.law.source)

    def _cut(self, edge: float, area: float) -> None:
        if self._u < edge < self._high:
            self._high, self._area_high = edge, area
        elif self._low < edge <= self._u:
            self._low, self._area_low = edge, area

    def _announce(self, expected: float, middle: float) -> None:
        if middle == self._middle or not self.spots.is_open:
            return
        spot = self._here() if self.spot is None else self.spot
        news = self.unit * (expected - self.expected)
        spot.news += news
        spot.news_by_crowd += news * self.crowd
        spot.news_of_uniform += middle - self._middle
        self.expected, self._middle = expected, middle
