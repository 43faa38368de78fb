"""A tyre warehouse and four dealers over a year, in days. What do the reorder points deliver?

Styles: a supply chain, no resources, stock in plain integers, a shared generator, a year of days.
"""

import numpy as np

STUDY = {"replications": 20, "until": None, "warmup": 0}
MAIN = ["fill_rate", "cost_per_day"]

DAYS = 365
HOLDING_COST = 0.08
ORDER_COST = 60
LOST_MARGIN = 25
# Mean daily demand, reorder point, order quantity.
DEALERS = [(14, 55, 100), (9, 36, 70), (6, 25, 50), (20, 78, 140)]
WAREHOUSE_REORDER_POINT = 650
WAREHOUSE_QUANTITY = 900


class Site:
    def __init__(self, env, rng, reorder_point, quantity, supplier=None):
        self.env, self.rng, self.supplier = env, rng, supplier
        self.reorder_point, self.quantity = reorder_point, quantity
        self.on_hand = reorder_point + quantity // 2
        self.on_order = self.orders = self.demand = self.sold = 0
        self.backlog, self.history = [], []

    def review(self):
        while True:
            yield self.env.timeout(1)
            owed = sum(dealer.quantity for dealer in self.backlog)
            if self.on_hand + self.on_order - owed <= self.reorder_point:
                self.on_order += self.quantity
                self.orders += 1
                if self.supplier:
                    self.supplier.backlog.append(self)
                    self.supplier.ship()
                else:
                    self.env.process(self.delivery(max(5, self.rng.normal(14, 4))))
            self.history.append(self.on_hand)

    def ship(self):
        while self.backlog and self.on_hand >= self.backlog[0].quantity:
            dealer = self.backlog.pop(0)
            self.on_hand -= dealer.quantity
            self.env.process(dealer.delivery(self.rng.triangular(1, 2, 5)))

    def delivery(self, lead_time):
        yield self.env.timeout(lead_time)
        self.on_hand += self.quantity
        self.on_order -= self.quantity
        self.ship()

    def sales(self, mean):
        yield self.env.timeout(0.5)
        while True:
            season = 1 + 0.25 * np.cos(4 * np.pi * (self.env.now - 110) / 365)
            wanted = 2 * int(self.rng.poisson(mean * season / 2))  # tyres go in pairs
            sold = min(wanted, self.on_hand)
            self.on_hand -= sold
            self.demand += wanted
            self.sold += sold
            yield self.env.timeout(1)


def model(sim):
    env, rng = sim.env, sim.rng("rng")
    warehouse = Site(env, rng, WAREHOUSE_REORDER_POINT, WAREHOUSE_QUANTITY)
    dealers = []
    for mean, reorder_point, quantity in DEALERS:
        dealers.append(Site(env, rng, reorder_point, quantity, warehouse))
        env.process(dealers[-1].sales(mean))
    sites = [*dealers, warehouse]
    for site in sites:
        env.process(site.review())
    env.run(until=DAYS)
    demand, sold = sum(d.demand for d in dealers), sum(d.sold for d in dealers)
    cost = sum(HOLDING_COST * sum(s.history) + ORDER_COST * s.orders for s in sites)
    return {
        "fill_rate": sold / demand,
        "cost_per_day": (cost + LOST_MARGIN * (demand - sold)) / DAYS,
        "warehouse_stock": np.mean(warehouse.history),
        "sold_per_day": sold / DAYS,
    }
