"""Compiled twins of the models in `processes`: the same streams and outputs, from recursions."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

import simvrt as sv
from simvrt.arrays import Floats
from simvrt.studies.celik.processes import (
    DEMAND,
    MACHINES,
    ORDER_UP_TO,
    PLACES,
    PROCESSING,
    REORDER_POINT,
    SERVICE,
)

Function = TypeVar("Function", bound=Callable[..., object])

_BLOCK = 16_384  # customers at a time, so that their draws stay in the cache


def _compiled(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True)(function))


def queue(sim: sv.Sim, size: int, skip: int, arrival_rate: float) -> dict[str, float]:
    gap = sim.source("interarrival", sv.Exponential(rate=arrival_rate))
    service = sim.source("service", SERVICE)
    time, sums = 0.0, np.zeros(3)
    for customers in skip, size - skip:
        sums[:] = 0
        for start in range(0, customers, _BLOCK):
            n = min(_BLOCK, customers - start)
            time = _lindley(gap.take(n), service.take(n), time, sums)
    return dict(zip(("response", "interarrival", "service"), sums / (size - skip), strict=True))


@_compiled
def _lindley(gaps: Floats, services: Floats, time: float, sums: Floats) -> float:
    """Goes on from one customer's `time` in system to the last one's, and adds to `sums`."""
    times = gap_sum = service_sum = 0.0
    for n in range(len(gaps)):
        # max(time − gap, 0) + service, arranged so that less of it waits on the step before.
        time = max(time + (services[n] - gaps[n]), services[n])
        times += time
        gap_sum += gaps[n]
        service_sum += services[n]
    sums += np.array([times, gap_sum, service_sum])
    return time


def line(sim: sv.Sim, size: int, skip: int) -> dict[str, float]:
    times = np.array([sim.source(name, PROCESSING).take(size) for name in MACHINES])
    exits = _exits(times)
    throughput = (size - skip) / (exits[-1] - exits[skip] + times[0, skip])
    return {
        "response": throughput,
        **dict(zip(MACHINES, times[:, skip:].mean(axis=1), strict=True)),
    }


@_compiled
def _exits(times: Floats) -> Floats:
    """A part starts when it has arrived, the machine is free, and the part ahead has found room."""
    machines, parts = times.shape
    lag = PLACES + 1
    starts = np.zeros((lag, machines + 1))  # of the last `lag` parts
    finishes, exits = np.zeros(machines), np.empty(parts)
    for n in range(parts):
        earlier, ready = starts[n % lag], 0.0
        for j in range(machines):
            earlier[j] = max(ready, finishes[j], earlier[j + 1])
            ready = finishes[j] = earlier[j] + times[j, n]
        exits[n] = ready
    return exits


def inventory(sim: sv.Sim, size: int, skip: int) -> dict[str, float]:
    demands = sim.source("demand", DEMAND).take(size)
    return {"response": _mean_on_hand(demands, skip), "demand": demands[skip:].mean()}


@_compiled
def _mean_on_hand(demands: Floats, skip: int) -> float:
    stock = position = ORDER_UP_TO
    due = ordered = total = 0.0
    weeks = 0
    for week in range(len(demands)):
        opening = stock + due
        stock, position = opening - demands[week], position - demands[week]
        if week >= skip and opening > 0:
            total, weeks = total + max(stock, 0.0), weeks + 1
        due, ordered = ordered, ORDER_UP_TO - position if position <= REORDER_POINT else 0.0
        position += ordered
    return total / weeks
