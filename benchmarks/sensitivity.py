"""The error and the coverage of derivatives, and the coverage of intervals with input error.

python benchmarks/sensitivity.py [accuracy | derivatives | other_way | input_error | cost]

Every answer is exact: from a formula, or from a Markov chain that is solved numerically.
"""

import inspect
import math
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy import linalg, stats
from suites import main, row, table
from timing import ratio, show

import simvrt as sv


def queue(sim, gap, service, servers=1):
    arrivals, minutes = sim.source("arrivals", gap), sim.source("service", service)
    desk, stay = sim.station("desk", servers), sim.tally("time")

    def customer():
        arrived = sim.env.now
        yield desk.serve(minutes)
        stay.record(sim.env.now - arrived)

    def door():
        while True:
            yield sim.env.timeout(arrivals())
            sim.env.process(customer())

    sim.env.process(door())


def network(sim):
    """Two desks in a row, after which a job goes round again with some probability."""
    gap, again = (
        sim.source("arrivals", sv.Exponential(mean=1)),
        sim.source("again", sv.Bernoulli(p=0.2)),
    )
    steps = [
        (sim.station(n), sim.source(n, sv.Exponential(mean=m)))
        for n, m in (("first", 0.5), ("second", 0.6))
    ]
    stay = sim.tally("time")

    def job():
        arrived, is_done = sim.env.now, False
        while not is_done:
            for desk, minutes in steps:
                yield desk.serve(minutes)
            is_done = not again()
        stay.record(sim.env.now - arrived)

    def door():
        while True:
            yield sim.env.timeout(gap())
            sim.env.process(job())

    sim.env.process(door())


def inventory(sim):
    """Below 20, the stock is filled up to 53 at once."""
    demand, stock, cost = (
        sim.source("demand", sv.Poisson(mean=25)),
        sim.level("stock", 53),
        sim.tally("cost"),
    )

    def weeks():
        while True:
            order = 53 - stock.value if stock.value < 20 else 0
            stock.add(order)
            stock.add(-demand())
            cost.record((32 + 3 * order) * (order > 0) + max(stock.value, -5 * stock.value))
            yield sim.env.timeout(1)

    sim.env.process(weeks())


def day(sim):
    """M/M/1 from empty, for a fixed time."""
    queue(sim, sv.Exponential(mean=1), sv.Exponential(mean=0.9))


def day_with_a_total(sim):
    """The same day's waiting, as a number that the model works out at its end."""
    env, gap = sim.env, sim.source("arrivals", sv.Exponential(mean=1))
    minutes, desk, spans = sim.source("service", sv.Exponential(mean=0.9)), sim.resource("desk"), []

    def customer():
        spans.append(span := [env.now, DAY])
        with desk.request() as turn:
            yield turn
            span[1] = env.now
            yield env.timeout(minutes())

    def door():
        while True:
            yield env.timeout(gap())
            env.process(customer())

    env.process(door())
    env.run(until=DAY)
    return {"waiting": sum(end - start for start, end in spans) / DAY}


def time_in_mmc(arrivals, service, servers=3):
    load = 2.4 * service / arrivals
    blocked = stats.poisson(load).pmf(servers) / stats.poisson(load).cdf(servers)
    waits = blocked / (1 - load / servers * (1 - blocked))
    return 2.4 * service * (1 + waits / (servers - load))


def time_in_mg1(arrivals, service):
    """By Pollaczek and Khinchine, for a mean of 0.7 and a standard deviation of 0.5."""
    mean, square = 0.7 * service, (0.7**2 + 0.5**2) * service**2
    return mean + square / arrivals / (2 * (1 - mean / arrivals))


def time_in_network(arrivals, first, second, again):
    loads = np.array([0.5 * first, 0.6 * second]) / arrivals / (1 - 0.2 - (again - 1))
    return (loads / (1 - loads)).sum() * arrivals


def cost_of_inventory(demand):
    levels, counts = np.arange(20, 54), np.arange(150)
    chances, left = stats.poisson(25 * demand).pmf(counts), levels[:, None] - counts
    moves = np.array([np.bincount(np.where(row < 20, 53, row) - 20, chances, 34) for row in left])
    shares = linalg.null_space(moves.T - np.eye(34), 1e-9)[:, 0]
    costs = np.maximum(left, -5 * left) + (left < 20) * (32 + 3 * (53 - left))
    return shares @ costs @ chances / shares.sum()


def queue_of_a_day(arrivals, service, most=150):
    rates = np.diag([1 / arrivals] * most, 1) + np.diag([1 / (0.9 * service)] * most, -1)
    rates -= np.diag(rates.sum(axis=1))
    with_total = np.block(
        [[rates, np.maximum(np.arange(most + 1) - 1, 0)[:, None]], [np.zeros(most + 2)]]
    )
    return linalg.expm(DAY * with_total)[0, -1] / DAY


