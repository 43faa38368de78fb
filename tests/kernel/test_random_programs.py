"""Random programs do on `sim.env` what they do on a bare SimPy environment, event by event.

A program makes itself up as it runs, from one seed. After each action it notes the whole list of
scheduled events and the state of all that it has made. It reads no `callbacks` for that, since
reading them takes an event off the quick path.
"""

import math
import re
from contextlib import suppress
from fractions import Fraction
from functools import partial
from random import Random
from unittest import mock

import pytest
import simpy
from helpers import outputs
from hypothesis import given, settings
from hypothesis import strategies as st
from simpy.events import Condition, ConditionValue
from simpy.resources.resource import Preempted, PriorityRequest, Request
from simpy.resources.store import FilterStoreGet, StoreGet, StorePut

ACTIONS = 50  # in a program
EXAMPLES = 30  # for each test; try thousands after a change to the kernel
DELAYS = {
    "int": [0, 1, 1, 2, 3],
    "float": [0.0, 0.1, 0.2, 0.3, 0.5, 1.0],
    "Fraction": [Fraction(n, 6) for n in (0, 1, 2, 3, 6)],
    "mixed": [0, 0.0, 1, 1.0, Fraction(1), 0.5, Fraction(1, 2), Fraction(1, 3), 1 / 3],
}
SERVERS = {
    "resource": simpy.Resource,
    "priority_resource": simpy.PriorityResource,
    "preemptive_resource": simpy.PreemptiveResource,
}
STORES = {
    "store": simpy.Store,
    "filter_store": simpy.FilterStore,
    "priority_store": simpy.PriorityStore,
}
PLACES = {**SERVERS, **STORES, "container": simpy.Container}


class Signal(simpy.Event):
    def succeed(self, value=None):
        return super().succeed(("signal", value))


class Pause(simpy.Timeout):
    def __init__(self, env, delay):
        super().__init__(env, delay, "pause")


class Agent(simpy.Process):
    def _resume(self, event):
        self.env.resumed = getattr(self.env, "resumed", 0) + 1
        super()._resume(event)


class LastComeFirstServed(simpy.Resource):
    def _trigger_put(self, get_event):
        self.put_queue.reverse()
        super()._trigger_put(get_event)


