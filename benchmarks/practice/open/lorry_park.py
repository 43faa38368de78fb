"""A week at a motorway lorry park with 40 bays, in hours. How many drivers find it full?

Styles: 40 parallel servers in a plain integer, thinning, a shared generator, skewed stays.
"""

import math
from types import SimpleNamespace

STUDY = {"replications": 50, "until": None, "warmup": 0}
MAIN = ["share_turned_away", "revenue"]


class Inputs:
    bays = 40
    # Lorries an hour, in each three hours from midnight.
    demand = (1.5, 2.0, 5.0, 7.0, 7.5, 8.5, 7.5, 3.0)
    p_overnight = (0.3, 0.1, 0.03, 0.03, 0.08, 0.45, 0.75, 0.6)
    weekend_factor = 0.45
    p_breakdown = 0.01
    hourly_fee = 4
    night_fee = 32
    warm_up = 24
    run_time = 24 * 8


class Park:
    def __init__(self, env, random):
        self.env, self.random = env, random
        self.parked = 0
        self.arrivals = self.turned_away = self.revenue = 0
        self.hourly_counts = []

    def traffic(self):
        top = max(Inputs.demand)
        while True:
            yield self.env.timeout(self.random.expovariate(top))
            band = int(self.env.now % 24 // 3)
            weekend = int(self.env.now // 24) % 7 in (0, 6)  # the run starts on a Sunday
            rate = Inputs.demand[band] * (Inputs.weekend_factor if weekend else 1)
            if self.random.random() < rate / top:
                self.env.process(self.lorry(band))

    def lorry(self, band):
        self.arrivals += 1
        if self.parked == Inputs.bays:
            self.turned_away += 1
            return
        if self.random.random() < Inputs.p_overnight[band]:
            stay = self.random.triangular(9, 14, 11)
            self.revenue += Inputs.night_fee
        else:
            stay = 0.25 + self.random.lognormvariate(-0.4, 1.0)
            self.revenue += Inputs.hourly_fee * math.ceil(stay)
        if self.random.random() < Inputs.p_breakdown:
            stay += self.random.lognormvariate(2.3, 1.0)
        self.parked += 1
        yield self.env.timeout(stay)
        self.parked -= 1

    def warden(self):
        yield self.env.timeout(Inputs.warm_up)
        self.arrivals = self.turned_away = self.revenue = 0
        while True:
            self.hourly_counts.append(self.parked)
            yield self.env.timeout(1)


def model(sim):
    park = Park(sim.env, sim.random("random"))
    sim.env.process(park.traffic())
    sim.env.process(park.warden())
    sim.env.run(until=Inputs.run_time)
    return SimpleNamespace(
        arrivals=park.arrivals,
        share_turned_away=park.turned_away / park.arrivals,
        revenue=park.revenue,
        mean_parked=sum(park.hourly_counts) / len(park.hourly_counts),
    )
