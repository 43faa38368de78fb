"""A render farm of 40 nodes, each with its own queue, in minutes. How soon is a frame back?

Styles: 40 parallel servers, a subclass of a resource, skewed times with a rare class, one tally.
"""

import math

import simpy

STUDY = {"replications": 8, "until": 1320, "warmup": 360}
MAIN = ["turnaround"]

CONFIG = {
    "fast_nodes": 16,
    "slow_nodes": 24,
    "frames_per_minute": 2.2,
    "p_final_quality": 0.04,
    "preview_minutes": 14,
    "final_minutes": 70,
    "cv": 1.2,
    "p_crash": 0.03,
}


class Node(simpy.Resource):
    def __init__(self, env, speed):
        super().__init__(env, capacity=1)
        self.speed = speed

    @property
    def load(self):
        return (self.count + len(self.queue) + 1) / self.speed


class Farm:
    def __init__(self, sim, config):
        self.sim, self.env, self.config = sim, sim.env, config
        speeds = [1.4] * config["fast_nodes"] + [1.0] * config["slow_nodes"]
        self.nodes = [sim.watch(f"node{i}", Node(sim.env, s)) for i, s in enumerate(speeds)]
        self.turnaround = sim.tally("turnaround", quantiles=[0.95])

    def pick_node(self):
        """The less loaded of two nodes chosen at random."""
        return min(self.sim.random("balancer").sample(self.nodes, 2), key=lambda node: node.load)

    def submit(self):
        arrivals = self.sim.random("arrivals")
        while True:
            yield self.env.timeout(arrivals.expovariate(self.config["frames_per_minute"]))
            self.env.process(self.frame())

    def frame(self):
        config, random, submitted = self.config, self.sim.random, self.env.now
        final = random("quality").random() < config["p_final_quality"]
        mean = config["final_minutes"] if final else config["preview_minutes"]
        sigma = math.sqrt(math.log(1 + config["cv"] ** 2))
        work = random("work").lognormvariate(math.log(mean) - sigma**2 / 2, sigma)
        done = False
        while not done:
            node = self.pick_node()
            with node.request() as req:
                yield req
                done = random("crash").random() >= config["p_crash"]
                share = 1 if done else random("crash_point").random()
                yield self.env.timeout(share * work / node.speed)
        self.turnaround.record(self.env.now - submitted)


def model(sim):
    sim.env.process(Farm(sim, CONFIG).submit())
