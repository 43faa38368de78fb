"""Recorded resources against SimPy's own on random scripts, and their outputs against a recount."""

import random
from functools import partial

import numpy as np
import pytest
import simpy
from helpers import outputs, run, script

import simvrt as sv

WARMUP, UNTIL = 10, 60
RESOURCES = {
    "resource": simpy.Resource,
    "priority_resource": simpy.PriorityResource,
    "preemptive_resource": simpy.PreemptiveResource,
}
STOCKS = {
    "store": simpy.Store,
    "filter_store": simpy.FilterStore,
    "priority_store": simpy.PriorityStore,
    "container": simpy.Container,
}


def crowd(env, resource, seed):
    """Whole-number times, so that ties abound; with reneging, interrupts and double releases."""
    rng, trace, waits = random.Random(seed), [], []

    def customer(name, arrival, priority, preempt, patience, stay):
        try:
            yield env.timeout(arrival)
            ranked = isinstance(resource, simpy.PriorityResource)
            with resource.request(priority, preempt) if ranked else resource.request() as turn:
                turn.callbacks.append(lambda _: waits.append((env.now, env.now - arrival)))
                served = turn in (yield turn | env.timeout(patience))
                trace.append((name, env.now, served, resource.count, len(resource.queue)))
                yield env.timeout(stay * served)
                if name % 7 == 0:
                    yield resource.release(turn)
        except simpy.Interrupt as interrupt:
            trace.append((name, env.now, type(interrupt.cause)))

    def meddler(victims):
        while True:
            yield env.timeout(1)
            if (victim := rng.choice(victims)).is_alive:
                victim.interrupt()

    limits = (UNTIL, 3, 2, 8, 5)
    people = [env.process(customer(n, *map(rng.randrange, limits))) for n in range(90)]
    env.process(meddler(people))
    return trace, waits


def traders(env, stock, seed):
    rng, trace, waits, cancelled = random.Random(seed), [], [], []

    def trader(name, arrival, gives, amount, patience):
        yield env.timeout(arrival)
        size = [amount + 1] if gives or isinstance(stock, simpy.Container) else []
        if not gives and isinstance(stock, simpy.FilterStore):
            size = [lambda item: item > amount]
        with (stock.put if gives else stock.get)(*size) as deal:
            if not gives:
                deal.callbacks.append(lambda _: waits.append((env.now, env.now - arrival)))
            done = yield deal | env.timeout(patience)
            trace.append((name, env.now, deal in done and (deal.value,)))
            if not gives and not deal.triggered:
                cancelled.append(env.now)

    for name in range(120):
        env.process(trader(name, *map(rng.randrange, (UNTIL, 2, 3, 6))))
    return trace, waits, cancelled


def sampled(env, read):
    """Nothing changes between whole times, so the mean of the halves is the time average."""
    values = []
    for time in range(UNTIL):
        env.run(time + 0.5)
        values.append(read())
    return np.mean(values[WARMUP:], axis=0)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", RESOURCES)
def test_resources_behave_as_simpy_and_record_what_happened(kind, seed):
    env, capacity, ours = simpy.Environment(), 1 + seed % 3, []
    plain = RESOURCES[kind](env, capacity)
    trace, waits = crowd(env, plain, seed)
    busy, waiting = sampled(env, lambda: (plain.count, len(plain.queue)))

    def model(sim):
        resource = getattr(sim, kind)("r", capacity)
        assert isinstance(resource, RESOURCES[kind])
        ours.append(crowd(sim.env, resource, seed)[0])

    found = outputs(model, warmup=WARMUP, until=UNTIL)
    found.pop("r.withdrawn", None), found.pop("r.preempted", None)  # see test_fates.py
    assert found == pytest.approx(
        {
            "r.utilization": busy / capacity,
            "r.queue_length": waiting,
            "r.wait": np.mean([wait for time, wait in waits if time >= WARMUP]),
        }
    )
    assert ours == [trace]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", STOCKS)
def test_stocks_behave_as_simpy_and_record_what_happened(kind, seed):
    env, ours = simpy.Environment(), []
    sizes = (6, 2) if kind == "container" else (3,)
    plain = STOCKS[kind](env, *sizes)
    trace, waits, cancelled = traders(env, plain, seed)
    level, waiting = sampled(
        env,
        lambda: (plain.level if kind == "container" else len(plain.items), len(plain.get_queue)),
    )

    def model(sim):
        ours.append(traders(sim.env, getattr(sim, kind)("s", *sizes), seed)[0])

    assert {"s.withdrawn": 0} | outputs(model, warmup=WARMUP, until=UNTIL) == pytest.approx(
        {
            "s.level": level,
            "s.queue_length": waiting,
            "s.wait": np.mean([wait for time, wait in waits if time >= WARMUP]),
            "s.withdrawn": sum(time >= WARMUP for time in cancelled),
        }
    )
    assert ours == [trace]


@pytest.mark.parametrize("servers", [1, 3])
def test_a_station_matches_a_resource_run_by_run(servers):
    def model(sim):
        env, tally = sim.env, sim.tally("time_in_system")
        gap = sim.source("arrivals", sv.Exponential(rate=9))
        service = sim.source("service", sv.Exponential(rate=10 / servers))
        station = sim.station("server", servers)

        def customer():
            start = env.now
            wait = yield station.serve(service)
            assert 0 <= wait < env.now - start
            tally.record(env.now - start)

        def arrivals():
            while True:
                yield env.timeout(gap())
                env.process(customer())

        env.process(arrivals())

    params = {"service_rate": 10 / servers, "servers": servers}
    expected = outputs(sv.models.mmc, params=params, until=100, warmup=10)
    assert outputs(model, until=100, warmup=10) == pytest.approx(expected, rel=1e-12)


def test_service_in_progress_is_clipped_and_the_waiting_are_reported():
    def model(sim):
        station = sim.station("desk")
        for _ in range(4):
            station.serve(1000)

    results = run(model, 2, warmup=0.1, until=7.3)
    assert results.values("desk.utilization") == pytest.approx([1, 1])
    assert results.values("desk.utilization").max() <= 1
    assert results.waiting == {"desk": 3}
    assert "desk 3.0" in str(results)


def test_a_station_refuses_a_negative_time():
    with pytest.raises(sv.UsageError, match="service time of -1"):
        outputs(lambda sim: sim.station("desk").serve(lambda: -1))


def test_shifts_count_in_utilization():
    def model(sim):
        desk = sim.resource("desk", 2)
        desk.request(), desk.request()
        script(sim, *((t, partial(setattr, desk, "_capacity", c)) for t, c in [(1, 6), (2, 0)]))

    assert outputs(model, until=3)["desk.utilization"] == 6 / (2 + 6 + 2)


def test_endless_capacity_and_initial_stock():
    def model(sim):
        sim.resource("park", np.inf).request()
        sim.store("shelf").items.extend(range(10))

    assert outputs(model, until=3) == {
        "park.queue_length": 0,
        "park.wait": 0,
        "park.in_service": 1,
        "shelf.level": 10,
    }
