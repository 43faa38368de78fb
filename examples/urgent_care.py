"""An urgent-care unit that never closes, in minutes. Arrivals change by the hour."""

from dataclasses import dataclass

import simvrt as sv

DAY = 24 * 60


@dataclass(frozen=True)
class Parameters:
    arrivals_per_hour: tuple[float, ...] = (2, 2, 1, 1, 1, 2, 3, 5, 8, 10, 10, 9) + (
        8,
        8,
        7,
        7,
        8,
        9,
        9,
        8,
        6,
        5,
        4,
        3,
    )
    nurses: int = 2
    doctors: sv.Schedule = sv.Schedule({0: 2, 8 * 60: 4, 22 * 60: 2}, cycle=DAY)
    acuity_shares: tuple[float, ...] = (0.1, 0.3, 0.6)  # the most urgent first
    triage: sv.Distribution = sv.Lognormal(mean=7, sd=3)
    consultations: tuple[sv.Distribution, ...] = tuple(
        sv.Lognormal(mean=mean, sd=mean / 2) for mean in (45, 28, 17)
    )


class Unit:
    def __init__(self, sim, p):
        self.env, self.p = sim.env, p
        rates = sv.Schedule([rate / 60 for rate in p.arrivals_per_hour], step=60, cycle=True)
        self.gap, self.acuity = sim.arrivals("arrivals", rates), sim.random("acuity")
        self.triage = sim.source("triage", p.triage)
        self.consultations = [
            sim.source(f"consultation {n}", each) for n, each in enumerate(p.consultations)
        ]
        self.nurses = sim.resource("nurses", p.nurses)
        self.doctors = sim.priority_resource("doctors", p.doctors)
        self.stay = sim.tally("stay", thresholds=[120])
        self.env.process(self.door())

    def door(self):
        while True:
            yield self.env.timeout(self.gap())
            self.env.process(self.patient())

    def patient(self):
        arrived = self.env.now
        with self.nurses.request() as nurse:
            yield nurse
            yield self.env.timeout(self.triage())
        (acuity,) = self.acuity.choices(range(3), self.p.acuity_shares)
        with self.doctors.request(priority=acuity) as doctor:
            yield doctor
            yield self.env.timeout(self.consultations[acuity]())
        self.stay.record(self.env.now - arrived)


def model(sim, p=Parameters()):
    Unit(sim, p)


STUDY = {"replications": 20, "until": 17 * DAY, "warmup": DAY}

if __name__ == "__main__":
    print(sv.run(model, seed=1, **STUDY))
