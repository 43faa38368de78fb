"""Markovian queues."""

from simpy.events import ProcessGenerator

from simvrt.errors import positive, whole
from simvrt.models.builtin.checks import require_end
from simvrt.models.sim import Sim
from simvrt.streams import Exponential


def mmc(sim: Sim, arrival_rate: float = 9.0, service_rate: float = 4.0, servers: int = 3) -> None:
    """Poisson arrivals, exponential service, and one queue for all the servers."""
    require_end(sim)
    env = sim.env
    gap = sim.source("arrivals", Exponential(rate=positive("arrival_rate", arrival_rate)))
    service = sim.source("service", Exponential(rate=positive("service_rate", service_rate)))
    time_in_system = sim.tally("time_in_system")
    server = sim.resource("server", capacity=servers)

    def customer() -> ProcessGenerator:
        start = env.now
        with server.request() as turn:
            yield turn
            yield env.timeout(service())
        time_in_system.record(env.now - start)

    def arrivals() -> ProcessGenerator:
        while True:
            yield env.timeout(gap())
            env.process(customer())

    env.process(arrivals())


def mm1(sim: Sim, arrival_rate: float = 9.0, service_rate: float = 10.0) -> None:
    """Poisson arrivals and exponential service at one server."""
    mmc(sim, arrival_rate, service_rate, servers=1)


def mmc_exact(arrival_rate: float, service_rate: float, servers: int = 1) -> dict[str, float]:
    """Steady-state means, by Erlang's delay formula; none if the queue is unstable."""
    load = positive("arrival_rate", arrival_rate) / positive("service_rate", service_rate)
    if load >= whole("servers", servers, 1):
        return {}
    lost = 1.0
    for n in range(1, servers + 1):
        lost = load * lost / (n + load * lost)
    delayed = lost / (1 - load / servers * (1 - lost))
    wait = delayed / (servers * service_rate - arrival_rate)
    return {
        "time_in_system": wait + 1 / service_rate,
        "server.utilization": load / servers,
        "server.queue_length": arrival_rate * wait,
        "server.wait": wait,
    }
