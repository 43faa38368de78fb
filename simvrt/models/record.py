"""What a run leaves behind: plain names and arrays, of a size that its length does not change."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from simvrt.arrays import Floats

Kind: TypeAlias = Literal["mean", "time average", "rate", "total", "whole run"]
"""How an output is formed. All but the last are sums over time, and so have slices."""


class Variable(NamedTuple):
    """A function of the state. `family` says which, and `name` of what monitor or source."""

    family: str
    name: str


class Control(NamedTuple):
    """The sum over a source's draws of a feature of the state times a score of the draw."""

    layer: int  # the lower, the likelier to matter
    source: str
    score: int = 0
    feature: tuple[Variable, ...] = ()  # their product
    bin: int | None = None  # if set, the feature is whether its variable lies in this bin


class Input(NamedTuple):
    """One source's draws after the warm-up."""

    total: float = 0  # of their first scores
    draws: int = 0
    draws_to_trust: float = 0  # in a whole experiment, for the distribution's tails to show
    roughness: float = 0  # how far the distribution is from normal


class Series(NamedTuple):
    """Raw observations of a tally, or the successive values of a level, warm-up included."""

    times: Floats
    values: Floats


@dataclass(frozen=True)
class Slices:
    """A run cut into consecutive slices, whose edges lie on a grid of `width`.

    Tick 0 is the end of the warm-up. The first and last edges, the ends of the run, may lie off
    the grid.
    """

    ticks: Floats  # per edge
    width: float
    outputs: tuple[str, ...]
    totals: Floats  # edge × output × (sum, count or time), since the start of the run
    variables: tuple[Variable, ...]
    states: Floats  # edge × variable
    controls: tuple[Control, ...]
    sums: Floats  # slice × control

    @property
    def start(self) -> int:
        """The edge at which the warm-up ends."""
        return int(np.searchsorted(self.ticks, 0))

    def coarsened(self, width: float) -> "Slices":
        """The same run on a wider grid; `width` is the present one times a power of 2."""
        keep = self.ticks % width == 0
        keep[[0, -1]] = True
        if keep.all():
            return replace(self, width=width)
        return replace(
            self,
            ticks=self.ticks[keep],
            width=width,
            totals=self.totals[keep],
            states=self.states[keep],
            sums=np.add.reduceat(self.sums, np.flatnonzero(keep)[:-1]),
        )


@dataclass(frozen=True)
class Record:
    run: int
    outputs: dict[str, float]  # nan where there was nothing to average
    kinds: dict[str, Kind]
    inputs: dict[str, Input]
    draws: dict[str, int]  # per stream, warm-up included
    pacing: tuple[str, ...]  # the sources whose values add up to the length of the run
    waiting: dict[str, int]  # per resource, when the run ended
    end_time: float
    seconds: float  # of computing time
    slices: Slices
    series: dict[str, Series]
    stray_generators: tuple[str, ...]  # global generators that the model drew from
