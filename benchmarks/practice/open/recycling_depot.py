"""A Saturday at a household recycling depot, in minutes. How long is the queue for a bay?

Styles: a day from empty with thinning, a store as a pool, a rare class, some monitors.
"""

from dataclasses import dataclass

STUDY = {"replications": 25, "until": 600, "warmup": 0}
MAIN = ["queue_time"]


@dataclass
class Params:
    bays: int = 8
    cars_per_hour: tuple = (18, 30, 42, 46, 40, 32, 36, 34, 24, 12)
    p_van: float = 0.06
    p_hazardous: float = 0.1
    gate_time: float = 0.5
    permit_time: float = 3.0
    car_unloading: float = 9.0
    van_unloading: float = 24.0


class Depot:
    def __init__(self, sim, params):
        self.sim, self.env, self.p = sim, sim.env, params
        self.gate = sim.resource("gate", 1)
        self.attendant = sim.resource("attendant", 1)
        self.bays = sim.store("bays", params.bays)
        self.bays.items.extend(range(1, params.bays + 1))
        self.queue_time = sim.tally("queue_time", thresholds=[15])
        self.on_site = sim.tally("on_site")

    def next_gap(self):
        top, t = max(self.p.cars_per_hour), self.env.now
        while True:
            t += self.sim.random("arrivals").expovariate(top / 60)
            rate = self.p.cars_per_hour[min(int(t // 60), 9)]
            if self.sim.random("accept").random() < rate / top:
                return t - self.env.now

    def road(self):
        while True:
            yield self.env.timeout(self.next_gap())
            self.env.process(self.vehicle())

    def vehicle(self):
        env, p, random = self.env, self.p, self.sim.random
        arrived = env.now
        van = random("kind").random() < p.p_van
        with self.gate.request() as req:
            yield req
            yield env.timeout(random("check").expovariate(1 / p.gate_time))
            if van:
                yield env.timeout(random("permit").uniform(0.5, 1.5) * p.permit_time)
        bay = yield self.bays.get()
        self.queue_time.record(env.now - arrived)
        mean = p.van_unloading if van else p.car_unloading
        yield env.timeout(random("unloading").gammavariate(2.5, mean / 2.5))
        if random("hazardous").random() < p.p_hazardous:
            with self.attendant.request() as req:
                yield req
                yield env.timeout(random("handover").triangular(2, 8, 4))
        yield self.bays.put(bay)
        self.on_site.record(env.now - arrived)


def model(sim):
    sim.env.process(Depot(sim, Params()).road())
