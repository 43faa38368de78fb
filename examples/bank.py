"""A plain SimPy script, which knows nothing of simvrt. Try: simvrt run examples/bank.py --adopt"""

import random
import statistics

import simpy

TELLERS = 2
waits = []


def customer(env, tellers):
    arrived = env.now
    with tellers.request() as turn:
        yield turn
        waits.append(env.now - arrived)
        yield env.timeout(random.triangular(1, 6, 2))


def door(env, tellers):
    while True:
        yield env.timeout(random.expovariate(0.55))
        env.process(customer(env, tellers))


random.seed(42)
env = simpy.Environment()
tellers = simpy.Resource(env, capacity=TELLERS)
env.process(door(env, tellers))
env.run(until=3000)
print(statistics.mean(waits))
