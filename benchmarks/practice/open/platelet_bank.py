"""A hospital's platelets, which keep for five days at most. How many are thrown away?

Styles: a supply chain, no resources, a year of days, a rare class, a daily log, its own warm-up.
"""

from dataclasses import dataclass

import pandas as pd

STUDY = {"replications": 30, "until": None, "warmup": 0}
MAIN = ["wastage", "emergency_units"]


@dataclass
class Config:
    order_up_to: tuple = (15, 15, 15, 16, 13, 0, 16)  # no order on Saturdays
    routine_demand: tuple = (8, 7, 7, 7, 8, 3, 3)
    p_major_bleed: float = 0.04
    p_short_delivery: float = 0.08
    shelf_lives: tuple = (2, 3, 4, 5)
    shelf_life_mix: tuple = (0.15, 0.35, 0.35, 0.15)
    warm_up: int = 14
    days: int = 364


class Bank:
    def __init__(self, sim, config):
        self.env, self.config = sim.env, config
        self.demand_rng = sim.rng("demand")
        self.bleed_rng = sim.rng("bleeds")
        self.supply_rng = sim.rng("supply")
        self.expiry_days, self.rows, self.received = [3] * 15, [], 0

    def deliver(self, units):
        config = self.config
        yield self.env.timeout(0.4)
        if self.supply_rng.uniform() < config.p_short_delivery:
            units //= 2
        life = self.supply_rng.choice(config.shelf_lives, p=config.shelf_life_mix)
        self.expiry_days = sorted(self.expiry_days + [int(self.env.now + life) - 1] * units)
        self.received = units

    def days(self):
        config = self.config
        yield self.env.timeout(0.9)
        while True:
            day = int(self.env.now)
            demand = int(self.demand_rng.poisson(config.routine_demand[day % 7]))
            if self.bleed_rng.uniform() < config.p_major_bleed:
                demand += int(self.bleed_rng.integers(4, 13))
            short = max(0, demand - len(self.expiry_days))
            left = self.expiry_days[demand:]
            self.expiry_days = [expiry for expiry in left if expiry > day]
            expired = len(left) - len(self.expiry_days)
            self.rows.append((day, self.received, demand, short, expired, len(self.expiry_days)))
            self.received = 0
            order = config.order_up_to[day % 7] - len(self.expiry_days)
            if order > 0:
                self.env.process(self.deliver(order))
            yield self.env.timeout(1)


def model(sim):
    config = Config()
    bank = Bank(sim, config)
    sim.env.process(bank.days())
    sim.env.run(until=config.warm_up + config.days)
    df = pd.DataFrame(bank.rows, columns=["day", "received", "demand", "short", "expired", "stock"])
    df = df[df["day"] >= config.warm_up]
    return {
        "wastage": df["expired"].sum() / df["received"].sum(),
        "emergency_units": df["short"].sum(),
        "mean_stock": df["stock"].mean(),
        "demand": df["demand"].sum(),
    }
