"""Specimens in a histology lab, in working hours. What is the turnaround, and how much is late?

Styles: a six-station network with a loop, a stream per step, an event log, its own warm-up.
"""

import pandas as pd

STUDY = {"replications": 10, "until": None, "warmup": 0}
MAIN = ["turnaround", "share_late"]


class g:
    cases_per_hour = 4.5
    p_urgent = 0.2
    p_extra_stains = 0.15
    target = 16
    warm_up = 40
    duration = 160


# staff, mean minutes, gamma shape
STEPS = {
    "booking": (1, 7, 4),
    "cut_up": (2, 21, 1.5),
    "embedding": (1, 10, 5),
    "microtomy": (2, 19, 3),
    "staining": (3, 25, 12),
    "reporting": (3, 30, 1.3),
}


class Lab:
    def __init__(self, sim):
        self.sim, self.env = sim, sim.env
        self.staff = {k: sim.priority_resource(k, capacity=v[0]) for k, v in STEPS.items()}
        self.log = []

    def note(self, case, event):
        self.log.append({"case": case, "event": event, "time": self.env.now})

    def step(self, case, name, priority):
        _, mean, shape = STEPS[name]
        with self.staff[name].request(priority=priority) as req:
            yield req
            self.note(case, f"{name}_begins")
            yield self.env.timeout(self.sim.rng(name).gamma(shape, mean / shape) / 60)

    def case(self, case):
        self.note(case, "received")
        priority = 1 if self.sim.rng("urgency").random() < g.p_urgent else 2
        yield from self.step(case, "booking", priority)
        yield from self.step(case, "cut_up", priority)
        yield self.env.timeout(4 - self.env.now % 4 + 3)  # a processor starts every four hours
        yield from self.step(case, "embedding", priority)
        while True:
            for name in ["microtomy", "staining", "reporting"]:
                yield from self.step(case, name, priority)
            if self.sim.rng("extra_stains").random() >= g.p_extra_stains:
                break
        self.note(case, "authorised")

    def post(self):
        case = 0
        while True:
            yield self.env.timeout(self.sim.rng("arrivals").exponential(1 / g.cases_per_hour))
            case += 1
            self.env.process(self.case(case))


def model(sim):
    lab = Lab(sim)
    sim.env.process(lab.post())
    sim.env.run(until=g.warm_up + g.duration)
    log = pd.DataFrame(lab.log)
    ends = log[log["event"].isin(["received", "authorised"])]
    wide = ends.pivot(index="case", columns="event", values="time").dropna()
    wide = wide[wide["received"] > g.warm_up]
    tat = wide["authorised"] - wide["received"]
    results = {
        "cases": len(tat),
        "turnaround": tat.mean(),
        "p90": tat.quantile(0.9),
        "share_late": (tat > g.target).mean(),
    }
    return pd.DataFrame([results])
