"""M/M/1 at load 0.9 and the rework network, in bare SimPy and in Ciw.

Each function makes one run of this length, and gives the mean time in the system.
"""

import math
import random
import statistics

import simpy

# Per station: the servers, and the mean and sd of a lognormal time; or, with no sd, exponential.
STATIONS = [(2, 1.4, 1.0), (1, 0.7, None), (3, 2.1, 2.0)]
REWORKED = 0.15


def log_moments(mean, sd):
    variance = math.log1p((sd / mean) ** 2)
    return math.log(mean) - variance / 2, math.sqrt(variance)


def in_simpy(until, arrival_rate, customer):
    """`customer(env)` gives the process that each arrival follows."""
    env, totals = simpy.Environment(), [0.0, 0]
    random.seed(1)
    process = customer(env, totals)

    def arrivals():
        while True:
            yield env.timeout(random.expovariate(arrival_rate))
            env.process(process())

    env.process(arrivals())
    env.run(until)
    return totals[0] / totals[1]


def simpy_mm1(until):
    def customer(env, totals):
        server = simpy.Resource(env)

        def process():
            start = env.now
            with server.request() as turn:
                yield turn
                yield env.timeout(random.expovariate(10.0))
            totals[0] += env.now - start
            totals[1] += 1

        return process

    return in_simpy(until, 9.0, customer)


def simpy_rework(until):
    def customer(env, totals):
        route = [
            (
                simpy.Resource(env, servers),
                *(
                    (random.lognormvariate, log_moments(mean, sd))
                    if sd
                    else (random.expovariate, [1 / mean])
                ),
            )
            for servers, mean, sd in STATIONS
        ]

        def process():
            start = env.now
            while True:
                for station, draw, arguments in route:
                    with station.request() as turn:
                        yield turn
                        yield env.timeout(draw(*arguments))
                if random.random() >= REWORKED:
                    break
            totals[0] += env.now - start
            totals[1] += 1

        return process

    return in_simpy(until, 1.0, customer)


def in_ciw(until, arrival_rate, stations, routing):
    import ciw

    ciw.seed(1)
    services = [
        ciw.dists.Lognormal(*log_moments(mean, sd)) if sd else ciw.dists.Exponential(1 / mean)
        for _, mean, sd in stations
    ]
    simulation = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[
                ciw.dists.Exponential(arrival_rate),
                *[None] * (len(stations) - 1),
            ],
            service_distributions=services,
            number_of_servers=[servers for servers, _, _ in stations],
            routing=routing,
        )
    )
    simulation.simulate_until_max_time(until)
    left = (each.data_records for each in simulation.nodes[-1].all_individuals)
    return statistics.fmean(visits[-1].exit_date - visits[0].arrival_date for visits in left)


def ciw_mm1(until):
    return in_ciw(until, 9.0, [(1, 0.1, None)], [[0.0]])


def ciw_rework(until):
    return in_ciw(until, 1.0, STATIONS, [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [REWORKED, 0.0, 0.0]])
