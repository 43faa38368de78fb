"""A machining job shop of 20 work centres, in hours. Does earliest due date keep its promises?

Styles: a 20-station job shop, draws on arrival, a log read at the end, its own warm-up.
"""

import pandas as pd

STUDY = {"replications": 10, "until": None, "warmup": 0}
MAIN = ["mean_flow_time", "share_tardy"]


class Settings:
    n_centres = 20
    mean_interarrival = 0.62
    min_operations = 3
    max_operations = 9
    mean_times = (1.7, 1.5, 1.8, 1.3, 1.6, 1.75, 1.4, 1.65, 1.2, 1.8) * 2
    due_date_factor = 4.0
    warm_up = 200
    horizon = 1000


class Job:
    def __init__(self, sim, number):
        routing, times = sim.random("routing"), sim.random("processing")
        self.number, self.released = number, sim.env.now
        operations = routing.randint(Settings.min_operations, Settings.max_operations)
        self.route = routing.sample(range(Settings.n_centres), operations)
        self.times = [times.gammavariate(2, Settings.mean_times[at] / 2) for at in self.route]
        self.due = self.released + Settings.due_date_factor * sum(self.times)


class JobShop:
    def __init__(self, sim):
        self.sim, self.env, self.records = sim, sim.env, []
        self.centres = [sim.priority_resource(f"wc{i + 1}", 1) for i in range(Settings.n_centres)]

    def source(self):
        number, arrivals = 0, self.sim.random("arrivals")
        while True:
            yield self.env.timeout(arrivals.expovariate(1 / Settings.mean_interarrival))
            number += 1
            self.env.process(self.flow(Job(self.sim, number)))

    def flow(self, job):
        for centre, time in zip(job.route, job.times, strict=True):
            with self.centres[centre].request(priority=job.due) as req:
                yield req
                yield self.env.timeout(time)
        self.records.append((job.number, job.released, job.due, self.env.now))


def model(sim):
    shop = JobShop(sim)
    sim.env.process(shop.source())
    sim.env.run(until=Settings.horizon)
    jobs = pd.DataFrame(shop.records, columns=["job", "released", "due", "finished"])
    jobs = jobs[jobs["finished"] > Settings.warm_up]
    lateness = jobs["finished"] - jobs["due"]
    return {
        "throughput": len(jobs) / (Settings.horizon - Settings.warm_up),
        "mean_flow_time": (jobs["finished"] - jobs["released"]).mean(),
        "share_tardy": (lateness > 0).mean(),
        "mean_tardiness": lateness.clip(lower=0).mean(),
    }
