"""An acute stroke unit and its rehabilitation ward, in days. How many beds would they need?

Styles: no resources, skewed stays with a rare class, many sources, a daily audit, its own warm-up.
"""

import math

import pandas as pd

STUDY = {"replications": 20, "until": None, "warmup": 0}
MAIN = ["acute_occupancy", "p_rehab_over_14"]


class Parameters:
    def __init__(self):
        self.warm_up, self.collection = 150, 365
        self.acute_gap = {"stroke": 1.3, "tia": 8.0, "neuro": 3.8, "bleed": 60.0}
        self.rehab_gap = {"stroke": 25.0, "neuro": 40.0, "bleed": 240.0}
        self.acute_stay = {
            "stroke": (7.0, 8.8),
            "tia": (1.7, 2.2),
            "neuro": (4.2, 5.3),
            "bleed": (21.0, 29.0),
        }
        self.rehab_stay = {"stroke": (29.0, 35.0), "neuro": (26.0, 33.0), "bleed": (55.0, 70.0)}
        self.p_rehab = {"stroke": 0.25, "tia": 0.0, "neuro": 0.12, "bleed": 0.6}


class Pathway:
    def __init__(self, sim, param):
        self.sim, self.env, self.param = sim, sim.env, param
        self.acute_occupancy = 0
        self.rehab_occupancy = 0
        self.audit = []

    def stay(self, name, mean, sd):
        variance = math.log(1 + sd**2 / mean**2)
        return self.sim.rng(name).lognormal(math.log(mean) - variance / 2, math.sqrt(variance))

    def generator(self, unit, kind, gap, process):
        rng = self.sim.rng(f"{unit}_arrivals_{kind}")
        while True:
            yield self.env.timeout(rng.exponential(gap))
            self.env.process(process(kind))

    def acute(self, kind):
        to_rehab = self.sim.rng(f"routing_{kind}").uniform() < self.param.p_rehab[kind]
        self.acute_occupancy += 1
        yield self.env.timeout(self.stay(f"acute_stay_{kind}", *self.param.acute_stay[kind]))
        self.acute_occupancy -= 1
        if to_rehab:
            self.env.process(self.rehab(kind))

    def rehab(self, kind):
        self.rehab_occupancy += 1
        yield self.env.timeout(self.stay(f"rehab_stay_{kind}", *self.param.rehab_stay[kind]))
        self.rehab_occupancy -= 1

    def auditor(self):
        yield self.env.timeout(self.param.warm_up)
        while True:
            self.audit.append({"acute": self.acute_occupancy, "rehab": self.rehab_occupancy})
            yield self.env.timeout(1)

    def run(self):
        for kind, gap in self.param.acute_gap.items():
            self.env.process(self.generator("acute", kind, gap, self.acute))
        for kind, gap in self.param.rehab_gap.items():
            self.env.process(self.generator("rehab", kind, gap, self.rehab))
        self.env.process(self.auditor())
        self.env.run(until=self.param.warm_up + self.param.collection)


def model(sim):
    pathway = Pathway(sim, Parameters())
    pathway.run()
    audit = pd.DataFrame(pathway.audit)
    return {
        "acute_occupancy": audit["acute"].mean(),
        "rehab_occupancy": audit["rehab"].mean(),
        "p_acute_over_10": (audit["acute"] > 10).mean(),
        "p_rehab_over_14": (audit["rehab"] > 14).mean(),
    }
