"""The model of the store format4_run.db, which knows it by its source.

Nearly all its first 256 runs are idle, so that a small file reaches the lean runs after them.
"""

import simvrt as sv


def model(sim):
    env, wait, served = sim.env, sim.tally("wait"), []
    if 0 < sim.run < 256:
        wait.record(0)
        return {"served": 0}
    desk = sim.resource("desk")
    gap = sim.arrivals("arrivals", sv.Schedule({0: 4, 3: 2}, cycle=7))
    service = sim.source("service", sv.Exponential(mean=0.25))

    def customer():
        came = env.now
        with desk.request() as turn:
            yield turn
            wait.record(env.now - came)
            yield env.timeout(service())
        served.append(env.now - came)

    def door():
        while True:
            yield env.timeout(gap())
            env.process(customer())

    env.process(door())
    env.run()
    return {"served": len(served)}
