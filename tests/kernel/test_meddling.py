"""What a SimPy program may do to a resource or to the clock, beyond requests and releases."""

import copy
import math
from collections import deque
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
import simpy
from helpers import outputs, run, script
from simpy.resources.resource import PriorityRequest, Request

import simvrt as sv

KINDS = ["resource", "priority_resource", "preemptive_resource"]
ALWAYS = {"preemptive_resource": {"p.preempted": 0}}

# Each leaves 2 of 6 items.
SHORTENINGS = {
    "remove": lambda items: [items.remove(each) for each in list(items)[2:]],
    "pop": lambda items: [items.pop() for _ in range(4)],
    "del": lambda items: [items.__delitem__(0) for _ in range(4)],
    "refill": lambda items: [kept := list(items)[:2], items.clear(), items.extend(kept)],
    "+=": lambda items: [kept := list(items)[:2], items.__imul__(0), items.__iadd__(kept)],
    "insert": lambda items: [
        kept := list(items)[:2],
        items.clear(),
        [items.insert(0, each) for each in kept],
    ],
}


def crowded(sim, kind):
    """One in service, and six who wait."""
    place = getattr(sim, kind)("p")
    for _ in range(7):
        place.serve(100) if kind == "station" else place.request()
    return place


@pytest.mark.parametrize("shorten", SHORTENINGS.values(), ids=SHORTENINGS)
@pytest.mark.parametrize("kind", [*KINDS, "station"])
def test_a_queue_is_followed_however_it_is_shortened(kind, shorten):
    def model(sim):
        script(sim, (3, partial(shorten, crowded(sim, kind).queue)))

    assert outputs(model, until=12)["p.queue_length"] == (6 * 3 + 2 * 9) / 12


@pytest.mark.parametrize("own_loop", [False, True])
@pytest.mark.parametrize("container", [list, deque])
@pytest.mark.parametrize("kind", KINDS)
def test_a_queue_of_the_models_own_is_followed_and_served(kind, container, own_loop):
    def model(sim):
        desk = crowded(sim, kind)
        mine = container(desk.queue)

        def replace():
            desk.put_queue = desk.queue = mine

        free = partial(desk.release, desk.users[0])
        script(sim, (1, replace), (2, mine.pop), (4, free), (5, desk.request), (6, mine.clear))
        if own_loop:
            sim.env.run(7)

    found = outputs(model, until=8)
    assert found["p.queue_length"] == (6 * 2 + 5 * 2 + 4 + 5) / 8
    assert found["p.wait"] == 2


def test_a_list_assigned_to_queue_alone_is_refused_since_simpy_ignores_it():
    def model(sim, names):
        desk, mine = crowded(sim, "resource"), []
        script(sim, (1, lambda: [setattr(desk, name, mine) for name in names]))

    with pytest.raises(sv.UsageError, match="in place"):
        outputs(model, until=4, params={"names": ["queue"]})
    for names in ["queue", "put_queue"], ["put_queue"]:
        assert outputs(model, until=4, params={"names": names})["p.queue_length"] == 1.5


def test_a_stations_queue_can_be_replaced_and_its_capacity_set():
    def model(sim):
        desk = sim.station("p")
        for duration in 4, 9, 1, 2:
            desk.serve(duration)

        def shortest_first():
            desk.queue = sorted(desk.queue, key=lambda visit: visit[1])[:2]

        script(sim, (1, shortest_first), (2, partial(setattr, desk, "capacity", 2)))

    assert outputs(model, until=10) == pytest.approx(
        {"p.utilization": 7 / 18, "p.queue_length": (3 + 2 + 1) / 10, "p.wait": (0 + 2 + 3) / 3}
        | {"p.withdrawn": 1}
    )


def test_a_visit_moved_to_another_station_is_served_there():
    def model(sim):
        slow, idle = sim.station("slow"), sim.station("idle")
        slow.serve(8), slow.serve(3)
        script(sim, (2, lambda: idle.queue.append(slow.queue.pop())))

    found = outputs(model, until=10)
    assert [found[f"{name}.utilization"] for name in ("slow", "idle")] == [0.8, 0.3]
    assert found["idle.wait"] == 2


@pytest.mark.parametrize(
    ("meddle", "message"),
    [
        (lambda desk: setattr(desk, "count", 0), "cannot be set"),
        (lambda desk: setattr(desk, "capacity", -1), "whole number"),
        (lambda desk: desk.queue[0][0].succeed(), "use sim.resource"),
    ],
)
def test_what_a_station_cannot_follow_is_refused(meddle, message):
    with pytest.raises(sv.UsageError, match=message):
        outputs(lambda sim: script(sim, (1, partial(meddle, crowded(sim, "station")))), until=200)


