"""A machine shop. Breakdowns interrupt the machines, and take the mechanic from routine jobs."""

from dataclasses import dataclass

import simpy

import simvrt as sv


@dataclass(frozen=True)
class Parameters:
    machines: int = 8
    part_minutes: tuple[float, float, float] = (6, 9, 15)  # least, likeliest, most
    mean_minutes_to_failure: float = 400
    mean_repair_minutes: float = 30
    mean_routine_minutes: float = 45


class Shop:
    def __init__(self, sim, p):
        self.env, self.p = sim.env, p
        self.making, self.failing = sim.random("making"), sim.random("failing")
        self.repairing, self.routine = sim.random("repairing"), sim.random("routine")
        self.mechanic = sim.preemptive_resource("mechanic")
        self.parts = sim.counter("parts_per_hour", per_time=True)
        self.routine_jobs = sim.counter("routine_jobs_per_hour", per_time=True)
        self.downtime = sim.tally("downtime")
        for _ in range(p.machines):
            self.env.process(self.wear(self.env.process(self.machine())))
        self.env.process(self.routine_work())

    def machine(self):
        least, likeliest, most = self.p.part_minutes
        while True:
            left = self.making.triangular(least, most, likeliest)
            while left:
                started = self.env.now
                try:
                    yield self.env.timeout(left)
                    left = 0
                except simpy.Interrupt as breakdown:
                    left -= self.env.now - started
                    yield breakdown.cause  # the repair
            self.parts.add(60)

    def wear(self, machine):
        while True:
            yield self.env.timeout(self.failing.expovariate(1 / self.p.mean_minutes_to_failure))
            repair = self.env.process(self.repair())
            machine.interrupt(repair)
            yield repair

    def repair(self):
        failed = self.env.now
        with self.mechanic.request(priority=1) as turn:
            yield turn
            yield self.env.timeout(self.repairing.gammavariate(3, self.p.mean_repair_minutes / 3))
        self.downtime.record(self.env.now - failed)

    def routine_work(self):
        while True:
            left = self.routine.expovariate(1 / self.p.mean_routine_minutes)
            while left:
                with self.mechanic.request(priority=2, preempt=False) as turn:
                    try:
                        yield turn
                        yield self.env.timeout(left)
                        left = 0
                    except simpy.Interrupt as taken:
                        left -= self.env.now - taken.cause.usage_since
            self.routine_jobs.add(60)


def model(sim, p=Parameters()):
    Shop(sim, p)


STUDY = {"replications": 20, "until": 22_000, "warmup": 2000}

if __name__ == "__main__":
    print(sv.run(model, seed=1, **STUDY))
