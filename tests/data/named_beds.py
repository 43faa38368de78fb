"""The model of the store format3_run.db, which knows it by its source."""

import simvrt as sv


def model(sim):
    env, beds, wait = sim.env, sim.filter_store("beds"), sim.tally("wait", thresholds=[1])
    gap = sim.arrivals("arrivals", sv.Schedule({0: 1, 3: 0.2}, cycle=7))
    stay, oxygen = sim.source("stay", sv.Exponential(mean=3)), sim.source("o", sv.Bernoulli(p=0.4))
    beds.items.extend(["plain", "oxygen"])

    def patient(kind):
        came = env.now
        with beds.get(lambda bed: bed == kind) as turn:
            yield turn | env.timeout(2)
        wait.record(env.now - came, by=kind)
        if turn.triggered:
            yield env.timeout(stay())
            yield beds.put(turn.value)

    def door():
        while True:
            yield env.timeout(gap())
            env.process(patient("oxygen" if oxygen() else "plain"))

    env.process(door())
