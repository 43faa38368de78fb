"""A terminating model: one day at a walk-in clinic."""

from simpy.events import ProcessGenerator

from simvrt.models.schedule import Schedule
from simvrt.models.sim import Sim
from simvrt.streams import Bernoulli, Lognormal

RATES = Schedule({0: 0.20, 120: 0.33, 300: 0.22, 480: 0})  # arrivals per minute, from each minute


def clinic(sim: Sim, nurses: int = 1, doctors: int = 3, referred_share: float = 0.8) -> None:
    """Every patient sees a nurse, and most a doctor. The day ends when the last has left."""
    env = sim.env
    gap = sim.arrivals("arrivals", RATES)
    triage = sim.source("triage", Lognormal(mean=3, sd=1.5))
    referred = sim.source("referral", Bernoulli(p=referred_share))
    consultation = sim.source("consultation", Lognormal(mean=11, sd=7))
    time_in_system = sim.tally("time_in_system")
    nurse = sim.station("nurse", capacity=nurses)
    doctor = sim.station("doctor", capacity=doctors)

    def patient() -> ProcessGenerator:
        start = env.now
        yield nurse.serve(triage)
        if referred():
            yield doctor.serve(consultation)
        time_in_system.record(env.now - start)

    def arrivals() -> ProcessGenerator:
        while True:
            yield env.timeout(gap())
            env.process(patient())

    env.process(arrivals())
