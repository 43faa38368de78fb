"""Two years on an acute mental health ward, in days. How many patients are sent out of area?

Styles: skewed stays with a rare class, one generator per distribution, a daily audit, its own
warm-up.
"""

import math

import numpy as np
import pandas as pd

STUDY = {"replications": 20, "until": None, "warmup": 0}
MAIN = ["out_of_area", "mean_occupied"]


class Exponential:
    def __init__(self, mean, rng):
        self.mean, self.rng = mean, rng

    def sample(self):
        return self.rng.exponential(self.mean)


class Lognormal:
    def __init__(self, mean, stdev, rng):
        phi = math.sqrt(stdev**2 + mean**2)
        self.mu = math.log(mean**2 / phi)
        self.sigma = math.sqrt(math.log(phi**2 / mean**2))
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
        self.n_beds = 26
        self.warm_up = 270
        self.collection = 730
        self.max_wait = 2
        iat = {"informal": 3.2, "detained": 3.6, "step_down": 75}
        los = {"informal": (19, 24), "detained": (41, 53), "step_down": (150, 185)}
        self.iat = {k: Exponential(v, sim.rng(f"iat_{k}")) for k, v in iat.items()}
        self.los = {k: Lognormal(*v, sim.rng(f"los_{k}")) for k, v in los.items()}
        self.needs_housing = Bernoulli(0.11, sim.rng("needs_housing"))
        self.housing_delay = Lognormal(28, 36, sim.rng("housing_delay"))


class Ward:
    def __init__(self, sim, args):
        self.env, self.args = sim.env, args
        self.beds = sim.resource("beds", capacity=args.n_beds)
        self.patients, self.census = [], []

    def referrals(self, group):
        while True:
            yield self.env.timeout(self.args.iat[group].sample())
            self.env.process(self.pathway(group))

    def pathway(self, group):
        referred = self.env.now
        with self.beds.request() as req:
            result = yield req | self.env.timeout(self.args.max_wait)
            admitted = req in result
            if referred >= self.args.warm_up:
                self.patients.append((group, admitted, self.env.now - referred))
            if admitted:
                yield self.env.timeout(self.args.los[group].sample())
                if self.args.needs_housing.sample():
                    yield self.env.timeout(self.args.housing_delay.sample())

    def audit(self):
        yield self.env.timeout(self.args.warm_up)
        while True:
            self.census.append(self.beds.count)
            yield self.env.timeout(1)


def model(sim):
    args = Scenario(sim)
    ward = Ward(sim, args)
    for group in args.iat:
        sim.env.process(ward.referrals(group))
    sim.env.process(ward.audit())
    sim.env.run(until=args.warm_up + args.collection)
    df = pd.DataFrame(ward.patients, columns=["group", "admitted", "wait"])
    return pd.Series(
        {
            "referrals": len(df),
            "out_of_area": (~df["admitted"]).sum(),
            "mean_wait": df.loc[df["admitted"], "wait"].mean(),
            "mean_occupied": np.mean(ward.census),
        }
    )