@pytest.mark.parametrize("kind", KINDS)
def test_servers_taken_and_freed_by_hand(kind):
    def model(sim):
        desk = crowded(sim, kind)

        def grant():
            desk.users.append(last := desk.queue.pop())
            last.succeed()

        script(sim, (2, desk.users.clear), (6, grant), (7, lambda: setattr(desk, "users", [])))

    assert outputs(model, until=10) == pytest.approx(
        {"p.utilization": 0.3, "p.queue_length": 5.6, "p.wait": 3} | ALWAYS.get(kind, {})
    )


def test_any_object_can_block_a_server():
    def model(sim):
        desk = sim.resource("p")
        desk.users.append("cleaner")
        desk.request()
        script(sim, (3, partial(desk.release, "cleaner")))

    assert outputs(model, until=4) == {"p.utilization": 1, "p.queue_length": 0.75, "p.wait": 3}


def sent_away(env, desk):
    """Those who wait are woken by hand, and stay in the queue until SimPy next looks at it."""
    lengths = []

    def customer():
        with desk.request() as turn:
            if (yield turn) != "closed":
                yield env.timeout(9)

    def closing():
        yield env.timeout(1)
        for turn in desk.queue[:2]:
            turn.succeed("closed")
        for _ in range(3):
            yield env.timeout(1)
            lengths.append((len(desk.queue), desk.count))

    for _ in range(4):
        env.process(customer())
    env.process(closing())
    return lengths


def test_requests_triggered_by_hand_leave_the_queue_as_in_simpy():
    env, ours = simpy.Environment(), []
    theirs = sent_away(env, simpy.Resource(env))
    env.run(5)
    found = outputs(lambda sim: ours.append(sent_away(sim.env, sim.resource("p"))), until=5)
    assert ours == [theirs]
    assert (found["p.queue_length"], found["p.wait"]) == ((3 + 4) / 5, 0)


@pytest.mark.parametrize(("kind", "make"), [("resource", Request), (KINDS[1], PriorityRequest)])
def test_simpys_own_requests_are_recorded(kind, make):
    def model(sim):
        desk = getattr(sim, kind)("p")
        first = make(desk)
        script(sim, (1, partial(make, desk)), (4, partial(desk.release, first)))

    found = outputs(model, until=6)
    assert (found["p.queue_length"], found["p.wait"]) == (0.5, 1.5)


def test_a_rule_of_the_models_own_decides_who_is_served():
    def model(sim):
        desk = sim.resource("p")
        usual = desk._do_put
        desk._do_put = lambda request: usual(request) if sim.env.now >= 2 else None
        desk.request()
        script(sim, (3, partial(desk._trigger_put, None)))

    assert outputs(model, until=4) == {"p.utilization": 0.25, "p.queue_length": 0.75, "p.wait": 3}


def test_stocks_changed_by_hand():
    def model(sim):
        shelf, tank, mine = sim.store("shelf"), sim.container("tank", 9, 8), [1, 2, 3, 4]
        shelf.items = mine
        spill = partial(setattr, tank, "_level", 2)
        script(sim, (1, mine.pop), (2, spill), (3, mine.clear), (3, partial(tank.put, 4)))

    assert outputs(model, until=5) == {"shelf.level": 2, "tank.level": (16 + 2 + 12) / 5}


def test_a_container_refuses_a_missing_amount():
    with pytest.raises(sv.UsageError, match="NaN"):
        outputs(lambda sim: sim.container("tank").get(math.nan))


@pytest.mark.parametrize("kind", [*KINDS, "station"])
def test_a_copy_of_a_queue_is_no_part_of_it(kind):
    def model(sim):
        queue = crowded(sim, kind).queue
        queue.copy().clear()
        copy.copy(queue).clear()

    assert outputs(model, until=2)["p.queue_length"] == 6


def visit(env, desk):
    def customer():
        with desk.request() as turn:
            yield turn
            yield env.timeout(2)

    env.process(customer())
    env.process(customer())


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        (simpy.Environment, "step"),
        (simpy.Environment, "schedule"),
        (simpy.Resource, "request"),
        (simpy.Resource, "release"),
    ],
)
def test_a_tracer_on_simpys_class_sees_what_it_sees_there(monkeypatch, kind, method):
    original, seen = getattr(kind, method), []

    def traced(self, *arguments):
        result = original(self, *arguments)
        seen.append(getattr(self, "_env", self).now)
        return result

    monkeypatch.setattr(kind, method, traced)
    env = simpy.Environment()
    visit(env, simpy.Resource(env))
    env.run()
    expected, seen[:] = seen[:], []
    assert outputs(lambda sim: visit(sim.env, sim.resource("p")))["p.wait"] == 1
    assert seen == expected != []


