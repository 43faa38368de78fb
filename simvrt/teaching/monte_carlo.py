"""Points thrown under a curve: to find its area, and to draw from it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simvrt.analysis import Estimate, t_interval
from simvrt.errors import UsageError, positive, whole
from simvrt.streams import StreamManager, Uniform

_MOST_TRIES = 100_000


def hit_or_miss(
    f: Callable[[Any], Any], low: float, high: float, top: float, points: int, *, seed: int = 1
) -> Estimate:
    """The integral of f, which lies between 0 and `top`: the box's area times the share under f."""
    streams, points = StreamManager(seed), whole("points", points, 2)
    x = Uniform(low=low, high=high).ppf(streams.stream("x").take(points))
    heights = np.array([_height(f, each, positive("top", top)) for each in x.tolist()])
    return t_interval((top * streams.stream("y").take(points) < heights) * (high - low) * top)


def rejection(
    u: Callable[[], float], density: Callable[[float], float], low: float, high: float, top: float
) -> float:
    """One value from a density that stays under `top`. It takes a random number of uniforms."""
    for _ in range(_MOST_TRIES):
        x = low + (high - low) * u()
        if top * u() <= _height(density, x, top):
            return x
    raise UsageError(
        f"{_MOST_TRIES:,} points in a row were rejected. Lower `top`, or narrow the range."
    )


def _height(f: Callable[[float], float], x: float, top: float) -> float:
    if not 0 <= (height := f(x)) <= top:
        raise UsageError(f"The function is {height:g} at {x:g}. It must lie between 0 and {top:g}.")
    return height
