"""A clock that moves in fixed steps, for a queue and for a continuous system."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from simvrt.arrays import Floats
from simvrt.errors import positive, whole
from simvrt.models import Sim
from simvrt.streams import Exponential


def fixed_step_queue(
    sim: Sim, step: float | None = None, customers: int = 200, arrival_rate: float = 0.7
) -> dict[str, float]:
    """One server, with a mean service of 1. Its clock takes a `step`, or with None the next event.

    A fixed step notices each event only when the step ends. Outputs: the mean `time_in_system`, and
    the clock's `moves`.
    """
    step = step if step is None else positive("step", step)
    gaps = sim.source("arrivals", Exponential(rate=arrival_rate)).take(
        whole("customers", customers, 1)
    )
    service = sim.source("service", Exponential(mean=1))
    coming, present = deque(gaps.cumsum().tolist()), deque[float]()
    moves, done, total = 0, math.inf, 0.0
    while coming or present:
        moves += 1
        now = min(done, coming[0] if coming else math.inf) if step is None else moves * step
        if done <= now:
            total, done = total + now - present.popleft(), math.inf
        while coming and coming[0] <= now:
            present.append(coming.popleft())
        if present and done == math.inf:
            done = now + service()
    return {"time_in_system": total / customers, "moves": moves}


def euler(
    slope: Callable[[float, Floats], ArrayLike], start: ArrayLike, until: float, step: float
) -> tuple[Floats, Floats]:
    """The times, and a row per variable, as `scipy.integrate.solve_ivp` gives its t and y."""
    steps = math.ceil(positive("until", until) / positive("step", step) * (1 - 1e-12))
    times = np.minimum(step * np.arange(steps + 1.0), until)
    states = [np.array(start, dtype=float, ndmin=1)]
    for time, length in zip(times, np.diff(times), strict=False):
        states.append(states[-1] + length * np.asarray(slope(time, states[-1])))
    return times, np.transpose(states)
