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


def station_queue(sim, arrival_rate=9.0, service=None, servers=1, drawn_on_arrival=False):
    """M/G/c. With the defaults it is the built-in M/M/1, run for run, in less time."""
    env = sim.env
    server, time_in_system = sim.station("server", servers), sim.tally("time_in_system")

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


def breakdowns(sim):
    """One machine that fails at any time; the job in hand resumes after the repair."""
    env, machine = sim.env, sim.preemptive_resource("machine")
    work = sim.source("work", sv.Exponential(mean=1))
    uptime = sim.source("uptime", sv.Exponential(mean=40))
    repair = sim.source("repair", sv.Exponential(mean=5))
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


def long_tandem(sim, stations=29):
    """Many sources and many resources: M/M/1 queues in a row, each at load 0.6."""
    env, time_in_system = sim.env, sim.tally("time_in_system")
    route = [
        (sim.station(f"station{n}"), sim.source(f"service{n}", sv.Exponential(mean=0.6)))
        for n in range(stations)
    ]

    def job():
        start = env.now
        for station, duration in route:
            yield station.serve(duration)
        time_in_system.record(env.now - start)

    poisson_arrivals(sim, "arrivals", 1, job)
