"""A year at a dog shelter, in days. How many dogs must be boarded out for want of a kennel?

Styles: skewed stays with a rare class, a store as a pool, draws on arrival, a log read at the end.
"""

import numpy as np
import pandas as pd

STUDY = {"replications": 15, "until": None, "warmup": 0}
MAIN = ["share_boarded_out"]

KENNELS = 24
WARM_UP = 180
YEAR = 365
# Days between intakes, mean stay, its standard deviation, and the chance of needing the vet.
INTAKES = {
    "stray": (1.4, 11, 14, 0.3),
    "surrender": (3.0, 19, 24, 0.2),
    "transfer": (9.0, 14, 17, 0.1),
    "court_case": (45.0, 85, 110, 0.7),
}


def lognormal_parameters(mean, sd):
    phi = np.sqrt(sd**2 + mean**2)
    return np.log(mean**2 / phi), np.sqrt(np.log(phi**2 / mean**2))


class Dog:
    def __init__(self, sim, kind):
        _, mean, sd, p_vet = INTAKES[kind]
        self.kind, self.arrived = kind, sim.env.now
        self.stay = sim.rng(f"{kind}_stay").lognormal(*lognormal_parameters(mean, sd))
        self.needs_vet = sim.rng("needs_vet").random() < p_vet
        self.vet_time = sim.rng("vet_time").triangular(0.2, 0.5, 1.5)
        self.boarded_out = False


class Shelter:
    def __init__(self, sim):
        self.sim, self.env, self.dogs = sim, sim.env, []
        self.vet = sim.resource("vet", 1)
        self.kennels = sim.store("kennels")
        for number in range(KENNELS):
            self.kennels.put(f"K{number + 1}")

    def intake(self, kind):
        while True:
            yield self.env.timeout(self.sim.rng(f"{kind}_gap").exponential(INTAKES[kind][0]))
            dog = Dog(self.sim, kind)
            self.dogs.append(dog)
            if self.kennels.items:
                self.env.process(self.house(dog))
            else:
                dog.boarded_out = True

    def house(self, dog):
        kennel = yield self.kennels.get()
        if dog.needs_vet:
            with self.vet.request() as req:
                yield req
                yield self.env.timeout(dog.vet_time)
        yield self.env.timeout(dog.stay)
        yield self.env.timeout(0.5)  # cleaning
        yield self.kennels.put(kennel)


def model(sim):
    shelter = Shelter(sim)
    for kind in INTAKES:
        sim.env.process(shelter.intake(kind))
    sim.env.run(until=WARM_UP + YEAR)
    df = pd.DataFrame([vars(dog) for dog in shelter.dogs if dog.arrived >= WARM_UP])
    return pd.Series(
        {
            "scenario": f"{KENNELS} kennels",
            "intakes": len(df),
            "share_boarded_out": df["boarded_out"].mean(),
            "boarding_days": df.loc[df["boarded_out"], "stay"].sum(),
        }
    )
