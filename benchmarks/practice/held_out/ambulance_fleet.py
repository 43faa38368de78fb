"""A week for a county's 40 ambulances, in minutes. How long do category 2 callers wait?

Styles: 40 parallel servers with priorities, hourly rates, one generator per distribution,
a DataFrame at the end, its own warm-up.
"""

import numpy as np
import pandas as pd

STUDY = {"replications": 8, "until": None, "warmup": 0}
MAIN = ["cat2_response", "utilisation"]

AMBULANCES = 40
WARM_UP, WEEK = 24 * 60, 7 * 24 * 60
CALLS_PER_HOUR = [16, 12, 15, 23, 25, 24, 23, 20]  # in blocks of three hours
CATEGORY_MIX = [0.1, 0.55, 0.35]
P_CONVEY = {1: 0.75, 2: 0.62, 3: 0.45}


class Lognormal:
    def __init__(self, rng, mean, sd):
        self.rng = rng
        self.sigma = np.sqrt(np.log(1 + (sd / mean) ** 2))
        self.mu = np.log(mean) - self.sigma**2 / 2

    def sample(self):
        return self.rng.lognormal(self.mu, self.sigma)


class Service:
    def __init__(self, sim):
        self.env = sim.env
        self.fleet = sim.priority_resource("fleet", capacity=AMBULANCES)
        self.call_rng = sim.rng("calls")
        self.triage_rng = sim.rng("triage")
        self.convey_rng = sim.rng("convey")
        self.to_scene = Lognormal(sim.rng("to_scene"), 11, 6)
        self.on_scene = Lognormal(sim.rng("on_scene"), 44, 22)
        self.to_hospital = Lognormal(sim.rng("to_hospital"), 18, 9)
        self.handover = Lognormal(sim.rng("handover"), 39, 42)
        self.wrap_up = Lognormal(sim.rng("wrap_up"), 12, 5)
        self.records = []

    def calls(self):
        while True:
            rate = CALLS_PER_HOUR[int(self.env.now // 180) % 8]
            yield self.env.timeout(self.call_rng.exponential(60 / rate))
            self.env.process(self.incident(int(self.triage_rng.choice([1, 2, 3], p=CATEGORY_MIX))))

    def incident(self, category):
        env, called = self.env, self.env.now
        with self.fleet.request(priority=category) as req:
            yield req
            sent = env.now
            yield env.timeout(self.to_scene.sample())
            response = env.now - called
            yield env.timeout(self.on_scene.sample())
            if self.convey_rng.uniform() < P_CONVEY[category]:
                yield env.timeout(self.to_hospital.sample())
                yield env.timeout(self.handover.sample())
            yield env.timeout(self.wrap_up.sample())
        if env.now > WARM_UP:
            self.records.append((category, response, env.now - sent))


def model(sim):
    service = Service(sim)
    sim.env.process(service.calls())
    sim.env.run(until=WARM_UP + WEEK)
    df = pd.DataFrame(service.records, columns=["category", "response", "job_cycle"])
    means = df.groupby("category")["response"].mean()
    results = {f"cat{c}_response": means[c] for c in (1, 2, 3)}
    results["incidents"] = len(df)
    results["utilisation"] = df["job_cycle"].sum() / (AMBULANCES * WEEK)
    return results
