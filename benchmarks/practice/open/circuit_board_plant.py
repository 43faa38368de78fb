"""A plant for bare circuit boards, with 20 stations, in hours. What lead time can it quote?

Styles: a 20-station job shop with fixed routes and rework, a rare class, many sources, monitors.
"""

import simvrt as sv

STUDY = {"replications": 5, "until": 1700, "warmup": 200}
MAIN = ["lead_time"]

# Machines, and mean hours for a lot.
STATIONS = {
    "cut": (1, 1.2),
    "inner_image": (1, 2.6),
    "inner_etch": (1, 2.2),
    "inner_check": (1, 2.4),
    "oxide": (1, 1.9),
    "press": (2, 6.0),
    "drill": (3, 4.4),
    "deburr": (1, 0.9),
    "copper": (1, 1.3),
    "outer_image": (1, 1.5),
    "plate": (2, 3.3),
    "outer_etch": (1, 1.3),
    "outer_check": (1, 1.4),
    "mask": (2, 2.7),
    "legend": (1, 1.1),
    "gold": (1, 3.6),
    "solder": (1, 2.0),
    "rout": (2, 2.8),
    "test": (2, 2.9),
    "pack": (1, 0.8),
}
INNER = ["inner_image", "inner_etch", "inner_check", "oxide", "press"]
OUTER = ["drill", "deburr", "copper", "outer_image", "plate", "outer_etch", "outer_check"]
ROUTES = {
    "two_layer": ["cut", *OUTER, "mask", "legend", "solder", "rout", "test", "pack"],
    "four_layer": ["cut", *INNER, *OUTER, "mask", "legend", "gold", "rout", "test", "pack"],
    "prototype": ["cut", *INNER, *INNER, *OUTER, "mask", "gold", "rout", "test", "pack"],
}


def model(sim):
    env = sim.env
    gap = sim.source("orders", sv.Exponential(mean=2.0))
    product = sim.source("product", sv.Discrete(values=list(ROUTES), weights=[0.56, 0.4, 0.04]))
    fails = sim.source("fails_test", sv.Bernoulli(p=0.08))
    machines, hours = {}, {}
    for name, (count, mean) in STATIONS.items():
        machines[name] = sim.priority_resource(name, count)
        hours[name] = sim.source(f"{name}_time", sv.Lognormal(mean=mean, sd=0.5 * mean))
    lead_time, wip = sim.tally("lead_time", thresholds=[96]), sim.level("wip")

    def operation(name, kind):
        with machines[name].request(priority=0 if kind == "prototype" else 1) as req:
            yield req
            yield env.timeout(hours[name]())

    def lot(kind):
        released = env.now
        wip.add(1)
        for name in ROUTES[kind]:
            yield from operation(name, kind)
            while name == "test" and fails():
                yield from operation("outer_check", kind)
                yield from operation("test", kind)
        wip.add(-1)
        lead_time.record(env.now - released, by=kind)

    def orders():
        while True:
            yield env.timeout(gap())
            env.process(lot(product()))

    env.process(orders())