class Program:
    """`make(kind, capacity)` gives a resource, a store or a container."""

    def __init__(self, env, make, seed, delays, habits):
        self.env, self.random, self.delays, self.habits = env, Random(seed), DELAYS[delays], habits
        self.log, self.left, self.numbers = [], ACTIONS, {}
        self.events, self.plain, self.processes, self.hooks = [], [], [], []
        self.servers = [make(kind, self.pick(1, 1, 2)) for kind in SERVERS]
        self.stores = [make(self.pick(*STORES), self.pick(1, 2, 4, math.inf))]
        self.tanks = [make("container", 4)]
        if "theirs" in habits:
            self.servers += [simpy.PreemptiveResource(env), LastComeFirstServed(env)]
            self.stores += [simpy.FilterStore(env, 2), simpy.PriorityStore(env)]
        self.servers = self.random.sample(self.servers, self.pick(1, 2))  # so that they are busy
        self.actions = [self.sleep, *(getattr(self, each) for each in habits if each != "theirs")]
        for _ in range(self.pick(2, 4, 6)):
            self.start(ACTIONS, careful=True)

    def pick(self, *options):
        return self.random.choice(options)

    def one_in(self, n):
        return not self.random.randrange(n)

    def uses_theirs(self):
        return "theirs" in self.habits and self.one_in(3)

    def keep(self, event):
        self.numbers[event] = len(self.events)
        self.events.append(event)
        return event

    # ---- What it notes

    def show(self, value):
        if isinstance(value, simpy.Event):
            return type(value).__name__, self.numbers.get(value)
        if isinstance(value, ConditionValue):
            return [(self.show(event), self.show(each)) for event, each in value.items()]
        if isinstance(value, simpy.Interrupt):
            return "interrupt", self.show(value.cause)
        if isinstance(value, Preempted):
            return self.show(value.by), value.usage_since, self.servers.index(value.resource)
        if isinstance(value, BaseException):
            return type(value), re.sub(r"0x\w+", "", str(value))
        return value

    def note(self, *what):
        env, number = self.env, self.numbers.get
        self.log.append(
            (
                [*map(self.show, what)],
                (env.now, type(env.now), number(env.active_process), getattr(env, "resumed", 0)),
                {entry[:3]: number(entry[3]) for entry in env._queue},
                [(each.triggered, each.processed, each.defused) for each in self.events[-6:]],
                [number(each.target) for each in self.processes],
                [([*map(number, each.users)], [*map(number, each.queue)]) for each in self.servers],
                [(len(each.put_queue), len(each.get_queue)) for each in self.stores + self.tanks],
                ([each.items[:] for each in self.stores], self.tanks[0].level),
            )
        )

    def results(self):
        ended = [each for each in self.events if each.triggered]
        return [*self.log, *((self.show(each), each.ok, self.show(each.value)) for each in ended)]

    # ---- The events that it makes

    def start(self, steps, careful=False):
        body = self.body(steps, careful)
        make = partial(self.pick(simpy.Process, Agent), self.env)
        process = self.keep(make(body) if self.uses_theirs() else self.env.process(body))
        self.processes.append(process)
        return process

    def body(self, steps, careful):
        while steps and self.left:
            steps, self.left = steps - 1, self.left - 1
            action = self.pick(*self.actions)
            try:
                self.note(action.__name__, (yield from action()))
            except Exception as error:
                self.note(action.__name__, error, error.__cause__)
                if not careful and self.one_in(3):
                    raise
        if not careful and self.one_in(5):
            raise KeyError(self.left)
        return self.pick(None, 0, (), (1, 2), self.left, StopIteration(3))

    def child(self):
        process = self.start(self.pick(0, 1, 2, 3))
        if not self.one_in(6):  # or most programs would end early
            process.defused = True
        return process

    def timeout(self):
        delay = self.pick(*self.delays)
        if self.uses_theirs():
            return self.keep(self.pick(simpy.Timeout, Pause)(self.env, delay))
        return self.keep(self.env.timeout(delay, self.pick(None, self.left)))

    def event(self):
        theirs = self.uses_theirs()
        event = self.pick(simpy.Event, Signal)(self.env) if theirs else self.env.event()
        self.plain.append(event)
        return self.keep(event)

    def earlier(self):
        return self.pick(*self.events[-8:])

    def condition(self, depth=2):
        makers = [self.timeout, self.timeout, self.earlier, self.earlier, self.event, self.child]
        makers += [partial(self.condition, depth - 1)] * depth
        parts = [self.pick(*makers)() for _ in range(self.pick(0, 1, 2, 2, 2, 3))]
        if parts and self.one_in(6):
            parts.append(parts[0])
        if self.uses_theirs():
            most = partial(Condition, evaluate=most_of)
            whole = self.pick(simpy.AllOf, simpy.AnyOf, most)(self.env, events=parts)
        elif len(parts) == 2:
            whole = parts[0] & parts[1] if self.one_in(3) else parts[0] | parts[1]
        else:
            whole = self.pick(self.env.all_of, self.env.any_of)(iter(parts))
        if not self.one_in(6):
            whole.defused = True
        return self.keep(whole)

    def wait(self, event):
        """Often for a limited time, or most programs would come to a standstill."""
        return (yield self.keep(event | self.timeout()) if self.one_in(2) else event)

    # ---- Its actions

    def sleep(self):
        return (yield self.timeout())

    def signals(self):
        if not self.plain or self.one_in(3):
            return (yield from self.wait(self.event()))
        event, source = self.pick(*self.plain[-3:]), self.earlier()
        if self.one_in(4):
            event.fail(LookupError(self.left, "failed"))
            if not self.one_in(6):
                event.defused = True
        elif self.one_in(4) and source.triggered and not event.triggered:
            event.trigger(source)
        else:
            event.succeed(self.left)
        return event

    def children(self):
        child = self.child()
        return child if self.one_in(3) else (yield child)

    def shares(self):
        return (yield from self.wait(self.earlier()))

    def conditions(self):
        return (yield from self.wait(self.condition()))

    def interrupts(self):
        victim = self.child() if self.one_in(5) else self.pick(*self.processes)
        for _ in range(self.pick(1, 1, 2)):
            victim.interrupt(self.left)
        yield from ()

    def callbacks(self):
        event = self.earlier()
        if self.hooks and self.one_in(3):
            event, hook = self.hooks.pop()
            event.callbacks.remove(hook)
        elif not event.processed:
            hook = partial(self.note, "called back", self.left)
            event.callbacks.insert(self.pick(0, 99), hook)
            self.hooks.append((event, hook))
        yield from ()

    def requests(self):
        server = self.pick(*self.servers)
        ranked = isinstance(server, simpy.PriorityResource)
        rank = (self.pick(0, 1, 2), not self.one_in(4)) if ranked else ()
        theirs = partial(PriorityRequest if ranked else Request, server)
        request = self.keep((theirs if self.uses_theirs() else server.request)(*rank))
        if self.one_in(2):
            with request:
                self.note((yield from self.wait(request)), request.usage_since, request.proc)
                return (yield self.timeout())
        try:
            yield from self.wait(request)
            yield self.timeout()
        finally:
            with suppress(ValueError):
                request.cancel()
            release = self.keep(server.release(request))
        return (yield self.pick(release, self.keep(server.release(request))))

    def items(self):
        store = self.pick(*self.stores)
        if self.one_in(2):
            put = partial(StorePut, store) if self.uses_theirs() else store.put
            return (yield from self.transfer(put(self.random.randrange(6))))
        if isinstance(store, simpy.FilterStore):
            wanted = self.pick([], [lambda item: item % 2], [lambda item: item > 3])
            get = partial(FilterStoreGet, store) if self.uses_theirs() else store.get
            return (yield from self.transfer(get(*wanted)))
        return (yield from self.transfer(StoreGet(store) if self.uses_theirs() else store.get()))

    def amounts(self):
        move = self.pick(self.tanks[0].put, self.tanks[0].get)
        return (yield from self.transfer(move(self.pick(0, 1, 1, 2, 3, 0.5))))

    def transfer(self, event):
        if self.one_in(3):
            return self.keep(event)
        with self.keep(event):
            return (yield from self.wait(event))