DAY, STEADY = 300, {"replications": 20, "until": 2200, "warmup": 200}
MMC = {"gap": sv.Exponential(mean=1), "service": sv.Exponential(mean=2.4), "servers": 3}
MG1 = {"gap": sv.Exponential(mean=1), "service": sv.Lognormal(mean=0.7, sd=0.5)}
# The model, its study, its output, and that output's mean given a factor on each source.
CASES = {
    "M/M/3": (queue, STEADY | {"params": MMC}, "time", time_in_mmc),
    "M/G/1, lognormal": (queue, STEADY | {"params": MG1}, "time", time_in_mg1),
    "Jackson network": (network, STEADY, "time", time_in_network),
    "(s, S) inventory": (
        inventory,
        STEADY | {"until": 1020, "warmup": 20},
        "cost",
        cost_of_inventory,
    ),
    "a day": (day, {"replications": 50, "until": DAY}, "desk.queue_length", queue_of_a_day),
    "its total at the end": (day_with_a_total, {"replications": 50}, "waiting", queue_of_a_day),
}
HEADER = "Model", "By", "Experiments", "Derivative", "Error, %", "Covers"


def exact(mean, source, sources):
    ends = (mean(**dict.fromkeys(sources, 1) | {source: 1 + step}) for step in (1e-4, -1e-4))
    return np.subtract(*ends) / 2e-4


def derivatives_of(model, study, output, sources, method, seed):
    found = sv.run(model, **study, seed=seed, workers=1).sensitivity(output, method, workers=1)
    return [[found[each].mean, found[each].half_width] for each in sources]


def judge(repeat, count, name, model, study, output, mean, method="auto"):
    arguments = inspect.signature(mean).parameters.values()
    sources = [each.name for each in arguments if each.default is each.empty]
    found = repeat(partial(derivatives_of, model, study, output, sources, method), count)
    for place, source in enumerate(sources):
        truth, (means, margins) = exact(mean, source, sources), found[:, place].T
        error, covers = (
            math.sqrt(np.mean((means / truth - 1) ** 2)),
            np.mean(abs(means - truth) <= margins),
        )
        row(name, source, len(found), f"{truth:.4g}", f"{100 * error:.2g}", f"{covers:.1%}")


def accuracy(repeat):
    table("M/M/1, from 20 runs of 20,000 customers", HEADER)
    for load in 0.5, 0.9:
        laws = {"gap": sv.Exponential(mean=1), "service": sv.Exponential(mean=load)}
        study = {"replications": 20, "until": 22_000, "warmup": 2000, "params": laws}

        def time(arrivals, service, load=load):
            return 1 / (1 / (load * service) - 1 / arrivals)

        judge(repeat, 100, f"load {load}", queue, study, "time", time)


def derivatives(repeat):
    table("By the default method", HEADER)
    for name, case in CASES.items():
        judge(repeat, 300, name, *case)


def other_way(repeat):
    table("By the method that the default does not choose", HEADER)
    for name, method in ("M/G/1, lognormal", "paired"), ("a day", "score"):
        judge(repeat, 100, f"{name}, {method}", *CASES[name], method)


def from_data(load, size, is_fitted, seed):
    """Whether the intervals cover without and with the input error, and whether one warns."""
    rng = np.random.default_rng([seed, size])
    data = rng.exponential(1, size), rng.exponential(load, size)
    laws = [
        sv.fit(e, "exponential", resamples=0) if is_fitted else sv.Empirical(data=e) for e in data
    ]
    study = {"replications": 10, "until": 4400, "warmup": 400, "seed": seed, "workers": 1}
    results = sv.run(queue, **study, params={"gap": laws[0], "service": laws[1]})
    alone, honest = (results.estimate("time", input_error=each) for each in (False, True))
    truth, warns = load / (1 - load), any("Get more data" in each for each in honest.warnings)
    return alone.covers(truth), honest.covers(truth), warns, honest.half_width / honest.mean


def input_error(repeat):
    header = (
        "Load",
        "Observations",
        "Inputs",
        "Data sets",
        "Covers without",
        "Covers",
        "Warns",
        "Covers, unwarned",
    )
    table("M/M/1, both of whose inputs are from fresh data", (*header, "Half-width, %"))
    for load, size, is_fitted in (
        (0.5, 500, True),
        (0.8, 500, True),
        (0.8, 500, False),
        (0.8, 100, True),
    ):
        alone, covers, warns, widths = repeat(partial(from_data, load, size, is_fitted), 300).T
        shares = (f"{np.mean(each):.1%}" for each in (alone, covers, warns, covers[warns == 0]))
        row(
            load,
            size,
            "fitted" if is_fitted else "resampled",
            len(covers),
            *shares,
            f"{100 * np.median(widths):.0f}",
        )


def cost(_):
    """Only the first runs of a study record for derivatives, so the baseline has no first runs."""
    day = {"replications": 40, "until": 200 / 9}
    for name, model, study in (
        ("M/M/1, 20,000 customers", sv.models.mm1, {"replications": 4, "until": 2200}),
        ("M/M/1, 200 customers", sv.models.mm1, day),
        ("Jackson network, 2,200 jobs", network, STEADY),
        ("clinic", sv.models.clinic, {"replications": 20}),
    ):
        job = partial(sv.run, model, **study, seed=1, workers=1)
        without = patch("simvrt.execution.experiment.FULL_RUNS", 0)(job)
        show(f"{name}: with / without", ratio(job, without, repeats=9), "≤ 1.05")


if __name__ == "__main__":
    main(__doc__, accuracy, derivatives, other_way, input_error, cost)