DELAYS = {
    "timeout": lambda sim, delay: sim.env.timeout(delay),
    "Timeout": lambda sim, delay: simpy.Timeout(sim.env, delay),
    "schedule": lambda sim, delay: sim.env.schedule(sim.env.event(), delay=delay),
    "serve": lambda sim, delay: sim.station("p").serve(delay),
}


@pytest.mark.parametrize("route", DELAYS.values(), ids=DELAYS)
@pytest.mark.parametrize(
    ("delay", "cause"), [(math.nan, "NaN"), (np.float32("nan"), "NaN"), (Decimal(0), "Decimal")]
)
def test_a_delay_that_the_clock_cannot_take_is_named(route, delay, cause):
    with pytest.raises(sv.UsageError, match=cause):
        outputs(lambda sim: script(sim, (1, partial(route, sim, delay))), until=5)


@pytest.mark.parametrize("delay", [Fraction(3, 2), np.float32(1.5), np.array([1.5])])
def test_other_numbers_are_delays(delay):
    def model(sim):
        level = sim.level("on", 1)
        sim.env.timeout(delay).callbacks.append(lambda _: level.set(0))

    assert outputs(model, until=5) == {"on": 0.3}


@pytest.mark.parametrize(("until", "utilization"), [(None, 0.5), (8, 0.75)])
def test_an_infinite_delay_never_ends(until, utilization):
    def model(sim):
        sim.env.timeout(math.inf).callbacks.append(lambda _: 1 / 0)
        script(sim, (2, partial(sim.station("p").serve, math.inf)), (4, list))

    assert outputs(model, until=until)["p.utilization"] == utilization


def test_the_clock_cannot_be_set_or_turned_back():
    with pytest.raises(sv.UsageError, match="start="):
        outputs(lambda sim: setattr(sim.env, "_now", 60))
    with pytest.raises(sv.UsageError, match="cannot go back"):
        outputs(lambda sim: sim.env.schedule(sim.env.event(), delay=-1))


@pytest.mark.parametrize("caught", [False, True])
def test_a_failure_at_the_last_event_reaches_those_who_wait(caught):
    def model(sim):
        env, handled = sim.env, sim.counter("handled")

        def task():
            yield env.timeout(2)
            sim.stop()
            raise KeyError("lost")

        def boss():
            yield env.process(task()) | env.timeout(5)

        def owner():
            try:
                yield env.process(boss())
            except KeyError:
                handled.add()
                if not caught:
                    raise

        env.process(owner())

    if caught:
        assert outputs(model) == {"handled": 0}
    else:
        with pytest.raises(KeyError, match="lost"):
            outputs(model)


@pytest.mark.parametrize("kind", [*KINDS, "station"])
def test_a_schedule_may_lift_the_limit(kind):
    def model(sim):
        place = getattr(sim, kind)("p", sv.Schedule({0: 1, 2: math.inf}, cycle=4))
        for _ in range(3):
            place.serve(100) if kind == "station" else place.request()

    assert outputs(model, until=8) == pytest.approx(
        {"p.queue_length": 0.5, "p.wait": 4 / 3, "p.in_service": 2.5} | ALWAYS.get(kind, {})
    )


@pytest.mark.parametrize("own", ["before", "after", "returned"])
def test_a_models_own_output_keeps_the_name_of_the_number_in_service(own):
    def model(sim):
        if own == "before":
            sim.level("p.in_service", 7)
        sim.station("p", math.inf).serve(1)
        if own == "after":
            sim.level("p.in_service", 7)
        sim.level("last", 3)
        return {"p.in_service": 7} if own == "returned" else None

    expected = {"p.queue_length": 0, "p.wait": 0, "p.in_service": 7, "last": 3}
    assert outputs(model, until=4) == expected


def test_infinite_rates_are_refused():
    with pytest.raises(sv.UsageError, match="must be finite"):
        outputs(lambda sim: sim.arrivals("door", sv.Schedule({0: math.inf})))


def test_a_missing_utilization_is_put_down_to_the_capacity():
    def model(sim):
        sim.station("night", sv.Schedule({0: 1, 1: 0}))
        script(sim, (3, partial(setattr, sim.resource("lifted"), "_capacity", math.inf)))
        if sim.run:
            sim.level("late")

    missing = run(model, 3, warmup=2, until=6).summary().missing
    assert "capacity was 0" in missing["night.utilization"]
    assert "capacity was 0" in missing["night.wait"]
    assert "capacity infinite" in missing["lifted.utilization"]
    assert "records it" in missing["lifted.wait"]
    assert "did not make it" in missing["late"]
