"""Subclasses of SimPy's resources, as people write them, under `sim.watch`."""

import heapq
import random
from collections import deque
from functools import partial

import numpy as np
import pytest
import simpy
from helpers import outputs, script
from simpy.core import BoundClass
from simpy.resources import base
from simpy.resources.resource import Request, SortedQueue

import simvrt as sv
from simvrt.execution.experiment import Experiment

UNTIL = 40


class Logged(simpy.Resource):
    def __init__(self, env, capacity):
        super().__init__(env, capacity)
        self.name, self.monitor = "its own", []

    def request(self, *arguments):
        self.monitor.append(len(self.queue))
        return super().request(*arguments)

    def release(self, request):
        self.monitor.append(self.count)
        return super().release(request)


class LatestFirstHeap(list):
    def append(self, request):
        self.made = getattr(self, "made", 0) + 1
        heapq.heappush(self, (-self.made, request))

    def __getitem__(self, index):
        return sorted(super().__iter__())[index][1]

    def pop(self, index):
        self.remove(request := self[index])
        return request

    def remove(self, request):
        self[:] = sorted(each for each in self if each[1] is not request)


class LatestFirst(simpy.Resource):
    PutQueue = LatestFirstHeap


class OnShifts(simpy.Resource):
    def __init__(self, env, capacity):
        super().__init__(env, capacity)
        env.process(self.shifts())

    def shifts(self):
        while True:
            yield self._env.timeout(5)
            self._capacity = 3 - self._capacity
            self._trigger_put(None)


class Balking(simpy.Resource):
    def _trigger_put(self, get_event):
        super()._trigger_put(get_event)
        if len(self.queue) > 2:
            self.queue.pop().succeed(False)


class Eager(simpy.PriorityResource):
    """It serves the queue within the release, and not one event later."""

    def _do_get(self, event):
        super()._do_get(event)
        self._trigger_put(None)


class Walkin(simpy.Resource):
    """Those who find a free server never see the queue."""

    def request(self):
        if self.count >= self.capacity:
            return super().request()
        request = Request.__new__(Request)
        simpy.Event.__init__(request, self._env)
        request.resource, request.proc = self, self._env.active_process
        self.users.append(request)
        return request.succeed()


class RankedGet(base.Get):
    def __init__(self, store):
        self.key = -store._env.now
        super().__init__(store)


class RankedStore(simpy.Store):
    GetQueue = SortedQueue
    get = BoundClass(RankedGet)

    def __init__(self, env, capacity):
        super().__init__(env, capacity)
        self.items = deque(range(capacity))

    def _do_get(self, event):
        if self.items:
            event.succeed(self.items.popleft())


class BestFit(simpy.FilterStore):
    def __init__(self, env, capacity):
        super().__init__(env)
        for size in range(capacity):
            self.put(size)

    def _do_get(self, event):
        self.items.sort()
        return super()._do_get(event)


class Leaking(simpy.Container):
    def __init__(self, env, capacity):
        super().__init__(env, 10 * capacity, init=capacity)
        env.process(self.leak())

    def get(self):
        return super().get(1)

    def put(self, _):
        return super().put(1.25)

    def leak(self):
        while True:
            yield self._env.timeout(3)
            self._level *= 0.5


def visits(env, place):
    """At whole times. Gives the wait of each who was served, and a None for each who was not."""
    rng, trace = random.Random(1), []
    is_resource = isinstance(place, simpy.Resource)

    def visit(arrival, patience, stay):
        yield env.timeout(arrival)
        with place.request() if is_resource else place.get() as turn:
            yield turn | env.timeout(patience)
            served = turn.triggered and turn.value is not False
            trace.append(env.now - arrival if served else None)
            if served:
                yield env.timeout(stay + 1)
                if not is_resource:
                    place.put(turn.value)

    for _ in range(50):
        env.process(visit(*map(rng.randrange, (UNTIL, 6, 3))))
    return trace


def state(place):
    if isinstance(place, simpy.Resource):
        return place.count, max(place.capacity, place.count), len(place.queue)
    return len(place.items) if hasattr(place, "items") else place.level, 1, len(place.get_queue)


