"""A paint wholesaler's depot and four branches, in days. What sales are lost, and for what stock?

Styles: a two-level supply chain, (s, S) rules, no resources, some monitors, its own warm-up.
"""

STUDY = {"replications": 20, "until": None, "warmup": 0}
MAIN = ["lost_share", "holding_cost"]

WARM_UP, HORIZON = 40, 360
HOLDING = 0.06  # a tub a day
# orders a day, reorder point, order-up-to level
BRANCHES = {
    "north": (2.2, 34, 85),
    "south": (1.6, 26, 65),
    "east": (1.1, 19, 48),
    "west": (0.7, 14, 34),
}


class Site:
    def __init__(self, sim, name, reorder, up_to):
        self.name, self.reorder, self.up_to = name, reorder, up_to
        self.stock, self.on_order = up_to, 0
        sim.watch(f"{name}_stock", lambda: self.stock)


def customers(sim, branch, rate, totals):
    while True:
        yield sim.env.timeout(sim.rng(f"{branch.name}_orders").exponential(1 / rate))
        tubs = int(sim.rng("order_size").choice([1, 2, 4, 8, 16], p=[0.3, 0.3, 0.22, 0.13, 0.05]))
        sold = min(tubs, branch.stock)
        branch.stock -= sold
        if sim.env.now > WARM_UP:
            totals["demand"] += tubs
            totals["lost"] += tubs - sold


def ship(env, site, tubs, lead_time):
    site.on_order += tubs
    yield env.timeout(lead_time)
    site.on_order -= tubs
    site.stock += tubs


def review(sim, depot, branches, totals):
    env = sim.env
    while True:
        yield env.timeout(1)
        for b in branches:
            position = b.stock + b.on_order
            if position <= b.reorder and depot.stock > 0:
                tubs = min(b.up_to - position, depot.stock)
                depot.stock -= tubs
                env.process(ship(env, b, tubs, sim.rng("van").uniform(1, 3)))
        position = depot.stock + depot.on_order
        if position <= depot.reorder:
            lead_time = sim.rng("factory").triangular(6, 9, 18)
            env.process(ship(env, depot, depot.up_to - position, lead_time))
            totals["factory_orders"] += env.now > WARM_UP
        if env.now > WARM_UP:
            totals["holding"] += HOLDING * (depot.stock + sum(b.stock for b in branches))


def model(sim):
    totals = {"demand": 0, "lost": 0, "holding": 0, "factory_orders": 0}
    depot = Site(sim, "depot", 210, 560)
    branches = []
    for name, (rate, reorder, up_to) in BRANCHES.items():
        branches.append(Site(sim, name, reorder, up_to))
        sim.env.process(customers(sim, branches[-1], rate, totals))
    sim.env.process(review(sim, depot, branches, totals))
    sim.env.run(until=WARM_UP + HORIZON + 0.5)
    return {
        "lost_share": totals["lost"] / totals["demand"],
        "holding_cost": totals["holding"],
        "factory_orders": totals["factory_orders"],
        "demand": totals["demand"],
    }
