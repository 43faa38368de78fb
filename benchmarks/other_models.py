"""Models beyond the built-in ones, for judging the martingale controls."""

import simpy

import simvrt as sv


def poisson_arrivals(sim, name, rate, process):
    gap = sim.source(name, sv.Exponential(rate=rate))

    def arrivals():
        while True:
            yield sim.env.timeout(gap())
            sim.env.process(process())

    sim.env.process(arrivals())


def station_queue(
    sim, arrival_rate=9.0, service=None, servers=1, drawn_on_arrival=False, quantiles=()
):
    """M/G/c. With the defaults it is the built-in M/M/1, run for run, in less time."""
    env = sim.env
    server = sim.station("server", servers)
    time_in_system = sim.tally("time_in_system", quantiles=quantiles)

    def customer():
        start = env.now
        yield server.serve(duration() if drawn_on_arrival else duration)
        time_in_system.record(env.now - start)

    poisson_arrivals(sim, "arrivals", arrival_rate, customer)
    duration = sim.source("service", service or sv.Exponential(rate=10))


def priorities(sim):
    """Two classes at one server, without preemption. Cobham's formula gives the waits."""
    env, server = sim.env, sim.priority_resource("server")

    def add_class(name, priority, rate, service):
        duration, wait = sim.source(f"{name}_service", service), sim.tally(f"{name}_wait")

        def customer():
            start = env.now
            with server.request(priority=priority) as turn:
                yield turn
                wait.record(env.now - start)
                yield env.timeout(duration())

        poisson_arrivals(sim, f"{name}_arrivals", rate, customer)

    add_class("urgent", 0, 0.3, sv.Exponential(mean=1))
    add_class("routine", 1, 0.25, sv.Lognormal(mean=2, sd=1))


def reneging(sim):
    """M/M/5+M at load 1: callers hang up when their patience runs out."""
    env, agents = sim.env, sim.resource("agents", 5)
    talk = sim.source("talk", sv.Exponential(mean=1))
    patience = sim.source("patience", sv.Exponential(mean=2))
    lost = sim.tally("lost")

    def caller():
        with agents.request() as turn:
            served = turn in (yield turn | env.timeout(patience()))
            lost.record(not served)
            if served:
                yield env.timeout(talk())

    poisson_arrivals(sim, "arrivals", 5, caller)


def breakdowns(sim, mean_uptime=40, mean_repair=5):
    """One machine that fails at any time; the job in hand resumes after the repair."""
    env, machine = sim.env, sim.preemptive_resource("machine")
    work = sim.source("work", sv.Exponential(mean=1))
    uptime = sim.source("uptime", sv.Exponential(mean=mean_uptime))
    repair = sim.source("repair", sv.Exponential(mean=mean_repair))
    time_in_system = sim.tally("time_in_system")

    def job():
        start, left = env.now, None
        while left != 0:
            with machine.request(priority=1 + start, preempt=False) as turn:
                try:
                    yield turn
                    left, began = work() if left is None else left, env.now
                    yield env.timeout(left)
                    left = 0
                except simpy.Interrupt:
                    left = max(left - (env.now - began), 0)
        time_in_system.record(env.now - start)

    def failures():
        while True:
            yield env.timeout(uptime())
            with machine.request(priority=0) as turn:
                yield turn
                yield env.timeout(repair())

    poisson_arrivals(sim, "arrivals", 0.65, job)
    env.process(failures())


def feedback(sim):
    """A Jackson network of two stations, routed by bare uniforms."""
    env, route, time_in_system = sim.env, sim.stream("route"), sim.tally("time_in_system")
    first, second = sim.station("first"), sim.station("second", 2)
    quick = sim.source("quick", sv.Exponential(mean=0.55))
    slow = sim.source("slow", sv.Exponential(mean=3))

    def job():
        start = env.now
        yield first.serve(quick)
        while route() < 1 / 3:
            yield second.serve(slow)
            yield first.serve(quick)
        time_in_system.record(env.now - start)

    poisson_arrivals(sim, "arrivals", 1, job)


def repair_shop(sim):
    """Ten machines and two repairers: a closed network, with a cost computed at the end."""
    env, crew, down = sim.env, sim.resource("crew", 2), sim.level("down")
    uptime = sim.source("uptime", sv.Exponential(mean=10))
    repair = sim.source("repair", sv.Exponential(mean=1.8))
    repairs, spent = sim.counter("repairs"), [0.0]

    def machine():
        while True:
            yield env.timeout(uptime())
            failed = env.now
            down.add(1)
            with crew.request() as turn:
                yield turn
                yield env.timeout(repair())
            down.add(-1)
            repairs.add()
            if env.now >= sim.warmup:
                spent[0] += 20 + 50 * (env.now - failed)

    for _ in range(10):
        env.process(machine())
    sim.output("cost", lambda: spent[0] / (sim.until - sim.warmup))


def side_by_side(sim, queues=30):
    """Separate M/M/1 queues at load 0.6, with one tally for all."""
    env, time_in_system = sim.env, sim.tally("time_in_system")
    choice = sim.source("choice", sv.Discrete(values=range(queues)))
    stations = [
        (sim.station(f"station{n}"), sim.source(f"service{n}", sv.Exponential(mean=0.6)))
        for n in range(queues)
    ]

    def job():
        start, (station, duration) = env.now, stations[choice()]
        yield station.serve(duration)
        time_in_system.record(env.now - start)

    poisson_arrivals(sim, "arrivals", queues, job)


def unrelated_noise(sim):
    """A queue, and two outputs made of far digits of a uniform, which no score can follow."""
    station_queue(sim, arrival_rate=7)
    u, noise = sim.stream("noise"), sim.tally("noise")
    whole = u() * 2**20 % 1
    sim.output("whole_run_noise", lambda: whole)

    def observe():
        while True:
            yield sim.env.timeout(0.5)
            noise.record(u() * 2**20 % 1)

    sim.env.process(observe())


def overtime(sim):
    """Linear in the draws, except in the few runs that go past 16 hours."""
    hours = sim.source("jobs", sv.Exponential(mean=1)).take(10).sum()
    return {"cost": hours + 3 * max(hours - 16, 0)}
