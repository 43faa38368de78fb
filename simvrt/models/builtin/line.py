"""The serial production line of Çelik (2003)."""

from simpy.events import ProcessGenerator

from simvrt.errors import whole
from simvrt.models.builtin.checks import require_end
from simvrt.models.sim import Sim
from simvrt.streams import Lognormal


def serial_line(
    sim: Sim, machines: int = 5, places: int = 3, mean: float = 1.0, sd: float = 0.3
) -> None:
    """Machines in a row, with `places` in each buffer between them and endless raw parts.

    A machine that finds the next buffer full holds its finished part and stands still.
    """
    require_end(sim)
    env = sim.env
    machines, places = whole("machines", machines, 1), whole("places", places, 1)
    time_in_system = sim.tally("time_in_system")
    throughput = sim.counter("throughput", per_time=True)
    buffers = {n: sim.store(f"buffer{n}", capacity=places) for n in range(1, machines)}
    times = {
        n: sim.source(f"service{n}", Lognormal(mean=mean, sd=sd)) for n in range(1, machines + 1)
    }

    def machine(n: int) -> ProcessGenerator:
        while True:
            started = env.now if n == 1 else (yield buffers[n - 1].get())
            yield env.timeout(times[n]())
            if n < machines:
                yield buffers[n].put(started)
            else:
                throughput.add()
                time_in_system.record(env.now - started)

    for n in times:
        env.process(machine(n))
