"""The course's models."""

from collections.abc import Callable
from typing import Any

from simpy.events import ProcessGenerator

from simvrt.errors import positive, unknown, whole
from simvrt.models import Sim
from simvrt.models.builtin.checks import require_end
from simvrt.streams import Constant, Exponential, Normal, Truncated, Uniform


def single_server(sim: Sim, arrival_rate: float = 0.7, service: Any = None) -> None:
    """M/G/1. Left out, the `service` time is exactly 1."""
    server, duration = sim.station("server"), sim.source("service", service or Constant(1))
    _poisson_arrivals(sim, arrival_rate, lambda: server.serve(duration))


def telephones(
    sim: Sim,
    phones: int = 50,
    links: int = 8,
    call_rate: float = 2.5,
    mean_length: float = 3,
    delayed: bool = False,
) -> None:
    """An idle phone calls another, over one of the exchange's links.

    A call to a phone in use is lost as `busy`. One that finds no link is `blocked`: it is lost, or
    if `delayed` it holds both phones and waits. The three outcomes are outputs, as shares.
    """
    env, exchange = sim.env, sim.resource("links", links)
    idle = list(range(whole("phones", phones, 2)))
    caller, number = sim.random("caller"), sim.random("number")
    length = sim.source("length", Exponential(mean=mean_length))
    shares = {name: sim.tally(name) for name in ("completed", "blocked", "busy")}

    def call() -> ProcessGenerator:
        origin = caller.choice(idle) if idle else 0
        target = (origin + number.randrange(1, phones)) % phones
        outcome = (
            "busy" if target not in idle else "blocked" if exchange.count == links else "completed"
        )
        for name, share in shares.items():
            share.record(name == outcome)
        if outcome == "busy" or (outcome == "blocked" and not delayed):
            return
        idle.remove(origin)
        idle.remove(target)
        with exchange.request() as link:
            yield link
            yield env.timeout(length())
        idle.extend((origin, target))

    _poisson_arrivals(sim, call_rate, lambda: env.process(call()))


_SERVICE_NOISE = Truncated(Normal(mean=0, sd=30), low=-120, high=120)


def service_station(sim: Sim, pumps: int = 3, mean_gap: float = 50, balking: bool = True) -> None:
    """Cars want 10 to 60 litres, and may drive on if others are waiting. Times are in seconds.

    `credited_usage` counts a whole service when it starts. That is a mistake, kept to be shown: in
    a short run it can pass 1, which `pumps.utilization` never does.
    """
    env, station = sim.env, sim.resource("pumps", pumps)
    demand, mood = sim.source("litres", Uniform(low=10, high=60)), sim.stream("patience")
    noise = sim.source("service", _SERVICE_NOISE)
    balked, credited = sim.tally("balked"), sim.counter("credited_usage", per_time=True)
    sold = sim.counter("litres_per_hour", per_time=True)

    def car() -> ProcessGenerator:
        litres, waiting = demand(), len(station.queue)
        # An emptier tank and a shorter queue make a driver likelier to stay.
        leaves = mood() > (40 + litres) / (25 * (3 + waiting)) and waiting > 0 and balking
        balked.record(leaves)
        if not leaves:
            with station.request() as pump:
                yield pump
                seconds = 150 + litres / 2 + noise()
                credited.add(seconds / pumps)
                yield env.timeout(seconds)
            sold.add(3600 * litres)

    _poisson_arrivals(sim, 1 / positive("mean_gap", mean_gap), lambda: env.process(car()))


def two_machines(sim: Sim, rule: str = "longest", jobs: int = 10) -> dict[str, float]:
    """A free machine takes the "longest" or the "shortest" job that is left. Jobs have mean 1."""
    if rule not in ("longest", "shortest"):
        raise unknown("rule", rule, ["longest", "shortest"])
    times = sim.source("jobs", Exponential(mean=1)).take(jobs).tolist()
    first = last = 0.0
    for time in sorted(times, reverse=rule == "longest"):
        first, last = sorted((first + time, last))
    return {"makespan": last, "work": sum(times)}


def finite_queue(sim: Sim, arrival_rate: float = 0.5, room: int = 3) -> None:
    """M/M/1 with service rate 1 and `room` for so many, the one in service included.

    `lost` counts those turned away, per unit of time. `expected_lost` is the arrival rate times the
    share of the time that the system was full: it has the same mean, and less variance.
    """
    server, service = sim.station("server"), sim.source("service", Exponential(rate=1))
    lost, loss_rate = sim.counter("lost", per_time=True), sim.level("expected_lost")

    def arrive() -> None:
        if server.count + len(server.queue) == room:
            lost.add()
        else:
            server.serve(service).callbacks.append(note)
            note()

    def note(_: object = None) -> None:
        loss_rate.set(arrival_rate * (server.count + len(server.queue) == room))

    _poisson_arrivals(sim, arrival_rate, arrive)


def _poisson_arrivals(sim: Sim, rate: float, arrive: Callable[[], object]) -> None:
    require_end(sim)
    gap = sim.source("arrivals", Exponential(rate=rate))

    def process() -> ProcessGenerator:
        while True:
            yield sim.env.timeout(gap())
            arrive()

    sim.env.process(process())
