"""The thesis's military model, with its gaps filled by stated assumptions."""

import math
from collections import deque

from simpy.events import ProcessGenerator

from simvrt.errors import UsageError, non_negative, positive, whole
from simvrt.models import Schedule, Sim
from simvrt.streams import Exponential, Normal

NIGHTFALL, DAY = 960, 1440  # minutes


def military(
    sim: Sim,
    helicopters: int = 3,
    crews: int = 3,
    sleepers: int = 1,
    mean_gap: float = 20,
    patience: float = 1,
) -> None:
    """A RECONSTRUCTION of Mejía's military model, which shows a day's cycle.

    It is no replication: the thesis leaves gaps, and its results do not follow from its inputs.
    Times are in minutes. Helicopter crews intercept targets, and miss more of them at night, when
    fewer crews are awake.

    The output `missed` is the share of the targets that are missed. `missed[day]` and
    `missed[night]` split it by when their wait ended. Targets wait in WAIT, and idle helicopters in
    GROUND; each has the outputs `NAME.wait` and `NAME.length`. `sorties` has the outputs of a
    resource, whose capacity is the number of helicopters that have a crew awake.

    Parameters
    ----------
    sim : Sim
        The run's handle, which `sv.run` supplies.
    helicopters : int, default 3
        The number of helicopters.
    crews : int, default 3
        The number of crews.
    sleepers : int, default 1
        How many of the crews sleep each night, from none to all.
    mean_gap : float, default 20
        The mean of the exponential time between targets.
    patience : float, default 1
        How long a target can wait before it is missed. With `math.inf` none is missed.

    Notes
    -----
    The thesis gives these facts (§A.2.6):

    - Targets come at random, 20 minutes apart on average. They queue for one of 3 helicopters and
      one of 3 crews. An interception takes a normal time with mean 30 and standard deviation 5.
    - A target that cannot have both is missed, which takes 1 minute.
    - A day has 960 minutes of waking and 480 of sleep, and crews take part in the sleep.

    We assume the rest:

    - The gaps are exponential, as in the thesis's other models with random arrivals.
    - A target waits for up to 1 minute, and is then missed. If it were missed at once there would
      be no queue, and the thesis describes and measures one.
    - One crew sleeps each night. An activity takes one member from each of its queues, and we take
      there to be one day, so the sleep takes one crew. `sleepers=3` grounds them all.
    - Night falls by the clock, at minute 960, so that each day has the stated 24 hours. A crew that
      is due to sleep finishes its flight first, and still wakes at minute 1440.
    - A run starts at daybreak with nothing in the air, as the thesis's other models start empty.
    - The helicopter that landed first flies first, as in the other models' queues.
    - Times are not rounded to whole minutes, which would be coarse beside a wait of 1 at most.

    Table C.4 of the thesis has a wait of 2.74 in WAIT and of 19.22 in GROUND, and lengths of 0.173
    and 1.172. Ours are about 0.19, 43.6, 0.010 and 1.78. No reading of the stated inputs can meet
    that table: by Little's law it has 0.061 interceptions a minute, but only 0.05 targets come.

    References
    ----------
    Mejía, A. (1992). Empirically derived methods for analysing simulation model output. PhD thesis,
    London School of Economics.

    Examples
    --------
    The share that is missed in each third of the day. The last is the night:

    >>> import simvrt as sv
    >>> from simvrt.studies import mejia
    >>> results = sv.run(mejia.military, replications=5, until=4 * 1440, period=480, seed=1)
    >>> thirds = results.over_time("missed", "plain")
    >>> {start: round(each.mean, 2) for start, each in thirds.items()}
    {0.0: 0.11, 480.0: 0.13, 960.0: 0.3}
    """
    env, helicopters = sim.env, whole("helicopters", helicopters, 1)
    if patience != math.inf:
        non_negative("patience", patience)
    missed, waits = sim.tally("missed"), sim.tally("WAIT.wait")
    waiting, ground = sim.level("WAIT.length"), _Ground(sim, helicopters)
    sorties = sim.resource("sorties", _roster(helicopters, crews, sleepers))
    gap = sim.source("arrivals", Exponential(mean=positive("mean_gap", mean_gap)))
    intercepting = sim.source("intercept", Normal(mean=30, sd=5))

    def target(flight: float) -> ProcessGenerator:
        came = env.now
        with sorties.request() as turn:
            waiting.add(1)
            yield turn if patience == math.inf else turn | env.timeout(patience)
            waiting.add(-1)
            waits.record(env.now - came)
            missed.record(not turn.triggered, by="day" if env.now % DAY < NIGHTFALL else "night")
            if turn.triggered:
                ground.take_off()
                yield env.timeout(flight)
                ground.land()

    def door() -> ProcessGenerator:
        while True:
            yield env.timeout(gap())
            # Drawn for missed targets too, so that every staffing meets the same targets.
            env.process(target(max(intercepting(), 0)))

    env.process(door())


def _roster(helicopters: int, crews: int, sleepers: int) -> Schedule:
    """How many can be in the air at once, through the day."""
    if whole("sleepers", sleepers, 0) > whole("crews", crews, 1):
        raise UsageError(f"sleepers ({sleepers}) cannot be more than crews ({crews}).")
    awake = {0: crews, NIGHTFALL: crews - sleepers}
    return Schedule({time: min(count, helicopters) for time, count in awake.items()}, cycle=DAY)


class _Ground:
    """The queue of idle helicopters."""

    def __init__(self, sim: Sim, helicopters: int) -> None:
        self._env, self._landings = sim.env, deque([sim.env.now] * helicopters)
        self._wait, self._length = sim.tally("GROUND.wait"), sim.level("GROUND.length", helicopters)

    def take_off(self) -> None:
        self._wait.record(self._env.now - self._landings.popleft())
        self._length.add(-1)

    def land(self) -> None:
        self._landings.append(self._env.now)
        self._length.add(1)
