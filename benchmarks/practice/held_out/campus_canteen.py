"""Lunch in the campus canteen, in seconds from 11:30. How long do students spend queueing?

Styles: a day from empty, a shared generator, balking, lists read at the end.
"""

import statistics

STUDY = {"replications": 30, "until": None, "warmup": 0}
MAIN = ["avg_wait"]

OPEN_FOR = 150 * 60
MAX_LINE = 18  # people walk off when the line reaches the door


def mean_gap(now):
    # lectures end at 12:00 and 13:00
    minute = now / 60
    if 30 <= minute < 55:
        return 11
    if 90 <= minute < 110:
        return 14
    return 28


def student(env, rnd, counters, tills, stats):
    meal = rnd.choices(["hot", "pizza", "salad"], weights=[55, 25, 20])[0]
    if len(counters[meal].queue) >= MAX_LINE:
        stats["left"] += 1
        return
    t0 = env.now
    with counters[meal].request() as req:
        yield req
        wait = env.now - t0
        if meal == "hot":
            yield env.timeout(rnd.uniform(25, 60))
        elif meal == "pizza":
            yield env.timeout(rnd.uniform(20, 45))
        else:
            yield env.timeout(max(15, rnd.gauss(70, 20)))
    if rnd.random() < 0.6:  # gets a drink
        yield env.timeout(rnd.randint(5, 20))
    till = min(tills, key=lambda t: len(t.queue) + t.count)
    t0 = env.now
    with till.request() as req:
        yield req
        wait += env.now - t0
        if rnd.random() < 0.2:  # cash
            yield env.timeout(rnd.uniform(25, 55))
        else:
            yield env.timeout(rnd.uniform(12, 28))
    stats["waits"].append(wait)


def door(env, rnd, counters, tills, stats):
    while env.now < OPEN_FOR:
        yield env.timeout(rnd.expovariate(1 / mean_gap(env.now)))
        env.process(student(env, rnd, counters, tills, stats))


def model(sim):
    env = sim.env
    rnd = sim.random("everything")
    counters = {
        "hot": sim.resource("hot", capacity=2),
        "pizza": sim.resource("pizza", capacity=1),
        "salad": sim.resource("salad", capacity=2),
    }
    tills = [sim.resource(f"till_{i}") for i in range(2)]
    stats = {"waits": [], "left": 0}
    env.process(door(env, rnd, counters, tills, stats))
    env.run(until=OPEN_FOR + 1800)
    return {
        "avg_wait": statistics.mean(stats["waits"]),
        "max_wait": max(stats["waits"]),
        "served": len(stats["waits"]),
        "left": stats["left"],
    }
