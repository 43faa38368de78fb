"""The text of plain SimPy scripts, and what is known of them."""

import simvrt as sv

PROCESSES = """
import random
import simpy

SERVERS = 1
MEAN_GAP = 2
RATE = 1 / MEAN_GAP
waits = []

def customer(env, till):
    arrived = env.now
    with till.request() as turn:
        yield turn
        waits.append(env.now - arrived)
        print(f"served at {env.now:.1f}")
        yield env.timeout(random.expovariate(1))

def door(env, till):
    while True:
        gap = random.expovariate(RATE)
        yield env.timeout(gap)
        env.process(customer(env, till))
"""

QUEUE = (
    PROCESSES
    + """
random.seed(42)
env = simpy.Environment()
till = simpy.Resource(env, capacity=SERVERS)
env.process(door(env, till))
env.run(until=400)
"""
)

ONE_RUN = (
    PROCESSES
    + """
def one_run(seed, servers=1, length=100):
    random.seed(seed)
    env = simpy.Environment()
    till = simpy.Resource(env, servers)
    env.process(door(env, till))
    env.run(until=length)
    return {"served": len(waits), "servers": till.capacity, "end": env.now, "label": "base"}
"""
)


def once(target, collect=(), run=0, **options):
    return sv.run_one(sv.adopt(target, collect), run=run, seed=1, **options)
