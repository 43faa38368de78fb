"""A day at a walk-in centre, in minutes. Is it within its two-hour standard?

Styles: a day from empty with thinning, one generator per distribution, a log read at the end.
"""

import math

import pandas as pd

STUDY = {"replications": 30, "until": None, "warmup": 0}
MAIN = ["mean_doctor_wait", "over_two_hours"]

HOURLY_ARRIVALS = [6, 11, 16, 18, 15, 12, 11, 12, 14, 15, 11, 8, 5, 3]


class Lognormal:
    def __init__(self, mean, sd, rng):
        self.sigma = math.sqrt(math.log(1 + (sd / mean) ** 2))
        self.mu = math.log(mean) - self.sigma**2 / 2
        self.rng = rng

    def sample(self):
        return self.rng.lognormal(self.mu, self.sigma)


class Bernoulli:
    def __init__(self, p, rng):
        self.p, self.rng = p, rng

    def sample(self):
        return self.rng.uniform() < self.p


class Scenario:
    def __init__(self, sim):
        self.n_nurses, self.n_doctors, self.n_rooms = 2, 4, 3
        self.arrival_rng = sim.rng("arrivals")
        self.thinning_rng = sim.rng("thinning")
        self.urgent = Bernoulli(0.12, sim.rng("urgent"))
        self.triage = Lognormal(6, 3, sim.rng("triage"))
        self.needs_xray = Bernoulli(0.2, sim.rng("needs_xray"))
        self.xray = Lognormal(12, 4, sim.rng("xray"))
        self.consult = Lognormal(16, 10, sim.rng("consult"))
        self.urgent_consult = Lognormal(30, 20, sim.rng("urgent_consult"))
        self.needs_treatment = Bernoulli(0.35, sim.rng("needs_treatment"))
        self.treatment = Lognormal(26, 32, sim.rng("treatment"))


class Centre:
    def __init__(self, sim, args):
        self.env, self.args, self.log = sim.env, args, []
        self.nurses = sim.resource("nurses", args.n_nurses)
        self.doctors = sim.priority_resource("doctors", args.n_doctors)
        self.xray = sim.resource("xray_room", 1)
        self.rooms = sim.resource("rooms", args.n_rooms)

    def arrivals(self):
        peak = max(HOURLY_ARRIVALS)
        while True:
            yield self.env.timeout(self.args.arrival_rng.exponential(60 / peak))
            hour = int(self.env.now // 60)
            if hour >= len(HOURLY_ARRIVALS):
                return
            if self.args.thinning_rng.uniform() < HOURLY_ARRIVALS[hour] / peak:
                self.env.process(self.patient())

    def patient(self):
        env, args, arrived = self.env, self.args, self.env.now
        with self.nurses.request() as req:
            yield req
            yield env.timeout(args.triage.sample())
        urgent = args.urgent.sample()
        if args.needs_xray.sample():
            with self.xray.request() as req:
                yield req
                yield env.timeout(args.xray.sample())
        queued = env.now
        with self.doctors.request(priority=0 if urgent else 1) as req:
            yield req
            wait = env.now - queued
            yield env.timeout((args.urgent_consult if urgent else args.consult).sample())
        if args.needs_treatment.sample():
            with self.rooms.request() as req:
                yield req
                yield env.timeout(args.treatment.sample())
        self.log.append({"urgent": urgent, "doctor_wait": wait, "total": env.now - arrived})


def model(sim):
    centre = Centre(sim, Scenario(sim))
    sim.env.process(centre.arrivals())
    sim.env.run()
    df = pd.DataFrame(centre.log)
    return {
        "patients": len(df),
        "mean_doctor_wait": df["doctor_wait"].mean(),
        "mean_total_time": df["total"].mean(),
        "over_two_hours": (df["total"] > 120).mean(),
    }
