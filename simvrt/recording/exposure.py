"""What a run keeps so that the derivatives of its outputs can be had. See `simvrt.vrt.changes`."""

from typing import NamedTuple

from simvrt.arrays import Floats
from simvrt.recording.names import Control

# In place of a score in a `Control`: the number 1, so that the sum is that of the feature alone.
# A source's statistics take the numbers below that.
ONE = -1

Term = tuple[str, int, float]  # a source, one of its scores or statistics, and a number


class Direction(NamedTuple):
    """A way in which a source's distribution can change.

    Its *likelihood score* is the derivative of the logarithm of a draw's density. It has none if
    the change moves the ends of the distribution, and `score` is then empty.
    """

    kind: str  # one of those below
    name: str  # of the parameter or the outcome; or ""
    value: float  # at present
    score: tuple[Term, ...] = ()  # as a weighted sum
    products: tuple[Term, ...] = ()  # the mean of that times each of the source's own scores
    can_pair: bool = True  # whether a run can be made with that change
    is_mixed: bool = False  # whether the source serves several kinds of draws


FACTOR = "factor"  # on all its values, by the logarithm
MEAN = "mean"  # likewise, on the mean of a count
CHANCE = "chance"  # the probability of an outcome, for which the others give way in proportion
PARAMETER = "parameter"
DATA = "data"  # as a fit to other data would differ; each has a variance of 1 in one observation


class Exposure(NamedTuple):
    controls: tuple[Control, ...]
    sums: Floats  # slice × each of those
    directions: dict[str, tuple[Direction, ...]]  # per source
    evidence: dict[str, tuple[str, int]]  # per source that was made from data: its digest and size
