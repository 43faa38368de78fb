"""Models as practitioners write them gain from the news, and their intervals cover."""

import math

import numpy as np
import pandas as pd
import pytest
import simpy
from helpers import assert_covers, assert_near, run
from scipy import stats

import simvrt as sv
from simvrt.results.results import runs_of
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.martingale.news.clock import clock_of
from simvrt.vrt.martingale.news.courses import Courses
from simvrt.vrt.martingale.news.trails import trails_of

BEDS, LOAD, WARM_UP, END = 6, 5, 30, 230


def erlang_b():
    chances = stats.poisson(LOAD).pmf(range(BEDS + 1))
    return chances[-1] / chances.sum()


class Patient:
    def __init__(self, now, urgent):
        self.arrived, self.urgent, self.lost, self.left = now, urgent, False, None


class Ward:
    """Erlang's loss system, with no monitor, one generator, thinning, and its own warm-up."""

    def __init__(self, sim):
        self.env, self.random = sim.env, sim.random("random")
        self.taken, self.lost, self.patients, self.audit = 0, 0, [], []

    def door(self):
        while True:
            yield self.env.timeout(self.random.expovariate(4))
            if self.random.random() < LOAD / 2 / 4:
                self.patients.append(Patient(self.env.now, self.random.random() < 0.3))
                self.env.process(self.stay(self.patients[-1]))

    def stay(self, patient):
        if self.taken == BEDS:
            patient.lost, self.lost = True, self.lost + 1
            return
        self.taken += 1
        yield self.env.timeout(self.random.lognormvariate(math.log(2) - 0.32, 0.8))
        self.taken, patient.left = self.taken - 1, self.env.now

    def auditor(self):
        yield self.env.timeout(WARM_UP)
        self.lost = 0
        while True:
            self.audit.append({"taken": self.taken})
            yield self.env.timeout(0.5)


def ward(sim):
    own = Ward(sim)
    sim.env.process(own.door())
    sim.env.process(own.auditor())
    sim.env.run(until=END)
    frame, audit = pd.DataFrame(map(vars, own.patients)), pd.DataFrame(own.audit)
    late = frame[frame.arrived > WARM_UP]
    return {
        "lost": own.lost,
        "percent_lost": 100 * late.lost.mean(),
        "urgent_lost": late.lost[late.urgent].mean(),
        "stay": (frame.left - frame.arrived).mean(),
        "taken": audit.taken.mean(),
        "busy": (audit.taken >= 5).mean(),
        "unrelated": own.random.random(),
    }


@pytest.fixture(scope="module")
def wards():
    return [run(ward, 12, seed) for seed in range(8)]


@pytest.mark.parametrize(
    ("output", "name"),
    [
        ("lost", "Ward.lost"),
        ("percent_lost", "the mean of field lost in Ward.patients"),
        ("urgent_lost", "the mean of lost where urgent in Ward.patients"),
        ("stay", "the mean of the time from arrived to left in Ward.patients"),
        ("taken", "the mean of field taken in Ward.audit"),
        ("busy", "the mean of taken > 4 in Ward.audit"),
        ("unrelated", None),
    ],
)
def test_an_output_is_traced_to_what_it_was_computed_from(wards, output, name):
    courses = Courses(trails_of(runs_of(wards[0]).records))
    found = courses.best(wards[0].values(output), np.arange(12))
    assert [each.name for each in found[:1]] == [name] * bool(name)


def covers(estimate, truth):
    return estimate.low < truth < estimate.high


def gain(studies, output):
    """By runs that their fit has not seen, with the factor by which chance can raise it."""
    variances = []
    for results in studies:
        estimator = Estimator(runs_of(results))
        runs = estimator.measures[output].corrected(estimator.martingales)
        variances.append([runs.before.var(), runs.after.var()])
    df = sum(each.replications - 1 for each in studies)
    return np.divide(*np.sum(variances, axis=0)), stats.f(df, df).isf(0.001)


def test_end_of_run_outputs_gain_and_cover(wards):
    exact = {"lost": erlang_b() * LOAD / 2 * (END - WARM_UP), "taken": LOAD * (1 - erlang_b())}
    for output, truth in exact.items():
        found, chance = gain(wards, output)
        assert found > 2 * chance
        assert_covers([covers(each.estimate(output), truth) for each in wards])


def test_an_unrelated_output_is_never_much_wider_than_plain(wards):
    for results in wards:
        default, plain = (results.estimate("unrelated", each) for each in ("auto", "plain"))
        assert default.half_width <= 1.1 * plain.half_width * (1 + 1e-9)


def test_a_cycle_is_found_in_the_runs_and_none_in_noise():
    noise = np.random.default_rng(1).normal(size=(20, 200, 3)).astype(np.float32)
    assert clock_of(noise, 0).shape == (201, 0)
    wave = np.cos(2 * np.pi * np.arange(201) / 12.5)
    clock = clock_of(noise + wave[1:, None].astype(np.float32), 0)
    assert np.abs(clock.T @ wave).max() / np.linalg.norm(clock[:, 0]) / np.linalg.norm(wave) > 0.95


def queue(sim, idle=0, skewed=False, kind="resource"):
    env = sim.env
    for n in range(idle):
        sim.level(f"idle {n}", initial=n)
        sim.source(f"unused {n}", sv.Exponential(mean=1))
    if skewed:
        sim.source("skewed", stats.lomax(2.5)).take(30)
    desk = sim.resource("desk") if kind == "resource" else simpy.Resource(env)
    desk = sim.watch("desk", desk) if kind == "watched" else desk
    random, stay = sim.random("both"), sim.tally("stay")

    def customer():
        start = env.now
        with desk.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(10))
        stay.record(env.now - start)

    def door():
        while True:
            yield env.timeout(random.expovariate(6))
            env.process(customer())

    env.process(door())


def test_idle_monitors_and_unused_sources_change_nothing():
    bare, cluttered = (run(queue, 8, until=120, warmup=20, params={"idle": n}) for n in (0, 40))
    assert cluttered.estimate("stay").half_width == pytest.approx(
        bare.estimate("stay").half_width, rel=0.05
    )


@pytest.mark.parametrize("skewed", [False, True])
def test_a_shared_stream_gains_like_two_and_a_skewed_source_costs_only_its_own(skewed):
    study = {"until": 1020, "warmup": 20}
    shared = [run(queue, 10, seed, params={"skewed": skewed}, **study) for seed in range(3)]
    apart = [run(sv.models.mm1, 10, seed, params={"arrival_rate": 6}, **study) for seed in range(3)]
    (found, chance), (tidy, _) = gain(shared, "stay"), gain(apart, "time_in_system")
    assert found * chance > tidy and found > 5 * chance
    for each in shared:
        assert_near(each.estimate("stay"), 0.25)


def test_many_sources_and_few_runs_do_as_well_as_control_variates():
    def model(sim):
        parts = [sim.source(f"part {n}", sv.Normal(mean=1, sd=1))() for n in range(8)]
        return {"total": sum(parts) + 0.1 * sim.stream("u")() * 2**20 % 0.1}

    errors = np.array([run(model, 20, seed).estimate("total").mean - 8.05 for seed in range(20)])
    assert np.sqrt(np.mean(errors**2)) < math.sqrt(8 / 20) / 10
