"""A drawn float acts as a plain one, and its news has mean zero whatever the model does with it."""

import copy
import json
import math
import operator
import pickle
import sqlite3
import statistics
import weakref
from bisect import bisect
from contextlib import closing
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import simpy
from helpers import LEVEL, assert_mean, assert_near, run, script
from scipy import stats

import simvrt as sv
from simvrt.recording.news import spots, trail
from simvrt.results.results import runs_of
from simvrt.vrt.martingale.news.leaks import leaky_sources
from simvrt.vrt.martingale.news.trails import trails_of

BINARY = [
    "add",
    "sub",
    "mul",
    "truediv",
    "floordiv",
    "mod",
    "pow",
    "lt",
    "le",
    "gt",
    "ge",
    "eq",
    "ne",
]
OTHERS = (
    0,
    2,
    -1.5,
    True,
    10**30,
    np.float32(2),
    np.float64(3),
    np.int64(2),
    Fraction(1, 3),
    2j,
    "a",
)


def through_sqlite(x):
    with closing(sqlite3.connect(":memory:")) as db:
        return db.execute("SELECT ?", [x]).fetchone()


USES = [
    *(abs, int, float, bool, round, hash, repr, str, complex, Decimal, Fraction, json.dumps),
    *(math.floor, math.ceil, math.trunc, math.log, np.log, np.isscalar, np.round, np.clip),
    *(operator.neg, operator.pos, copy.copy, copy.deepcopy, pickle.dumps, through_sqlite),
    lambda x: (f"{x:.2f}", round(x, 2), divmod(x, 0.3), divmod(7, x), x.real, x.imag, x.hex()),
    lambda x: (x + x, x - x, x * x, x / x, x < x + 1, sum([x, x, 1]), max(x, 0), min(9, x)),
    lambda x: (x * math.inf, x + math.nan > 0, x * 1e-200 * 1e-200, (x - x) * 3 == 0),
    lambda x: (statistics.mean([x, 1.0]), statistics.stdev([x, 2 * x]), {x: 1}[x + 0]),
    lambda x: (statistics.variance([x, np.float64(1), x]), type(x) in {float: 1}),
    lambda x: (np.array([x, 1]).dtype, np.ones(2) * x, x * np.ones(2), np.maximum(x, 1)),
    lambda x: (pd.DataFrame({"a": [x, 1.0]}).dtypes["a"], (pd.Series([1.0]) + x).tolist()),
    lambda x: (pd.Timedelta(minutes=x), np.float64(2) + x, np.mean([x]), isinstance(x, float)),
]


def outcome(use, x):
    try:
        found = use(x)
    except (TypeError, ArithmeticError) as error:
        return type(error)
    return repr(pickle.loads(found) if isinstance(found, bytes) else found)


def assert_acts_as_a_float(uses):
    found = []

    def model(sim):
        draw = sim.source("x", sv.Exponential(mean=2))

        def compare():
            for use in uses:
                x = draw()
                if sim.run and type(x) is not float:
                    found.append((outcome(use, x), outcome(use, float(x))))

        script(sim, (1, compare))
        sim.output("time", lambda: sim.env.now)

    run(model, 2)
    assert len(found) == len(uses)
    assert [ours for ours, _ in found] == [plain for _, plain in found]


@pytest.mark.parametrize("name", BINARY)
def test_a_draw_computes_as_a_plain_float(name):
    apply = getattr(operator, name)
    assert_acts_as_a_float([lambda x, other=other: apply(x, other) for other in OTHERS])
    assert_acts_as_a_float([lambda x, other=other: apply(other, x) for other in OTHERS])


def test_a_draw_serves_wherever_a_plain_float_does():
    assert_acts_as_a_float(USES)


def test_the_clock_stays_a_plain_float():
    def model(sim):
        def process():
            yield sim.env.timeout(sim.rng("x").exponential(1))
            yield sim.station("desk").serve(2 * sim.rng("x").exponential(1))
            yield simpy.Timeout(sim.env, sim.rng("x").exponential(1))
            sim.tally("is_plain").record(type(sim.env.now) is float)

        sim.env.process(process())

    assert run(model, 2).values("is_plain").all()


