"""A tanker port, in hours. It runs to 21,000, after a warm-up of 1,000."""

from simpy.events import ProcessGenerator

from simvrt.models import Sim
from simvrt.streams import Discrete, Exponential, Uniform

_LOADING = {"1": (16, 20), "2": (21, 27), "3": (32, 40), "contract": (18, 24)}
_STORM, _IN, _OUT = range(3)  # priorities for the tug


def port(sim: Sim, berths: int = 3) -> None:
    """One tug tows each tanker to its berth and back, but starts no tow during a storm."""
    env = sim.env
    berth, tug = sim.resource("berth", berths), sim.priority_resource("tug")
    gap = sim.source("interarrival", Uniform(low=4, high=18))
    kind_of = sim.source("type", Discrete(values=["1", "2", "3"], weights=[0.25, 0.55, 0.2]))
    loading = {
        kind: sim.source(f"load_{kind}", Uniform(low=low, high=high))
        for kind, (low, high) in _LOADING.items()
    }
    time_in_port = {kind: sim.tally(f"time_{'type_' * kind.isdigit()}{kind}") for kind in _LOADING}
    voyage = sim.source("voyage", Uniform(low=216, high=264))
    calm = sim.source("calm", Exponential(mean=48))
    storm = sim.source("storm", Uniform(low=2, high=6))

    def tow(priority: int) -> ProcessGenerator:
        with tug.request(priority) as turn:
            yield turn
            yield env.timeout(1)

    def call(kind: str) -> ProcessGenerator:
        start, hours = env.now, loading[kind]()
        # The tug is freed before the berth, so a tanker that waits to leave gets it ahead of the
        # one that takes this berth. The published means need that order.
        with berth.request() as place:
            yield place
            yield from tow(_IN)
            yield env.timeout(hours)
            yield from tow(_OUT)
        time_in_port[kind].record(env.now - start)

    def regular_tankers() -> ProcessGenerator:
        while True:
            env.process(call(kind_of()))
            yield env.timeout(gap())

    def contract_tanker(first: float) -> ProcessGenerator:
        yield env.timeout(first)
        while True:
            yield from call("contract")
            yield env.timeout(voyage())

    def weather() -> ProcessGenerator:
        while True:
            yield env.timeout(calm())
            over = env.timeout(storm())
            with tug.request(_STORM):
                yield over

    env.process(regular_tankers())
    env.process(weather())
    for first in range(0, 240, 48):
        env.process(contract_tanker(first))
