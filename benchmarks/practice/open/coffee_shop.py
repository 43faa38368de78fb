"""A station coffee shop from 6:00 to 14:00, in minutes. How much custom does the rush cost?

Styles: a day from empty with thinning, a shared generator, draws on arrival, lists at the end.
"""

import math
import statistics

STUDY = {"replications": 20, "until": None, "warmup": 0}
MAIN = ["mean_wait", "share_lost"]


class G:
    tills = 1
    baristas = 2
    opening_time = 480
    max_rate = 1.3
    longest_queue = 6
    p_food = 0.3
    drinks = ("filter", "espresso", "milk")
    drink_mix = (0.25, 0.2, 0.55)
    drink_times = ((0.3, 1.0, 0.5), (0.7, 2.0, 1.1), (1.3, 3.8, 2.0))


def arrival_rate(t):
    commuters = 0.9 * math.exp(-(((t - 120) / 55) ** 2))
    lunch = 0.5 * math.exp(-(((t - 390) / 45) ** 2))
    return 0.38 + commuters + lunch


class Customer:
    def __init__(self, rnd):
        self.drink = rnd.choices(G.drinks, G.drink_mix)[0]
        self.order_time = rnd.uniform(0.3, 0.9)
        self.drink_time = rnd.triangular(*G.drink_times[G.drinks.index(self.drink)])
        self.food_time = rnd.uniform(1.0, 2.5) if rnd.random() < G.p_food else 0


class Shop:
    def __init__(self, sim):
        self.env, self.rnd = sim.env, sim.random("shop")
        self.till = sim.resource("till", G.tills)
        self.baristas = sim.resource("baristas", G.baristas)
        self.oven = sim.resource("oven", 1)
        self.waits, self.lost = [], 0

    def door(self):
        while True:
            yield self.env.timeout(self.rnd.expovariate(G.max_rate))
            if self.env.now >= G.opening_time:
                break
            if self.rnd.random() > arrival_rate(self.env.now) / G.max_rate:
                continue
            if len(self.till.queue) + len(self.baristas.queue) >= G.longest_queue:
                self.lost += 1
            else:
                self.env.process(self.visit(Customer(self.rnd)))

    def use(self, resource, time):
        with resource.request() as req:
            yield req
            yield self.env.timeout(time)

    def visit(self, customer):
        start = self.env.now
        yield from self.use(self.till, customer.order_time)
        order = [self.env.process(self.use(self.baristas, customer.drink_time))]
        if customer.food_time:
            order.append(self.env.process(self.use(self.oven, customer.food_time)))
        yield self.env.all_of(order)
        self.waits.append(self.env.now - start)


def model(sim):
    shop = Shop(sim)
    sim.env.process(shop.door())
    sim.env.run()
    return {
        "served": len(shop.waits),
        "mean_wait": statistics.fmean(shop.waits),
        "longest_wait": max(shop.waits),
        "share_lost": shop.lost / (shop.lost + len(shop.waits)),
    }
