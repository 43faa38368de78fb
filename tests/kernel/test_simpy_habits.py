"""SimPy's less obvious habits and recipes work on simvrt's environment."""

import copy

import pytest
import simpy
from helpers import outputs, run, script
from simpy.core import StopSimulation

import simvrt as sv


def day(sim, patience, stop=False):
    env, desk = sim.env, sim.resource("desk")

    def customer(last):
        with desk.request() as turn:
            if turn in (yield turn | env.timeout(patience)):
                yield env.timeout(1)
        if last and stop:
            sim.stop()

    script(sim, *((time, lambda time=time: env.process(customer(time == 7))) for time in range(8)))


def test_an_abandoned_timeout_that_lengthens_the_run_is_reported():
    def warnings(output, **params):
        return " ".join(run(day, 2, params=params).estimate(output).warnings)

    assert "last 78.4%" in warnings("desk.utilization", patience=30)  # from 8 to 37
    assert "timeouts" not in warnings("desk.wait", patience=30)
    assert "timeouts" not in warnings("desk.utilization", patience=1)
    assert "timeouts" not in warnings("desk.utilization", patience=30, stop=True)


def test_a_model_on_an_environment_of_its_own_is_told_so():
    def model(sim):
        env, gap = simpy.Environment(), sim.source("gap", sv.Exponential(mean=1))
        count = sim.counter("arrivals", per_time=True)
        env.timeout(gap()).callbacks.append(lambda _: count.add())
        env.run()

    assert "use sim.env" in run(model, 2, until=10).warnings[0]


@pytest.mark.parametrize(
    ("change", "left"),
    [
        (lambda store: store.items.clear(), 0),
        (lambda store: store.items.remove("b"), 3),
        (lambda store: store.items.__delitem__(slice(2)), 2),
        (lambda store: setattr(store, "items", store.items.__iadd__("ef")), 6),
        (lambda store: setattr(store, "items", ["z"]), 1),
        (lambda store: copy.copy(store.items).clear(), 4),
    ],
)
def test_a_store_notes_direct_changes_to_its_items(change, left):
    def model(sim):
        store = sim.store("bin")
        script(sim, (0, lambda: store.items.extend("abcd")), (5, lambda: change(store)))

    assert outputs(model, until=10)["bin.level"] == (4 + left) / 2


def test_peek_sees_a_shift_that_someone_waits_for():
    def model(sim):
        desk = sim.station("desk", sv.Schedule({0: 0, 4: 0, 8: 1}))
        visits = [desk.serve(1) for _ in range(3)]
        first = sim.env.peek()
        while sim.env.peek() < 24:
            sim.env.step()
        return {"first": first, "served": sum(each.processed for each in visits)}

    assert (outputs(model)["first"], outputs(model)["served"]) == (8, 3)


def test_simpys_recipes_for_tracing_and_stopping_work():
    def stop():
        raise StopSimulation(None)

    def model(sim):
        times, step = set(), sim.env.step
        if sim.run:
            sim.env.step = lambda: (times.add(sim.env.peek()), step())
        script(sim, (2, int), (5, stop), (9, int))
        sim.output("end", lambda: sim.env.now)
        sim.output("traced", lambda: sum(times))

    assert run(model, 2).frame().to_numpy().tolist() == [[5, 0], [5, 7]]


def test_a_store_keeps_a_list_that_it_is_given():
    def model(sim):
        store, mine = sim.store("bin"), []
        store.items = mine
        mine.extend("ab")
        script(sim, (5, store.get))
        sim.output("left", lambda: len(mine))

    expected = {"bin.level": 1.5, "bin.queue_length": 0, "bin.wait": 0, "left": 1}
    assert outputs(model, until=10) == expected


def test_a_traced_model_may_run_its_own_clock_to_the_end():
    def model(sim):
        step = sim.env.step
        sim.env.step = lambda: step()
        sim.level("x", 1)
        sim.env.run(until=50)

    assert outputs(model, until=40) == {"x": 1}
