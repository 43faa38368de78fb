"""A terminating model: one day at a walk-in clinic."""

from collections.abc import Iterator

from simpy.events import ProcessGenerator

from simvrt.models.sim import Sim
from simvrt.models.sources import Draw
from simvrt.streams import Bernoulli, Exponential, Lognormal

PERIODS = ((120, 0.20), (300, 0.33), (480, 0.22))  # last minute, and arrivals per minute


def clinic(sim: Sim, nurses: int = 1, doctors: int = 3, referred_share: float = 0.8) -> None:
    """Every patient sees a nurse, and most a doctor. The day ends when the last has left."""
    env = sim.env
    gap = sim.source("arrivals", Exponential(mean=1))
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
        for minute in _arrival_times(gap):
            yield env.timeout(minute - env.now)
            env.process(patient())

    env.process(arrivals())


def _arrival_times(gap: Draw) -> Iterator[float]:
    """Stretches unit-rate gaps by each period's rate: one draw per arrival, no rejection."""
    now, left = 0.0, gap()
    for end, rate in PERIODS:
        while left < rate * (end - now):
            now += left / rate
            yield now
            left = gap()
        now, left = end, left - rate * (end - now)
