"""A mill that supplies three bakeries by tanker, in days and tonnes. How long do they stand idle?

Styles: a supply chain, containers, breakdowns that are drawn a few times a run, some monitors.
"""

STUDY = {"replications": 10, "until": 395, "warmup": 30}
MAIN = ["idle_days", "mill_silo.level"]

LOAD = 24
MILL_BATCH = 30
BAKERIES = {
    "north": {"use": 18, "silo": 90, "reorder": 40, "trip": 0.35},
    "city": {"use": 25, "silo": 110, "reorder": 50, "trip": 0.2},
    "coast": {"use": 11, "silo": 70, "reorder": 30, "trip": 0.5},
}


class Mill:
    def __init__(self, sim):
        self.sim, self.env = sim, sim.env
        self.silo = sim.container("mill_silo", capacity=300, init=200)
        self.tankers = sim.resource("tankers", 2)
        self.env.process(self.grind())

    def grind(self):
        random = self.sim.random
        next_failure = random("failures").expovariate(1 / 70)
        while True:
            yield self.env.timeout(random("milling").uniform(0.4, 0.56))
            yield self.silo.put(MILL_BATCH)
            if self.env.now >= next_failure:
                yield self.env.timeout(random("repairs").lognormvariate(0.7, 0.95))
                next_failure = self.env.now + random("failures").expovariate(1 / 70)


class Bakery:
    def __init__(self, sim, name, data, mill):
        self.sim, self.env, self.name, self.data, self.mill = sim, sim.env, name, data, mill
        self.silo = sim.container(f"{name}_silo", capacity=data["silo"], init=data["silo"])
        self.on_order = 0
        self.env.process(self.bake())

    def bake(self):
        use = self.sim.random(f"{self.name}_use")
        while True:
            needed = self.data["use"] * use.triangular(0.6, 1.5, 0.9)
            asked = self.env.now
            yield self.silo.get(needed)
            self.sim.counter("idle_days").add(self.env.now - asked)
            self.sim.counter("tonnes_baked", per_time=True).add(needed)
            while self.silo.level + self.on_order < self.data["reorder"]:
                self.on_order += LOAD
                self.env.process(self.order())
            yield self.env.timeout(1)

    def order(self):
        placed = self.env.now
        trip = self.data["trip"] * self.sim.random("traffic").uniform(0.8, 1.4)
        yield self.mill.silo.get(LOAD)
        with self.mill.tankers.request() as req:
            yield req
            yield self.env.timeout(trip)
            yield self.silo.put(LOAD)
            self.on_order -= LOAD
            self.sim.tally("lead_time").record(self.env.now - placed)
            yield self.env.timeout(trip)


def model(sim):
    mill = Mill(sim)
    for name, data in BAKERIES.items():
        Bakery(sim, name, data, mill)
