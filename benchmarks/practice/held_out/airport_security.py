"""A day at a regional airport's security hall, in minutes from 04:00. Who takes over 15 minutes?

Styles: a day from empty with thinning, a stream per component, a DataFrame at the end.
"""

import pandas as pd

STUDY = {"replications": 12, "until": None, "warmup": 0}
MAIN = ["mean_time", "share_over_15"]

# passengers an hour, from the summer schedule
PROFILE = [60, 135, 165, 120, 70, 50, 55, 80, 95, 70, 60, 90, 130, 110, 60, 25]
LANES = 3
P_FAST_TRACK = 0.1
P_BAG_SEARCH = 0.13


class Hall:
    def __init__(self, sim):
        self.sim = sim
        self.env = sim.env
        self.gates = sim.resource("gates", capacity=2)
        self.lanes = sim.priority_resource("lanes", capacity=LANES)
        self.search = sim.resource("search", capacity=2)
        self.rows = []

    def arrivals(self):
        peak = max(PROFILE)
        while True:
            yield self.env.timeout(self.sim.rng("arrivals").exponential(60 / peak))
            hour = int(self.env.now // 60)
            if hour >= len(PROFILE):
                return
            if self.sim.rng("thinning").uniform() < PROFILE[hour] / peak:
                self.env.process(self.passenger())

    def passenger(self):
        env, rng = self.env, self.sim.rng
        start = env.now
        fast = rng("ticket").uniform() < P_FAST_TRACK
        with self.gates.request() as req:
            yield req
            yield env.timeout(rng("boarding_pass").uniform(0.1, 0.4))
        with self.lanes.request(priority=0 if fast else 1) as req:
            yield req
            yield env.timeout(rng("screening").gamma(4, 0.3))
        searched = rng("alarm").uniform() < P_BAG_SEARCH
        if searched:
            with self.search.request() as req:
                yield req
                yield env.timeout(rng("bag_search").triangular(1.5, 3, 8))
        self.rows.append({"fast": fast, "searched": searched, "time": env.now - start})


def model(sim):
    hall = Hall(sim)
    sim.env.process(hall.arrivals())
    sim.env.run(until=17 * 60)
    df = pd.DataFrame(hall.rows)
    return {
        "scenario": f"{LANES} lanes",
        "passengers": len(df),
        "mean_time": df["time"].mean(),
        "fast_track_time": df.loc[df["fast"], "time"].mean(),
        "share_over_15": (df["time"] > 15).mean(),
    }
