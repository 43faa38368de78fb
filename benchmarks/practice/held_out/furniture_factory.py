"""Orders through a furniture factory's 22 work centres, in hours. What lead time can be quoted?

Styles: a large network with routes by product, set-ups, breakdowns and rework, many sources,
monitors.
"""

STUDY = {"replications": 6, "until": 880, "warmup": 160}
MAIN = ["lead_time"]

# machines, then the least, likeliest and most hours for an order
CENTRES = {
    "panel_saw": (1, 0.5, 0.9, 1.9),
    "rip_saw": (1, 0.6, 1.2, 2.4),
    "planer": (1, 0.7, 1.3, 2.2),
    "moulder": (1, 1.2, 2.2, 4.0),
    "lathe": (1, 1.0, 1.8, 3.5),
    "glue_press": (2, 3.0, 5.0, 8.0),
    "veneer": (1, 1.5, 2.8, 5.0),
    "edge_bander": (1, 0.6, 1.1, 2.0),
    "router": (2, 0.9, 1.7, 3.4),
    "drill": (1, 0.3, 0.6, 1.3),
    "tenoner": (1, 0.6, 1.3, 2.5),
    "belt_sander": (1, 0.4, 0.9, 1.6),
    "hand_sanding": (2, 1.5, 2.6, 5.0),
    "frame_assembly": (2, 1.6, 3.0, 5.0),
    "stain": (1, 0.7, 1.2, 2.2),
    "spray_booth": (2, 1.0, 1.9, 3.3),
    "oven": (4, 3.0, 3.5, 4.5),
    "upholstery": (2, 3.0, 5.5, 9.0),
    "hardware": (1, 0.5, 1.0, 2.0),
    "final_assembly": (3, 1.2, 2.4, 4.5),
    "inspection": (1, 0.2, 0.4, 1.0),
    "packing": (2, 0.6, 1.1, 2.2),
}
SOLID = "tenoner hand_sanding frame_assembly stain spray_booth oven"
# orders a week of 80 hours, and the route
PRODUCTS = {
    "chair": (20, f"rip_saw planer moulder lathe {SOLID} upholstery"),
    "table": (18, f"rip_saw planer glue_press router belt_sander {SOLID} final_assembly"),
    "sideboard": (17, "panel_saw veneer edge_bander router drill belt_sander spray_booth oven"),
    "wardrobe": (31, "panel_saw edge_bander router drill hardware final_assembly"),
}
SETUP = {"moulder": 0.6, "router": 0.25, "spray_booth": 0.3}
FAILURES = {"panel_saw": (90, 3), "edge_bander": (50, 2.5), "router": (70, 4)}  # MTBF, MTTR
P_REWORK = 0.06


class Factory:
    def __init__(self, sim):
        self.sim, self.env = sim, sim.env
        self.centres = {k: sim.priority_resource(k, capacity=v[0]) for k, v in CENTRES.items()}
        self.last = {}
        self.lead_time = sim.tally("lead_time", thresholds=[80])

    def work(self, centre, product):
        _, low, mode, high = CENTRES[centre]
        with self.centres[centre].request(priority=1) as req:
            yield req
            hours = self.sim.random(centre).triangular(low, high, mode)
            if self.last.get(centre) != product:
                hours += SETUP.get(centre, 0)
            self.last[centre] = product
            yield self.env.timeout(hours)

    def order(self, product, route):
        released = self.env.now
        for centre in [*route, "inspection"]:
            yield from self.work(centre, product)
        if self.sim.random("quality").random() < P_REWORK:
            for centre in ["hand_sanding", "spray_booth", "oven", "inspection"]:
                yield from self.work(centre, product)
        yield from self.work("packing", product)
        self.lead_time.record(self.env.now - released)
        self.sim.tally(f"{product}_lead_time").record(self.env.now - released)

    def demand(self, product, per_week, route):
        while True:
            yield self.env.timeout(self.sim.random(f"{product}_orders").expovariate(per_week / 80))
            self.env.process(self.order(product, route.split()))

    def failures(self, centre, mtbf, mttr):
        while True:
            yield self.env.timeout(self.sim.random(f"{centre}_up").expovariate(1 / mtbf))
            with self.centres[centre].request(priority=0) as req:
                yield req
                yield self.env.timeout(self.sim.random(f"{centre}_down").expovariate(1 / mttr))


def model(sim):
    factory = Factory(sim)
    for product, (per_week, route) in PRODUCTS.items():
        sim.env.process(factory.demand(product, per_week, route))
    for centre, (mtbf, mttr) in FAILURES.items():
        sim.env.process(factory.failures(centre, mtbf, mttr))