def most_of(events, count):
    return 2 * count > len(events)


# ---- Who runs the clock


def to_the_end(program):
    program.env.run()


def until_times(program):
    for time in 0.5, 1, 2, 4, 1000:
        program.env.run(until=time)
        program.note("stopped")


def until_events(program):
    while program.env.peek() < math.inf:
        try:
            program.note("stopped", program.env.run(until=program.earlier()))
        except Exception as error:
            program.note("failed", error)
        by_steps(program, 1)


def by_steps(program, most=math.inf):
    """It goes on after a failure."""
    while most and program.env.peek() < math.inf:
        most -= 1
        try:
            program.env.step()
        except simpy.core.StopSimulation:  # left by a `run` that a failure ended
            program.note("stopped")
        except Exception as error:
            program.note("failed", error, error.__cause__)
        program.note("next", program.env.peek())


# ---- What watches it


def nothing(program):
    pass


def step_tracer(program):
    def traced(step=program.env.step):
        if program.env._queue:
            program.note("step", *program.env._queue[0])
        step()

    program.env.step = traced


def schedule_tracer(program):
    def traced(event, priority=1, delay=0, schedule=program.env.schedule):
        program.log.append((program.show(event), priority, delay))
        schedule(event, priority, delay)

    program.env.schedule = traced


def callback_reader(program):
    def keep(event, keep=program.keep):
        program.log.append(event.callbacks is None)
        return keep(event)

    program.keep = keep


def made_by_sim(sim, kind, capacity):
    return getattr(sim, kind)(kind, capacity)


def given_to_sim(sim, kind, capacity):
    return sim.watch(kind, PLACES[kind](sim.env, capacity))


def compare(recipe, drive=None, watch=nothing, make=made_by_sim):
    """Without `drive`, simvrt's own loop runs the clock. Gives the outputs, unless it fails."""
    programs, found_outputs = [], {}

    def play(env, make, drive):
        programs.append(program := Program(env, make, *recipe))
        watch(program)
        if drive:
            drive(program)

    def bare():
        env = simpy.Environment()
        play(env, lambda kind, capacity: PLACES[kind](env, capacity), drive or to_the_end)

    def model(sim):
        play(sim.env, partial(make, sim), drive)

    def ending(call):
        try:
            call()
        except Exception as error:
            return programs[-1].show(error)
        return None

    # Closing its processes would make a program release what it holds, after the end.
    with mock.patch("simvrt.execution.experiment.close_all"):
        assert ending(bare) == ending(lambda: found_outputs.update(outputs(model)))
    theirs, ours = (each.results() for each in programs)
    for expected, found in zip(theirs, ours, strict=True):
        assert found == expected
    return found_outputs


EVENTS = ["signals", "children", "shares", "conditions", "interrupts"]
EVERYTHING = [*EVENTS, "requests", "requests", "items", "amounts", "callbacks", "theirs"]


def recipes(*always, among=EVERYTHING):
    habits = st.lists(st.sampled_from(among), max_size=6).map(lambda some: [*always, *some])
    return st.tuples(st.integers(0, 2**32), st.sampled_from(list(DELAYS)), habits)


@settings(max_examples=EXAMPLES)
@given(recipes("conditions", "signals", among=EVENTS))
def test_events_conditions_and_interrupts(recipe):
    compare(recipe)


@settings(max_examples=EXAMPLES)
@given(recipes("requests", "requests", among=EVENTS))
def test_resources(recipe):
    compare(recipe)


@settings(max_examples=EXAMPLES)
@given(recipes("items", "amounts", among=EVENTS))
def test_stores_and_containers(recipe):
    compare(recipe)


@settings(max_examples=EXAMPLES)
@given(recipes("requests", "items"))
def test_simpys_own_places_are_unchanged_by_a_watch_and_give_the_same_outputs(recipe):
    watched = compare(recipe, make=given_to_sim)
    assert watched == pytest.approx(compare(recipe), nan_ok=True)


@settings(max_examples=EXAMPLES)
@given(recipes("callbacks", "conditions"))
def test_callbacks_added_and_removed_by_hand(recipe):
    compare(recipe)


@settings(max_examples=EXAMPLES)
@given(recipes("theirs", "conditions", "requests"))
def test_simpys_classes_and_their_subclasses_mixed_in(recipe):
    compare(recipe)


@pytest.mark.parametrize("drive", [until_times, until_events, by_steps])
@settings(max_examples=EXAMPLES)
@given(recipes("children"))
def test_a_model_that_runs_the_clock(drive, recipe):
    compare(recipe, drive)


@settings(max_examples=EXAMPLES)
@given(recipes("requests"), st.sampled_from([step_tracer, schedule_tracer, callback_reader]))
def test_a_model_that_is_watched(recipe, watch):
    compare(recipe, watch=watch)
