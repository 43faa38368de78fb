"""One day at a call centre, in minutes. Agents work in shifts, and callers may hang up."""

from dataclasses import dataclass

import simvrt as sv


@dataclass(frozen=True)
class Parameters:
    calls_per_minute: sv.Schedule = sv.Schedule({0: 1.0, 120: 2.0, 360: 1.4, 600: 0})
    agents: sv.Schedule = sv.Schedule({0: 5, 120: 9, 240: 7, 300: 9, 420: 6})
    mean_talk: float = 4
    mean_patience: float = 3


class Centre:
    def __init__(self, sim, p):
        self.env, self.p = sim.env, p
        self.gap = sim.arrivals("calls", p.calls_per_minute)
        self.talk, self.patience = sim.rng("talk"), sim.rng("patience")
        self.agents = sim.resource("agents", capacity=p.agents)
        self.abandoned = sim.tally("share_abandoned")
        self.answered_soon = sim.tally("share_answered_in_30_s")
        self.env.process(self.switchboard())

    def switchboard(self):
        while True:
            yield self.env.timeout(self.gap())
            self.env.process(self.call())

    def call(self):
        rang = self.env.now
        with self.agents.request() as agent:
            yield agent | self.env.timeout(self.patience.exponential(self.p.mean_patience))
            self.abandoned.record(not agent.triggered)
            self.answered_soon.record(agent.triggered and self.env.now - rang <= 0.5)
            if agent.triggered:
                yield self.env.timeout(self.talk.gamma(2, self.p.mean_talk / 2))


def model(sim, p=Parameters()):
    Centre(sim, p)


STUDY = {"replications": 40}

if __name__ == "__main__":
    print(sv.run(model, seed=1, **STUDY))
