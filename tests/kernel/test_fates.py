"""The counts of withdrawn and preempted requests: against a recount, and against theory."""

import math
from functools import partial

import numpy as np
import pytest
import simpy
from helpers import assert_mean, outputs, run, script

import simvrt as sv
from simvrt.execution.experiment import Experiment
from simvrt.vrt.doubts import requests


def with_own_rule(sim):
    desk = sim.preemptive_resource("p", 2)
    desk._do_put = partial(type(desk)._do_put, desk)
    return desk


DESKS = {
    "made": lambda sim: sim.preemptive_resource("p", 2),
    "own rule": with_own_rule,
    "watched": lambda sim: sim.watch("p", simpy.PreemptiveResource(sim.env, 2)),
}


def impatient(sim, make):
    """The customers count for themselves who gave up and who lost a server."""
    env, desk, random = sim.env, make(sim), sim.random("all")
    left, evicted = sim.counter("left"), sim.counter("evicted")

    def customer():
        try:
            with desk.request(random.randrange(3)) as turn:
                if turn in (yield turn | env.timeout(random.expovariate(1))):
                    yield env.timeout(random.expovariate(1))
                else:
                    left.add()
        except simpy.Interrupt:
            evicted.add()

    def door():
        while True:
            yield env.timeout(random.expovariate(3))
            env.process(customer())

    env.process(door())


def course(record, output):
    return record.slices.totals[:, record.slices.outputs.index(output), 0].tolist()


@pytest.mark.parametrize("make", DESKS.values(), ids=DESKS)
def test_the_counts_are_the_customers_own_at_every_edge(make):
    model = partial(impatient, make=make)
    by_time = Experiment(model, 1, warmup=10, until=80).run(0)
    for ours, theirs in ("p.withdrawn", "left"), ("p.preempted", "evicted"):
        assert by_time.kinds[ours] == "total"
        assert by_time.outputs[ours] == by_time.outputs[theirs] > 10
        assert course(by_time, ours) == course(by_time, theirs)
    by_count = Experiment(model, 1, warmup=sv.Count("p.wait", 9), until=sv.Count("p.wait", 150))
    found = by_count.run(0)
    assert course(found, "p.withdrawn") == course(found, "left")
    (note,) = requests.withdrawn([by_time], "p.wait")
    assert "'p.withdrawn' counts them" in note and "'p.preempted' counts them" in note


def test_a_count_appears_only_in_the_runs_that_need_it():
    def model(sim):
        desk, _ = sim.resource("desk"), sim.preemptive_resource("lathe")
        desk.request()
        for _ in range(sim.run):
            desk.request().cancel()

    plain = outputs(model, until=2)
    assert "desk.withdrawn" not in plain and "desk.preempted" not in plain
    assert plain["lathe.preempted"] == 0
    assert run(model, 3, until=2).values("desk.withdrawn").tolist() == [0, 1, 2]
    assert run(model, 3, warmup=1, until=2).values("desk.withdrawn").tolist() == [0, 0, 0]


@pytest.mark.parametrize("kind", ["resource", "station"])
def test_a_request_that_is_out_of_the_queue_when_the_clock_moves_stays_withdrawn(kind):
    def model(sim):
        left, right = (getattr(sim, kind)(name) for name in ("left", "right"))
        for place in left, left, left, right, right:
            place.serve(99) if kind == "station" else place.request()
        aside = []
        script(
            sim,
            (1, lambda: left.queue.insert(0, left.queue.pop())),
            (2, lambda: aside.append(left.queue.pop())),
            (3, lambda: left.queue.extend(aside)),
            (4, lambda: right.queue.append(left.queue.pop())),
            (5, right.queue.pop),
        )

    ends = [outputs(model, until=time + 0.5) for time in range(1, 6)]
    assert [each.get("left.withdrawn") for each in ends] == [None, 1, 1, 2, 2]
    assert [each.get("right.withdrawn") for each in ends] == [None, None, None, None, 1]


