"""A year in a critical care unit, in hours. How many planned operations are cancelled?

Styles: skewed stays with a rare class, a subclass of a resource, many sources, its own warm-up.
"""

import math

import numpy as np
import pandas as pd
import simpy

STUDY = {"replications": 10, "until": None, "warmup": 0}
MAIN = ["cancellations", "occupancy"]


class Experiment:
    def __init__(self, beds=20):
        self.beds = beds
        self.warm_up = 60 * 24
        self.run_length = 365 * 24
        # Hours between admissions, then the mean and the standard deviation of the stay.
        self.unplanned = {
            "emergency": (27, 115, 150),
            "ward": (34, 140, 190),
            "theatre": (48, 105, 135),
            "transfer": (210, 190, 240),
            "burns": (2200, 420, 560),
        }
        self.planned_stay = (52, 68)
        self.cleaning = (3, 5, 8)


class Beds(simpy.Resource):
    def __init__(self, env, capacity):
        super().__init__(env, capacity)
        self.samples = []

    def request(self):
        self.samples.append((self._env.now, self.count))
        return super().request()

    def release(self, request):
        self.samples.append((self._env.now, self.count))
        return super().release(request)

    def mean_in_use(self, since):
        times, counts = np.array([each for each in self.samples if each[0] >= since]).T
        return np.average(counts[1:], weights=np.diff(times))


class Unit:
    def __init__(self, sim, args):
        self.sim, self.env, self.args = sim, sim.env, args
        self.beds = sim.watch("beds", Beds(sim.env, args.beds))
        self.cancellations, self.waits = 0, []

    def unplanned_arrivals(self, route, gap, mean, sd):
        while True:
            yield self.env.timeout(self.sim.random(f"{route}_gap").expovariate(1 / gap))
            self.env.process(self.admit(route, mean, sd))

    def planned_arrivals(self):
        for day in range(10_000):
            if day % 7 >= 5:
                continue
            hour = self.sim.random("end_of_operation").uniform(12, 19)
            yield self.env.timeout(24 * day + hour - self.env.now)
            for _ in range(self.sim.random("list_size").choice([1, 1, 2])):
                if self.beds.count < self.beds.capacity:
                    self.env.process(self.admit("planned", *self.args.planned_stay))
                elif self.env.now >= self.args.warm_up:
                    self.cancellations += 1
                yield self.env.timeout(1)

    def admit(self, route, mean, sd):
        referred, sigma = self.env.now, math.sqrt(math.log(1 + (sd / mean) ** 2))
        with self.beds.request() as req:
            yield req
            if route != "planned" and referred >= self.args.warm_up:
                self.waits.append(self.env.now - referred)
            stay = self.sim.random(f"{route}_stay")
            yield self.env.timeout(stay.lognormvariate(math.log(mean) - sigma**2 / 2, sigma))
            low, mode, high = self.args.cleaning
            yield self.env.timeout(self.sim.random("cleaning").triangular(low, high, mode))


def model(sim):
    args = Experiment()
    unit = Unit(sim, args)
    for route, times in args.unplanned.items():
        sim.env.process(unit.unplanned_arrivals(route, *times))
    sim.env.process(unit.planned_arrivals())
    sim.env.run(until=args.warm_up + args.run_length)
    results = {
        "cancellations": unit.cancellations,
        "occupancy": unit.beds.mean_in_use(args.warm_up) / args.beds,
        "unplanned_admissions": len(unit.waits),
        "mean_wait": np.mean(unit.waits),
    }
    return pd.DataFrame([results])
