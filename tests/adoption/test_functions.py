"""A function that is adopted from memory, as in a notebook."""

import random
import threading
from functools import partial
from random import expovariate

import numpy as np
import pytest
import simpy
from helpers import assert_near, run
from scipy import stats
from shops import once
from simpy import Environment

import simvrt as sv
from simvrt.results.results import runs_of

LENGTH = 200
MEAN_GAP = 2
RATE = 1 / MEAN_GAP
RNG = np.random.default_rng(1)
PAUSE = stats.uniform(0, 2)
waits = []
draw_size = random.Random(1).random


class Desk(simpy.Resource):
    pass


def bank(seed, tellers=1):
    from numpy import random as inner

    random.seed(seed)
    env = Environment()
    desk = Desk(env, tellers)

    def customer():
        arrived = env.now
        with desk.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(RNG.exponential(1))
        yield env.timeout(PAUSE.rvs() + draw_size() + inner.rand())

    def door():
        while True:
            yield env.timeout(expovariate(RATE))
            env.process(customer())

    env.process(door())
    env.run(until=LENGTH)
    return {"wait": np.mean(waits), "end": env.now, "tellers": desk.capacity}


def test_each_run_gets_a_fresh_copy_with_streams():
    state = str(RNG.bit_generator.state)
    results = run(sv.adopt(bank), 10, warmup=20)
    assert len(runs_of(results).sources) == 5 and not runs_of(results).records[0].stray_generators
    assert_near(results.estimate("desk.wait"), 1)  # M/M/1 at load 0.5
    assert_near(results.estimate("customer.duration"), 2 + 1 + 0.5 + 0.5)
    assert not waits and str(RNG.bit_generator.state) == state
    assert once(bank, run=7)["wait"] == results.values("wait")[7]


def test_workers_and_stores_agree_and_see_the_data_as_it_is_now(tmp_path, monkeypatch):
    model, store = sv.adopt(partial(bank, tellers=2)), tmp_path / "study.db"
    run(model, 2, store=store)
    assert (
        run(model, 4, workers=2, store=store).values("wait") == run(model, 4).values("wait")
    ).all()
    monkeypatch.setitem(globals(), "LENGTH", 50)
    assert set(run(model, 2).values("end")) == {50}
    with pytest.raises(sv.StoreError, match="LENGTH"):
        run(model, 5, store=store)


def test_parameters_set_arguments_and_constants():
    found = once(bank, params={"tellers": 3, "LENGTH": 30})
    assert (found["tellers"], found["end"], LENGTH) == (3, 30, 200)
    with pytest.raises(sv.UsageError, match="Did you mean 'tellers'"):
        once(bank, params={"teller": 3})


def test_a_constant_that_others_were_computed_from_is_refused():
    def both():
        return MEAN_GAP, bank(0)

    with pytest.raises(sv.UsageError, match="RATE was computed from MEAN_GAP"):
        once(both, params={"MEAN_GAP": 3})


def test_what_an_earlier_call_left_behind_is_not_carried_into_the_runs(monkeypatch):
    expected = once(bank)
    monkeypatch.setitem(globals(), "waits", [1000.0])
    assert once(bank) == expected and waits == [1000]


class Ward:
    def __init__(self, run_number, beds=1):
        self.env, self.beds = Environment(), beds

    def run(self, length=3):
        self.env.run(until=length)
        return {"beds": self.beds, "end": self.env.now}


@pytest.mark.parametrize("target", [Ward, Ward.run])
def test_a_class_or_its_method_makes_a_run(target):
    assert once(target, params={"beds": 4, "length": 9}) == {"beds": 4, "end": 9}


def test_a_function_that_takes_the_environment_is_given_it():
    def set_up(env, minutes):
        def job():
            yield env.timeout(minutes)

        env.process(job())

    found = once(set_up, until=10, params={"minutes": 4})
    assert found == {"job.duration": 4, "job.alive": 0.4}


def test_what_cannot_be_adopted_is_named():
    lock, env = threading.Lock(), Environment()
    cases = {
        "fresh copy": lambda: lock,
        "made outside": lambda: env.run(),
        r"makes one run: sv.adopt\(bank\)": lambda: [bank(seed) for seed in range(2)],
        "needs a value for 'size'": lambda size: None,
        "takes a function or the path": 3,
        "Cannot read": "absent.py",
    }
    for message, given in cases.items():
        with pytest.raises(sv.UsageError, match=message):
            once(given)
    with pytest.raises(sv.UsageError, match="from another model"):
        run(lambda sim: sv.adopt(bank)(sim))
