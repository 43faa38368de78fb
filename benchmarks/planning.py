"""Models whose classes, periods, percentiles, ratios and pools are known exactly."""

import math
from functools import cache

import numpy as np
from scipy import linalg, stats

import simvrt as sv

MOST_PRESENT = 120  # in the Markov chains below; more never are


def flow(sim, gap, customer):
    def door():
        while True:
            yield sim.env.timeout(gap())
            sim.env.process(customer())

    sim.env.process(door())


def clinic(sim, load=0.7, urgent=0.005):
    """One doctor, who takes the rare urgent patient first."""
    env, doctor, wait = sim.env, sim.priority_resource("doctor"), sim.tally("wait")
    service = sim.source("service", sv.Exponential(mean=1))
    is_urgent = sim.source("urgent", sv.Bernoulli(p=urgent))

    def patient():
        came, first = env.now, is_urgent()
        with doctor.request(priority=-first) as turn:
            yield turn
            wait.record(env.now - came, by="urgent" if first else "other")
            yield env.timeout(service())

    flow(sim, sim.source("gap", sv.Exponential(rate=load)), patient)


def cobham(load=0.7, urgent=0.005):
    """The clinic's mean waits (Cobham, 1954). The mean work left in service is the load."""
    first = load / (1 - load * urgent)
    return {"wait[urgent]": first, "wait[other]": first / (1 - load)}


def ward(sim, rate=6):
    """Beds without limit, empty at first."""
    beds, admitted = sim.station("beds", math.inf), sim.counter("admitted")
    stay = sim.source("stay", sv.Lognormal(mean=4, sd=3))

    def patient():
        admitted.add()
        yield beds.serve(stay)

    flow(sim, sim.source("gap", sv.Exponential(rate=rate)), patient)


def ward_mean(start, end, rate=6):
    """The mean number in bed at time t is the rate times the integral of P(stay > s) up to t."""
    sigma = math.sqrt(math.log(1 + (3 / 4) ** 2))
    times = np.linspace(0, end, 4001)
    middles = (times[1:] + times[:-1]) / 2
    left = stats.lognorm.sf(middles, sigma, scale=4 * math.exp(-(sigma**2) / 2)) * times[1]
    return float(rate * (left.cumsum() - left / 2)[middles > start].mean())


def queue(sim, load=0.8):
    """M/M/1."""
    env, desk, stay = sim.env, sim.station("desk"), sim.tally("stay")
    service = sim.source("service", sv.Exponential(mean=1))

    def customer():
        came = env.now
        yield desk.serve(service)
        stay.record(env.now - came)

    flow(sim, sim.source("gap", sv.Exponential(rate=load)), customer)


def queue_truths(load=0.8):
    """The stay is exponential, and so is the wait of those who wait. The number is geometric."""
    free = 1 - load
    return {
        "quantile(stay, 0.5)": math.log(2) / free,
        "quantile(stay, 0.9)": math.log(10) / free,
        "quantile(stay, 0.99)": math.log(100) / free,
        "quantile(desk.wait, 0.9)": math.log(10 * load) / free,
        "quantile(desk.present, 0.9)": math.ceil(math.log(0.1) / math.log(load)) - 1,
        "share(stay, 2, 5)": math.exp(-2 * free) - math.exp(-5 * free),
        "ratio(desk.queue_length, desk.utilization)": load / free,
    }


def shop(sim, rates=(0.3, 0.9, 2.0, 2.6, 1.7, 1.2, 2.2, 0.6), repeats=True):
    """Two clerks, and a rate of arrivals that changes every 3 hours. Or one day, and no more."""
    clerks, service = sim.station("clerks", 2), sim.source("service", sv.Exponential(mean=0.8))
    waiting, customers = sim.counter("waiting"), sim.counter("customers")

    def customer():
        waiting.add((yield clerks.serve(service)))
        customers.add()

    schedule = sv.Schedule(rates if repeats else [*rates, 0], step=3, cycle=repeats)
    flow(sim, sim.arrivals("door", schedule), customer)


@cache
def shop_queues(rates=shop.__defaults__[0], repeats=True):
    """The mean length of the shop's queue in each hour, by Kolmogorov's equations."""
    steps = [_hour(rate) for rate in rates for _ in range(3)]
    queued, state = np.maximum(np.arange(MOST_PRESENT) - 2, 0), np.eye(MOST_PRESENT)[0]
    for day in [steps] * 30 if repeats else [steps + [_hour(0)] * 200]:
        means = []
        for change, average in day:
            means.append(float(state @ average @ queued))
            state = state @ change
    return means


def shop_wait(rates):
    """Of a customer, on a day that starts empty: all the waiting, over the number who come."""
    return sum(shop_queues(rates, repeats=False)) / (3 * sum(rates))


def _hour(rate):
    """The chain's transitions over an hour, and their average within it."""
    size = MOST_PRESENT
    rates = np.diag([rate] * (size - 1), 1) + np.diag(np.minimum(np.arange(1, size), 2) / 0.8, -1)
    rates -= np.diag(rates.sum(axis=1))
    both = linalg.expm(np.block([[rates, np.eye(size)], [np.zeros((size, 2 * size))]]))
    return both[:size, :size], both[:size, size:]


def pool(sim, rate=3.2, size=4, patience=None):
    """Beds as the items of a store. With a mean `patience`, those who wait too long leave."""
    env, beds = sim.env, sim.store("beds")
    beds.items.extend(range(size))
    stay = sim.source("stay", sv.Exponential(mean=1))
    limit = patience and sim.source("patience", sv.Exponential(mean=patience))

    def patient():
        with beds.get() as turn:
            yield turn | env.timeout(limit()) if limit else turn
        if turn.triggered:
            yield env.timeout(stay())
            yield beds.put(turn.value)

    flow(sim, sim.source("gap", sv.Exponential(rate=rate)), patient)


def pool_means(rate=3.2, size=4, patience=math.inf):
    """The mean numbers of free beds and of waiting patients: Erlang's C model, or Palm's A."""
    present = np.arange(MOST_PRESENT)
    queued = np.maximum(present - size, 0)
    leaving = np.minimum(present, size) + queued / patience
    chances = np.cumprod([1, *(rate / leaving[1:])])
    chances /= chances.sum()
    return float(chances @ np.maximum(size - present, 0)), float(chances @ queued)


def one_server(sim, law, rate):
    """M/G/1."""
    desk, service = sim.station("desk"), sim.source("service", law)

    def customer():
        yield desk.serve(service)

    flow(sim, sim.source("gap", sv.Exponential(rate=rate)), customer)


def pollaczek_khinchine(rate, mean, mean_square):
    """The mean wait at `one_server`, from the moments of its service time."""
    return rate * mean_square / (2 * (1 - rate * mean))
