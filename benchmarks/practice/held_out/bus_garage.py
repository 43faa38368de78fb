"""A year of unplanned repairs at a bus garage, in working hours. How long is a bus off the road?

Styles: skewed stays with a rare class, draws on arrival, a list of entities read at the end.
"""

import math
from dataclasses import dataclass

import numpy as np

STUDY = {"replications": 15, "until": None, "warmup": 0}
MAIN = ["mean_off_road", "share_over_two_days"]

DAY = 16  # two shifts
YEAR = 300 * DAY
BAYS = 5
DEFECTS_PER_DAY = 5.2
# share of jobs, mean hours in the bay, sd, chance that parts must be ordered
JOBS = {
    "electrical": (0.38, 5.0, 6.5, 0.10),
    "brakes": (0.33, 8.0, 9.5, 0.08),
    "driveline": (0.27, 16.0, 21.0, 0.25),
    "collision": (0.02, 85.0, 110.0, 0.70),
}


@dataclass
class Job:
    kind: str
    reported: float
    inspection: float
    parts: float
    repair: float
    done: float | None = None


def new_job(sim):
    kind = sim.random("kind").choices(list(JOBS), [j[0] for j in JOBS.values()])[0]
    _, mean, sd, p_parts = JOBS[kind]
    s2 = math.log(1 + sd**2 / mean**2)
    repair = sim.random("repair").lognormvariate(math.log(mean) - s2 / 2, math.sqrt(s2))
    parts = 0
    if sim.random("parts_needed").random() < p_parts:
        parts = sim.random("parts_lead").triangular(4, 3 * DAY, DAY)
    return Job(kind, sim.env.now, sim.random("inspection").uniform(0.3, 1.2), parts, repair)


def fix(env, job, pit, bays):
    with pit.request() as req:
        yield req
        yield env.timeout(job.inspection)
    yield env.timeout(job.parts)  # parked in the yard
    with bays.request() as req:
        yield req
        yield env.timeout(job.repair)
    job.done = env.now


def defects(sim, jobs, pit, bays):
    while True:
        yield sim.env.timeout(sim.random("defects").expovariate(DEFECTS_PER_DAY / DAY))
        jobs.append(new_job(sim))
        sim.env.process(fix(sim.env, jobs[-1], pit, bays))


def model(sim):
    jobs = []
    sim.env.process(defects(sim, jobs, sim.resource("pit"), sim.resource("bays", capacity=BAYS)))
    sim.env.run(until=YEAR)
    off_road = np.array([j.done - j.reported for j in jobs if j.done is not None])
    return {
        "repairs": len(off_road),
        "still_open": len(jobs) - len(off_road),
        "mean_off_road": off_road.mean(),
        "share_over_two_days": (off_road > 2 * DAY).mean(),
    }
