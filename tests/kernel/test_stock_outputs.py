"""The outputs of stores and containers, and how they fit in with a model's own."""

import heapq
from functools import partial

import pytest
import simpy
from helpers import outputs, run, script
from simpy.resources.store import StoreGet

import simvrt as sv
from simvrt.execution.experiment import Experiment

KINDS = {
    "store": simpy.Store,
    "filter_store": simpy.FilterStore,
    "priority_store": simpy.PriorityStore,
}
FILLINGS = {
    "assign": lambda store: setattr(store, "items", [1, 2]),
    "append": lambda store: [store.items.append(each) for each in (1, 2)],
    "extend": lambda store: store.items.extend([1, 2]),
    "put": lambda store: [store.put(each) for each in (1, 2)],
    "assign, then append": lambda store: [setattr(store, "items", [1]), store.items.append(2)],
}


@pytest.fixture(params=["made", "watched"])
def make(request):
    if request.param == "made":
        return lambda sim, kind, *size: getattr(sim, kind)("p", *size)
    return lambda sim, kind, *size: sim.watch("p", KINDS[kind](sim.env, *size))


def ward(sim, **marks):
    """Three patients want the only bed, for 4 each."""
    beds = sim.store("beds", **marks)
    beds.items.append("window")

    def patient():
        bed = yield beds.get()
        yield sim.env.timeout(4)
        yield beds.put(bed)

    for _ in range(3):
        sim.env.process(patient())
    return beds