def test_an_entity_is_freed_when_it_would_be():
    class Patient:
        def visit(self, env):
            yield env.timeout(1)

    def model(sim):
        present = weakref.WeakSet()
        for _ in range(3):
            present.add(patient := Patient())
            sim.env.process(patient.visit(sim.env))
        del patient
        script(sim, (5, lambda: sim.tally("present").record(len(present))))

    assert not run(model, 2).values("present").any()


def prying(sim):
    """Acts on its draws, before they have run their course, in every way that a float notes."""
    env, random, rng = sim.env, sim.random("shared"), sim.rng("sizes")
    gap = sim.arrivals("door", sv.Schedule({0: 1.0, 6: 2.0, 14: 0.5, 18: 0}))
    desk, booked = sim.priority_resource("desk"), sim.level("booked")
    oven, state = sim.station("oven"), {"free_at": 0.0, "last": 0.0}
    sim.watch("last", lambda: state["last"])

    def job():
        size, u = rng.lognormal(-0.7, 0.8), random.random()
        if u < 0.2:
            with desk.request(priority=size) as turn:
                yield turn | env.timeout(random.uniform(0, 2))
                yield env.timeout(size)
        elif u < 0.5:
            yield env.timeout(size / 2) if size > 0.6 else oven.serve(size + 0.1)
        elif u < 0.6:
            state["last"] = size
            booked.add(1 if np.sqrt(size) > 0.7 else 0)
            yield env.timeout(size)
        elif u < 0.8:
            state["free_at"] = max(state["free_at"], env.now) + size
            yield env.timeout(state["free_at"] - env.now)
        else:
            yield from interrupted([3 * size, abs(1 - size)][bisect([0.5], random.random())])

    def interrupted(left):
        while True:
            start, work = env.now, env.timeout(left)
            if work in (yield work | env.timeout(random.expovariate(2))):
                return
            left = max(left - (env.now - start), 0)
            yield env.timeout(0.3)

    def door():
        while not math.isinf(wait := gap()):
            yield env.timeout(wait)
            env.process(job())

    env.process(door())


def trails(model, runs, **options):
    return trails_of(runs_of(run(model, runs, **options)).records)


def test_news_times_any_earlier_state_has_mean_zero():
    found = trails(prying, 250, until=20)
    states = np.dstack([np.ones_like(found.states[:, :, 0]), found.states > 0, found.states > 1])
    sums = np.einsum("rsv,rsk->rvk", states[:, :-1], found.news).reshape(250, -1)
    sums = sums[:, np.count_nonzero(sums, axis=0) > 200]  # the others are too skewed for this test
    errors = sums.mean(axis=0) / stats.sem(sums)
    assert len(errors) > 1000 and not leaky_sources(found)
    assert np.abs(errors).max() < stats.t(249).isf(LEVEL / 2 / len(errors))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, x: rng.lognormal(x, x),
        lambda rng, x: rng.triangular(0, x, 2),
        lambda rng, x: rng.gamma(1 + x, 2),
        lambda rng, x: rng.beta(1 + x, 2),
        lambda rng, x: rng.weibull(1 + x),
        lambda rng, x: rng.poisson(3 * x),
        lambda rng, x: rng.poisson([x, 2 * x]),
        lambda rng, x: rng.integers(3, 5 + round(100 * x)),
        lambda rng, x: rng.choice(3, p=[x / 2, x / 2, 1 - x]),
        lambda rng, x: rng.binomial(5, x),
        lambda rng, x: rng.geometric(0.2 + x / 2),
        lambda rng, x: rng.negative_binomial(2, 0.2 + x / 2),
    ],
)
def test_a_draw_whose_shape_keeps_changing_is_news_of_mean_zero(draw):
    def model(sim):
        rng, total = sim.rng("x"), sim.counter("total")
        steps = ((t, lambda t=t: total.add(np.sum(draw(rng, t / 201)))) for t in range(1, 200))
        script(sim, *steps)

    results = run(model, 8, until=200)
    found = trails_of(runs_of(results).records)
    news = found.news[:, :, ["#" in each.place for each in found.kinds]].sum(axis=2)
    assert_mean(news.ravel(), 0)
    assert np.corrcoef(news.sum(axis=1), results.values("total"))[0, 1] > 0.8


