"""A network with feedback, for which theory has no answer."""

from simpy.events import ProcessGenerator

from simvrt.errors import positive, probability
from simvrt.models.builtin.checks import require_end
from simvrt.models.sim import Sim
from simvrt.streams import Bernoulli, Exponential, Lognormal


def rework(sim: Sim, arrival_rate: float = 1.0, rework_share: float = 0.15) -> None:
    """Jobs pass three stations, and those that fail inspection start again."""
    require_end(sim)
    env = sim.env
    gap = sim.source("arrivals", Exponential(rate=positive("arrival_rate", arrival_rate)))
    fails = sim.source("inspection", Bernoulli(p=probability("rework_share", rework_share)))
    time_in_system = sim.tally("time_in_system")
    route = [
        (sim.station("cut", capacity=2), sim.source("cutting", Lognormal(mean=1.4, sd=1.0))),
        (sim.station("weld", capacity=1), sim.source("welding", Exponential(mean=0.7))),
        (sim.station("paint", capacity=3), sim.source("painting", Lognormal(mean=2.1, sd=2.0))),
    ]

    def job() -> ProcessGenerator:
        start = env.now
        while True:
            for station, duration in route:
                yield station.serve(duration)
            if not fails():
                break
        time_in_system.record(env.now - start)

    def arrivals() -> ProcessGenerator:
        while True:
            yield env.timeout(gap())
            env.process(job())

    env.process(arrivals())