@pytest.mark.parametrize("fill", FILLINGS.values(), ids=FILLINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_level_is_right_however_a_pool_is_filled(make, kind, fill):
    def model(sim):
        pool = make(sim, kind)
        assert isinstance(pool, KINDS[kind])
        script(sim, (2, partial(fill, pool)), (5, pool.get))

    assert outputs(model, until=10) == {"p.level": 1.1, "p.queue_length": 0, "p.wait": 0}


def test_a_priority_store_may_be_filled_with_heapq(make):
    def model(sim):
        script(sim, (2, partial(heapq.heappush, make(sim, "priority_store").items, 1)))

    assert outputs(model, until=10) == {"p.level": 0.8}


def test_gets_are_kept_counted_and_reported_as_a_resources_requests_are():
    results = run(ward, 2, until=6, keep=["beds.wait", "beds.queue_length"])
    assert results.waiting == {"beds": 1}
    assert results.series("beds.wait", run=0).values.tolist() == [0, 4]
    steps = results.series("beds.queue_length", run=0)
    assert (steps.times.tolist(), steps.values.tolist()) == ([0, 4, 6], [2, 1, 1])
    outlines = Experiment(ward, 1, until=10).run(0).sections.outlines
    assert [outlines["beds.queue_length"][0].quantile(q) for q in (0.1, 0.5, 1)] == [0, 1, 2]
    assert outputs(ward, until=sv.Count("beds.wait", 2))["beds.wait"] == 2


def test_a_level_has_quantiles_and_thresholds():
    def model(sim):
        marks = {"quantiles": [0.5, 1], "thresholds": [2]}
        tank = sim.container("tank", init=1, **marks)
        own = sim.watch("own", simpy.Container(sim.env, init=1), **marks)
        shelf = sim.filter_store("shelf", **marks)
        shelf.put(0)
        script(sim, (7, lambda: [tank.put(3), own.put(3), shelf.items.extend("abc")]))

    expected = {"level": 1.9, "level.p50": 1, "level.p100": 4, "level.over_2": 0.3}
    assert outputs(model, until=10) == {
        f"{name}.{each}": x for name in ("tank", "own", "shelf") for each, x in expected.items()
    }


def test_a_store_that_nobody_gets_from_has_its_level_alone():
    def model(sim):
        script(sim, (sim.stream("u")(), partial(sim.store("done").put, "job")))

    summary = run(model, 10, until=2, keep=["done.wait"]).summary("plain")
    assert list(summary) == ["done.level"]
    assert not summary.missing and "done." not in str(summary).replace("done.level", "")


@pytest.mark.parametrize("own_list", [False, True])
def test_a_queue_of_gets_may_be_changed_by_hand(make, own_list):
    def model(sim):
        pool = make(sim, "store")
        if own_list:
            pool.get_queue = []
        queue = pool.get_queue
        pool.get(), pool.get()
        script(
            sim,
            (1, partial(StoreGet, pool)),
            (2, lambda: queue.insert(0, queue.pop())),
            (3, queue.pop),
            (5, partial(pool.put, "x")),
        )

    assert outputs(model, until=10) == {
        "p.level": 0,
        "p.queue_length": (2 + 3 * 2 + 2 * 2 + 5) / 10,
        "p.wait": 4,
        "p.withdrawn": 1,
    }


def test_a_get_that_is_sent_away_has_no_wait():
    def model(sim):
        tank = sim.container("tank")
        first = tank.get(5)
        script(sim, (1, first.succeed), (2, partial(tank.put, 1)))

    assert outputs(model, until=4) == {
        "tank.level": 0.5,
        "tank.queue_length": 0.5,
        "tank.withdrawn": 1,
    }


def test_a_slow_taker_of_other_items_is_no_deadlock(make):
    def model(sim):
        env, rack = sim.env, make(sim, "filter_store", 1)

        def painter():
            yield rack.put("raw")
            yield rack.get(lambda part: part == "raw")
            while True:
                yield rack.put("painted")

        env.process(painter())
        script(sim, (500, partial(rack.get, lambda part: part == "painted")))

    assert Experiment(model, 1, until=100).run(0).stuck == {}


@pytest.mark.parametrize("kind", KINDS)
def test_idle_workers_are_not_stuck_but_a_customer_at_an_empty_pool_is(make, kind):
    def model(sim, again):
        pool = make(sim, kind)

        def taker():
            yield pool.get()

        def worker():
            while True:
                yield from taker()

        sim.env.process(worker() if again else taker())

    for again, stuck in (True, {}), (False, {"p": 0}):
        assert Experiment(model, 1, until=9, params={"again": again}).run(0).stuck == stuck


OWN = {
    "tally": lambda sim, name: sim.tally(name, quantiles=[1]).record(7),
    "level": lambda sim, name: sim.level(name, 7),
    "counter": lambda sim, name: sim.counter(name).add(7),
    "output": lambda sim, name: sim.output(name, lambda: 7),
}


@pytest.mark.parametrize("when", ["before", "after", "late"])
@pytest.mark.parametrize("own", OWN.values(), ids=OWN)
def test_a_models_own_outputs_keep_their_names(own, when):
    names = ["beds.wait", "beds.queue_length", "beds.withdrawn", "r.withdrawn", "r.preempted"]

    def model(sim):
        def make_own():
            for name in names:
                own(sim, name)

        if when == "before":
            make_own()
        beds, desk = ward(sim), sim.preemptive_resource("r")
        beds.get(), beds.get().cancel()
        desk.request(), desk.request().cancel()
        if when == "after":
            make_own()
        if when == "late":
            script(sim, (1, make_own))

    found = Experiment(model, 1, until=6).run(0)
    assert [found.outputs[name] for name in names] == [7] * 5
    assert "beds" not in found.withdrawn  # or a note would explain the model's own wait


def test_a_models_own_tally_is_the_one_that_is_counted_and_kept():
    def model(sim):
        ward(sim)
        tallies = sim.tally("beds.wait"), sim.tally("beds.queue_length")
        script(sim, *((time, lambda: [each.record(7) for each in tallies]) for time in (9, 10)))

    results = run(model, until=sv.Count("beds.wait", 2), keep=["beds.queue_length"])
    assert results.values("beds.wait").tolist() == [7]
    assert results.series("beds.queue_length").times.tolist() == [9]


def test_a_resource_keeps_its_outputs_beside_a_store_of_its_name():
    def model(sim):
        ward(sim)
        sim.resource("beds").request()

    found = Experiment(model, 1, until=6).run(0)
    assert (found.outputs["beds.wait"], found.outputs["beds.queue_length"]) == (0, 0)
    assert found.waiting == {"beds": 0}


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_store_is_extended_with_the_outputs_that_it_has(version, tmp_path, monkeypatch):
    def model(sim):
        beds, desk = ward(sim), sim.preemptive_resource("desk")
        beds.get(), beds.get().cancel()
        desk.request(), desk.request().cancel()

    with monkeypatch.context() as patch:
        patch.setattr("simvrt.store.file.FORMAT", version)
        run(model, 2, until=6, store=tmp_path / "old.db")
    results = run(model, 4, until=6, store=tmp_path / "old.db")
    assert results.outputs == ("beds.level", "desk.utilization", "desk.queue_length", "desk.wait")
    assert results.waiting == {"desk": 0}
    assert "were withdrawn" in str(results) and ".withdrawn" not in str(results)