def test_the_news_of_a_delay_comes_as_it_runs_and_adds_up_to_its_length():
    def model(sim):
        def process():
            yield sim.env.timeout(2 * sim.source("x", sv.Exponential(mean=5))() + 1)
            sim.tally("length").record(sim.env.now)

        sim.env.process(process())

    for record in runs_of(run(model, 10, until=128)).records:
        own, length = record.trail, record.outputs["length"]
        kinds = [(each.kind, each.measure) for each in own.kinds]
        news = own.news[:, kinds.index((spots.DELAY, trail.NEWS))]
        # Until it ends, each unit of time adds one to the expected length: it has no memory.
        last = np.flatnonzero(news)[-1]
        assert news[: last + 1].cumsum()[:-1] == pytest.approx(own.times[1 : last + 1] - 1, abs=1)
        assert news.sum() == pytest.approx(length - 11, abs=0.04 * length)


def test_a_branch_on_a_uniform_is_news_of_just_that_branch():
    def model(sim):
        random, yes = sim.random("u"), sim.counter("yes")
        script(sim, *((t, lambda: yes.add(random.random() < 0.1)) for t in range(1, 51)))

    for record in runs_of(run(model, 5)).records:
        slices, own, excess = record.slices, record.trail, record.outputs["yes"] - 5
        kinds = [(each.kind, each.measure) for each in own.kinds]
        assert own.news[:, kinds.index((spots.SEEN, trail.NEWS))].sum() == pytest.approx(
            -excess / 2, abs=1e-5
        )
        (branch,) = {each.source for each in slices.controls} - {"u"}
        assert slices.source_sums(branch, 0).sum() == pytest.approx(excess, abs=1e-5)


def leaking(sim, shows):
    """Only the long jobs take place; or all do, and a level shows how many of them are long."""
    size, done = sim.source("size", sv.Exponential(mean=2)), sim.counter("long")
    level = sim.level("level")

    def job():
        x = size()
        if math.log(x) > 1:
            done.add()
            level.add(shows)
            yield sim.env.timeout(x)
            level.add(-shows)
        elif shows:
            yield sim.env.timeout(x)

    script(sim, *((t, lambda: sim.env.process(job())) for t in range(32)))


@pytest.mark.parametrize("shows", [0, 1])
def test_a_draw_that_is_read_unasked_is_found_out_and_biases_nothing(shows):
    results = run(leaking, 20, until=32, params={"shows": shows})
    assert leaky_sources(trails_of(runs_of(results).records)) == {"size"}
    assert_near(results.estimate("long"), 32 * math.exp(-math.e / 2))


def test_a_long_run_is_not_followed_to_its_end():
    short, long = (runs_of(run(sv.models.mm1, 2, until=t)).records[0].trail for t in (50, 5000))
    assert short.complete and not long.complete and len(long.ticks) < 10


READERS = {
    "math": math.sqrt,
    "text": lambda x: float(f"{x:.1f}"),
    "timedelta": lambda x: timedelta(hours=x),
    "pandas": lambda x: pd.Series([x, 1.0]).sum(),
    "asked": float,
}


def shortest_first(sim, reader, file=None):
    desk, rng = sim.priority_resource("desk"), sim.rng("size")

    def job(delay):
        yield sim.env.timeout(delay + sim.rng("lateness").uniform(0, 1))
        size = rng.exponential(1)
        with desk.request(priority=READERS[reader](size)) as turn:
            yield turn
            yield sim.env.timeout(size)

    for n in range(20):
        sim.env.process(job(n / 2))
    if file:
        file.write_text("")


@pytest.mark.parametrize("reader", READERS)
def test_a_trial_with_decoys_names_the_source_that_is_read_unasked(reader, tmp_path):
    results = run(shortest_first, 3, params={"reader": reader}, store=tmp_path / "s.db")
    for each in results, sv.load(tmp_path / "s.db"):
        found = leaky_sources(trails_of(runs_of(each).records))
        assert found == (set() if reader == "asked" else {"size"})


def test_no_source_is_trusted_if_the_trial_cannot_be_made(tmp_path):
    results = run(shortest_first, 3, params={"reader": "asked", "file": tmp_path / "log"})
    assert leaky_sources(trails_of(runs_of(results).records)) == {"size", "lateness"}
