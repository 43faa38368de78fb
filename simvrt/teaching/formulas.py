"""What queueing theory says of the course's models. `sv.models.exact` has the M/M/c queue."""

import numpy as np
from scipy import linalg

from simvrt.errors import UsageError, positive, whole
from simvrt.streams.adapted import as_distribution


def single_server_wait(arrival_rate: float, service: object) -> float:
    """The mean wait in M/G/1, by the formula of Pollaczek and Khinchine."""
    law = as_distribution(service)
    if (load := positive("arrival_rate", arrival_rate) * law.mean) >= 1:
        raise UsageError(f"At a load of {load:g} the queue has no steady state.")
    return arrival_rate * (law.variance + law.mean**2) / (2 * (1 - load))


def telephones(
    phones: int = 50,
    links: int = 8,
    call_rate: float = 2.5,
    mean_length: float = 3,
    delayed: bool = False,
) -> dict[str, float]:
    """From the chain of the number of calls. With very many phones, these are Erlang's formulas."""
    most = whole("phones", phones, 2) // 2
    calls = np.arange((min(most, 10_000) if delayed else min(most, whole("links", links, 1))) + 1)
    free = np.maximum(1 - 2 * calls / (phones - 1), 0)  # the chance that the called phone is idle
    offered = positive("call_rate", call_rate) * positive("mean_length", mean_length)
    logs = np.append(0, np.log(offered * free[:-1] / np.minimum(calls[1:], links)).cumsum())
    shares = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    through, blocked = float(shares @ free), float(shares @ (free * (calls >= links)))
    return {
        "completed": through - blocked,
        "blocked": blocked,
        "busy": 1 - through,
        "links.wait": float(shares @ np.maximum(calls - links, 0)) / (call_rate * through),
    }


def finite_queue_losses(until: float, arrival_rate: float = 0.5, room: int = 3) -> float:
    """The mean number lost by this time from an empty start, by a matrix exponential."""
    states = whole("room", room, 1) + 1
    rates = positive("arrival_rate", arrival_rate) * np.eye(states, k=1) + np.eye(states, k=-1)
    # A further row and column add up the time spent in the last state.
    matrix = np.zeros((states + 1, states + 1))
    matrix[:states, :states], matrix[room, states] = rates - np.diag(rates.sum(axis=1)), 1
    return arrival_rate * float(linalg.expm(matrix * positive("until", until))[0, states])