def test_a_request_that_a_full_queue_refuses_is_not_withdrawn():
    def model(sim):
        desk = sim.priority_resource("desk")
        desk.queue.maxlen = 1
        desk.request(), desk.request()
        with pytest.raises(RuntimeError, match="full"):
            desk.request()

    assert "desk.withdrawn" not in outputs(model, until=1)


# ---- Against theory

RATE, SERVERS, WARMUP, LENGTH, RUNS = 2.4, 3, 20, 120, 16


def erlang(leaving):
    """For M/M/c+M with a service rate of 1: the mean queue, and the mean wait of those served."""
    ahead = np.arange(300)
    deaths = np.r_[np.arange(1, SERVERS + 1), SERVERS + leaving * ahead[1:]]
    weights = np.cumprod(np.r_[1, RATE / deaths])
    full = weights[SERVERS:] / weights.sum()  # the chance of finding each number ahead
    moves = SERVERS + leaving * (ahead + 1)  # the rate of moving up or giving up
    served = full * np.cumprod(1 - leaving / moves)
    return full @ ahead, served @ np.cumsum(1 / moves) / (1 - full.sum() + served.sum())


def pool(sim, kind, leaving):
    env, service = sim.env, sim.source("service", sv.Exponential(rate=1))
    gap = sim.source("gap", sv.Exponential(rate=RATE))
    patience = sim.source("patience", sv.Exponential(rate=leaving)) if leaving else None
    place = getattr(sim, kind)("p", SERVERS)
    if kind != "resource":
        place.items.extend(range(SERVERS))

    def customer():
        with place.request() if kind == "resource" else place.get() as turn:
            yield turn | env.timeout(patience()) if patience else turn
            if turn.triggered:
                yield env.timeout(service())
                if kind != "resource":
                    place.put(turn.value)

    def door():
        while True:
            yield env.timeout(gap())
            env.process(customer())

    env.process(door())


def study(model, **params):
    experiment = Experiment(model, 1, warmup=WARMUP, until=WARMUP + LENGTH, params=params)
    return [experiment.run(number) for number in range(RUNS)]


def assert_output(records, output, truth):
    """A tally's sum is compared with its count, since the mean of a short run is biased."""
    slices = [each.slices for each in records]
    totals = np.array([each.totals[-1] - each.totals[each.start] for each in slices])
    sums, weights = totals[:, slices[0].outputs.index(output)].T
    assert_mean(sums - truth * (LENGTH if records[0].kinds[output] == "total" else weights), 0)


@pytest.mark.parametrize(
    ("kind", "leaving"),
    [("resource", 0.7), ("priority_store", 0.7), ("store", 0), ("filter_store", 0)],
)
def test_a_pool_follows_erlangs_formulas(kind, leaving):
    records, (queue, wait) = study(pool, kind=kind, leaving=leaving), erlang(leaving)
    assert_output(records, "p.queue_length", queue)
    assert_output(records, "p.wait", wait)
    if leaving:
        assert_output(records, "p.withdrawn", leaving * queue)
    else:
        busy = RATE**SERVERS / math.factorial(SERVERS) / (1 - RATE / SERVERS)
        erlang_c = busy / (busy + sum(RATE**n / math.factorial(n) for n in range(SERVERS)))
        assert wait == pytest.approx(erlang_c / (SERVERS - RATE))
        assert_output(records, "p.level", SERVERS - RATE)


def two_classes(sim, urgent=0.6, routine=0.8, mean=0.5):
    env, lathe = sim.env, sim.preemptive_resource("p")
    work = sim.source("work", sv.Exponential(mean=mean))

    def job(priority, left):
        while left:
            with lathe.request(priority) as turn:
                try:
                    yield turn
                    yield env.timeout(left)
                    left = 0
                except simpy.Interrupt as interrupt:
                    left -= env.now - interrupt.cause.usage_since

    def door(priority, rate):
        gap = sim.source(f"gap{priority}", sv.Exponential(rate=rate))
        while True:
            yield env.timeout(gap())
            env.process(job(priority, work()))

    env.process(door(0, urgent)), env.process(door(1, routine))


def test_urgent_jobs_preempt_as_often_as_they_find_a_routine_one_in_service():
    assert_output(study(two_classes), "p.preempted", 0.6 * (0.8 * 0.5))
