"""Motor insurance claims through five teams, in working hours. How many take over a week?

Styles: a network with rework, a shared generator, skewed times with a rare class, an event log.
"""

import math

import pandas as pd

STUDY = {"replications": 10, "until": None, "warmup": 0}
MAIN = ["mean_cycle_time", "share_over_a_week"]


class g:
    claims_per_hour = 1.1
    p_incomplete = 0.2
    p_inspection = 0.35
    p_suspicious = 0.03
    p_sent_back = 0.12
    p_accepted = 0.85
    warm_up = 160
    duration = 520


class Office:
    def __init__(self, sim):
        self.env, self.rng, self.events = sim.env, sim.rng("office"), []
        self.clerks = sim.resource("clerks", 1)
        self.handlers = sim.resource("handlers", 4)
        self.engineers = sim.resource("engineers", 2)
        self.investigator = sim.resource("investigator", 1)
        self.supervisor = sim.resource("supervisor", 1)

    def log(self, claim, event):
        self.events.append({"claim": claim, "event": event, "time": self.env.now})

    def task(self, team, mean, cv):
        sigma = math.sqrt(math.log(1 + cv**2))
        with team.request() as req:
            yield req
            yield self.env.timeout(self.rng.lognormal(math.log(mean) - sigma**2 / 2, sigma))

    def post(self):
        claim = 0
        while True:
            yield self.env.timeout(self.rng.exponential(1 / g.claims_per_hour))
            claim += 1
            self.env.process(self.handle(claim))

    def handle(self, claim):
        self.log(claim, "received")
        yield from self.task(self.clerks, 0.4, 0.5)
        if self.rng.uniform() < g.p_incomplete:
            yield self.env.timeout(self.rng.exponential(20))
            yield from self.task(self.clerks, 0.25, 0.5)
        if self.rng.uniform() < g.p_inspection:
            yield from self.task(self.engineers, 3.8, 0.6)
        if self.rng.uniform() < g.p_suspicious:
            yield from self.task(self.investigator, 16, 1.4)
        while True:
            yield from self.task(self.handlers, 2.6, 1.2)
            yield from self.task(self.supervisor, 0.5, 0.7)
            if self.rng.uniform() >= g.p_sent_back:
                break
        if self.rng.uniform() < g.p_accepted:
            yield from self.task(self.clerks, 0.2, 0.3)
        self.log(claim, "closed")


def model(sim):
    office = Office(sim)
    sim.env.process(office.post())
    sim.env.run(until=g.warm_up + g.duration)
    wide = pd.DataFrame(office.events).pivot(index="claim", columns="event", values="time")
    wide = wide[wide["closed"] > g.warm_up]
    cycle_time = wide["closed"] - wide["received"]
    return {
        "closed": len(wide),
        "mean_cycle_time": cycle_time.mean(),
        "share_over_a_week": (cycle_time > 40).mean(),
    }