@pytest.mark.parametrize(
    "kind",
    [Logged, LatestFirst, OnShifts, Balking, Eager, Walkin, RankedStore, BestFit, Leaking],
)
def test_a_subclass_works_as_in_simpy_and_is_recorded(kind):
    env, ours, states = simpy.Environment(), [], []
    plain = kind(env, 2)
    trace = visits(env, plain)
    for time in range(UNTIL):
        env.run(time + 0.5)
        states.append(state(plain))
    held, room, waiting = np.mean(states, axis=0)

    def model(sim):
        place = sim.watch("p", kind(sim.env, 2))
        ours.extend([visits(sim.env, place), getattr(place, "monitor", None)])

    assert outputs(model, until=UNTIL) == pytest.approx(
        {
            "p.utilization" if isinstance(plain, simpy.Resource) else "p.level": held / room,
            "p.queue_length": waiting,
            "p.wait": np.mean([wait for wait in trace if wait is not None]),
            "p.withdrawn": trace.count(None),
        }
    )
    assert ours == [trace, getattr(plain, "monitor", None)]


def test_a_rule_that_evicts_counts_as_preemption():
    class NewestWins(simpy.Resource):
        def _do_put(self, event):
            if self.users:
                self.release(self.users[0])
            super()._do_put(event)

    def model(sim):
        desk = sim.watch("p", NewestWins(sim.env))
        script(sim, *((time, desk.request) for time in (1, 2, 3)))

    expected = {"p.utilization": 0.75, "p.queue_length": 0, "p.wait": 0, "p.preempted": 2}
    assert outputs(model, until=4) == expected


def test_a_class_may_count_its_servers_itself_and_watch_itself():
    class Crew(simpy.Resource):
        def __init__(self, sim):
            super().__init__(sim.env, 4)
            self.busy = 0
            sim.watch("p", self, thresholds=[3])

        @property
        def count(self):
            return self.busy

        def _do_put(self, event):
            if self.busy + 3 <= self.capacity:
                self.busy += 3
                event.succeed()

    def model(sim):
        crew = Crew(sim)
        script(sim, (1, crew.request), (3, crew.request))

    assert outputs(model, until=4) == {
        "p.utilization": 9 / 16,
        "p.queue_length": 0.25,
        "p.wait": 0,
        "p.present": 2.5,
        "p.present.over_3": 0.25,
    }


@pytest.mark.parametrize(
    ("capacity", "output", "value"), [(2.5, "p.utilization", 1 / 3), (np.inf, "p.in_service", 1)]
)
def test_a_capacity_need_not_be_whole(capacity, output, value):
    found = outputs(lambda sim: sim.watch("p", Logged(sim.env, capacity)).request(), until=1)
    assert found[output] == value


def test_the_controls_see_what_they_see_of_a_resource_of_sims():
    def model(sim, watched):
        env, draw = sim.env, sim.source("time", sv.Exponential(mean=1))
        desk = sim.watch("p", Logged(env, 1)) if watched else sim.resource("p")

        def worker():
            while True:
                yield env.timeout(draw())
                with desk.request() as turn:
                    yield turn
                    yield env.timeout(draw())

        for _ in range(3):
            env.process(worker())

    made, watched = (
        Experiment(model, 1, until=200, params={"watched": each}).run(0).slices
        for each in (False, True)
    )
    assert made.controls == watched.controls and made.states.any()
    assert np.array_equal(made.sums, watched.sums)


def test_a_deadlock_is_found():
    def model(sim):
        env, (oven, mixer) = sim.env, (sim.watch(name, Logged(sim.env, 1)) for name in "ab")

        def cook(first, second):
            yield first.request()
            yield env.timeout(5)
            yield second.request()

        env.process(cook(oven, mixer)), env.process(cook(mixer, oven))
        script(sim, (500, list))

    found = Experiment(model, 1, until=100).run(0)
    assert (found.stuck, found.deadlocked) == ({"a": 5, "b": 5}, ("a", "b"))


class Unready(simpy.Store):
    def __init__(self):
        pass


class Miscounted(simpy.Resource):
    def count(self):
        return 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda sim: Logged, r"a class. Make one: Logged\(sim.env"),
        (lambda sim: [simpy.Store(sim.env)], "or a SimPy resource"),
        (lambda sim: simpy.Store(simpy.Environment()), "another environment"),
        (lambda sim: sim.store("other"), "already recorded"),
        (lambda sim: sim.watch("other", simpy.Store(sim.env)), "already recorded"),
        (lambda sim: base.BaseResource(sim.env, 1), "no subclass of"),
        (lambda sim: Unready(), "__init__"),
        (lambda sim: Miscounted(sim.env), "`count`"),
    ],
)
def test_what_cannot_be_watched_is_refused(make, message):
    with pytest.raises(sv.UsageError, match=message):
        outputs(lambda sim: sim.watch("p", make(sim)))


def test_a_function_has_no_quantiles():
    with pytest.raises(sv.UsageError, match=r"use sim\.level"):
        outputs(lambda sim: sim.watch("p", partial(int), quantiles=[0.5]))
