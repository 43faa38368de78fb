"""Models as practitioners write them gain from the news, and their intervals cover."""

import math

import numpy as np
import pandas as pd
import pytest
import simpy
from helpers import SIGMAS, assert_covers, assert_near, run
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


def shops(sim):
    """Like objects, a list of numbers, a Poisson mean that keeps changing, and a log of events."""
    env, rng, events, refunds = sim.env, sim.rng("rng"), [], [0, 0]

    class Shop:
        sold = 0

        def trade(self, mean):
            self.sold = 0
            for day in range(100):
                self.sold += rng.poisson(mean * (1 + math.sin(day) / 2))
                yield env.timeout(1)

    def note(who, what):
        events.append({"who": f"parcel {who}", "what": what, "when": env.now})

    def parcel(number):
        note(number, "sent")
        yield env.timeout(rng.exponential(2))
        note(number, "sorted")
        if number % 2:
            refunds[1] += rng.random() < 0.3
        else:
            refunds[0] += rng.random() < 0.3
        yield env.timeout(rng.exponential(3))
        note(number, "delivered")

    def post():
        for number in range(200):
            env.process(parcel(number))
            yield env.timeout(0.5)

    own = [Shop(), Shop()]
    for process in post(), own[0].trade(3), own[1].trade(5):
        env.process(process)
    env.run()
    wide = pd.DataFrame(events).pivot(index="who", columns="what", values="when")
    sold = sum(each.sold for each in own)
    return {
        "sold": sold,
        "refunds": refunds[1],
        "profit": sold - 5 * sum(refunds),
        "late": (wide.delivered - wide["sorted"] > 4).mean(),
    }


@pytest.fixture(scope="module")
def chain():
    return run(shops, 20)


@pytest.mark.parametrize(
    ("output", "names", "truth"),
    [
        ("sold", {"all Shop.sold"}, SOLD := 8 * (1 + np.sin(np.arange(100)) / 2).sum()),
        ("refunds", {"refunds[1]"}, 30),
        ("profit", {"all Shop.sold", "all refunds[]"}, SOLD - 5 * 60),
        ("late", {"the time from sorted at to delivered at > 4"}, math.exp(-4 / 3)),
    ],
)
def test_sums_and_logs_of_events_are_traced_and_gain(chain, output, names, truth):
    best = Courses(trails_of(runs_of(chain).records)).best(chain.values(output), np.arange(20))[0]
    assert best.fit > 0.999 and all(name in best.name for name in names)
    assert_near(chain.estimate(output), truth)
    if output != "late":  # which hangs on the age of each delay
        found, chance = gain([chain], output)
        assert found > chance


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


def test_the_shares_of_a_variance_are_those_of_theory():
    """A server's work is a sum of Poisson many services: λ·mean² is from their number, and λ·sd²
    from their lengths."""

    def model(sim):
        gap = sim.source("gap", sv.Exponential(mean=1))
        service = sim.source("service", sv.Gamma(shape=1 / 3, scale=3))
        desks, _ = sim.station("desks", math.inf), sim.source("unused", sv.Exponential(mean=1))
        busy = sim.level("busy")

        def visit():
            busy.add(1)
            yield desks.serve(service)
            busy.add(-1)

        def door():
            while True:
                yield sim.env.timeout(gap())
                sim.env.process(visit())

        sim.env.process(door())

    for until in 300, 30_000:  # by the news, and without it
        shares = run(model, 10, until=until, warmup=20).variance_shares("busy")
        assert list(shares) == ["service", "gap", "unused"] and shares["unused"] == 0
        assert sum(shares.values()) + shares.unexplained == pytest.approx(1)
        # The square of a service has a coefficient of variation of 4.6, and there are 2,800.
        error = 0.25 * 0.75 * 4.6 / math.sqrt(2800)
        assert shares["gap"] / (1 - shares.unexplained) == pytest.approx(0.25, abs=SIGMAS * error)
    assert shares.frame().loc["(unexplained)", "share"] == shares.unexplained


def test_shares_need_a_variance_and_enough_runs(wards):
    with pytest.raises(sv.UsageError, match="need 3 groups"):
        wards[0].first(2).variance_shares("lost")
    with pytest.raises(sv.UsageError, match="the same in every run"):
        run(lambda sim: {"one": 1}, 5).variance_shares("one")


def shop(sim, form):
    env, random, rng = sim.env, sim.random("random"), sim.rng("sizes")
    desks, waits = [sim.resource(f"desk {n}") for n in range(4)], sim.tally("wait")
    sizes = iter(rng.exponential(2.8, 400)) if form == "ahead" else None

    def job():
        start, size = env.now, next(sizes) if sizes else rng.exponential(2.8)
        desk = random.sample(desks, 1)[0] if form == "sample" else random.choice(desks)
        with desk.request() as turn:
            yield turn
            waits.record(env.now - start)
            yield env.timeout(round(size, 1) if form == "rounded" else size)

    def door():
        for _ in range(150):
            yield env.timeout(sim.rng("door").exponential(1))
            env.process(job())

    env.process(door())
    sim.output("odd", lambda: math.sin(1000 * env.now))


@pytest.mark.parametrize(
    ("form", "output", "hint"),
    [
        ("ahead", "wait", "The values of 'sizes' are drawn ahead"),
        ("sample", "wait", "cannot tell what 'random' has chosen"),
        ("rounded", "wait", "looks at the values of 'sizes' at line 7 of shop.job"),
        ("plain", "odd", "cannot see when in a run 'odd' comes about"),
    ],
)
def test_advice_names_the_change_that_would_gain(form, output, hint):
    study = {"replications": 12, "samplings": [], "seed": 1, "workers": 1}
    advice = sv.advise(shop, output, params={"form": form}, **study)
    assert hint in advice.hints[0] and "To gain more" in str(advice)
    assert len(advice.hints) == 2  # the other is on the few runs


def test_advice_finds_a_resource_that_a_long_run_does_not_record():
    study = {"replications": 6, "samplings": [], "seed": 1, "workers": 1, "until": 2500}
    hidden, watched = (
        sv.advise(queue, "stay", params={"kind": k}, **study) for k in ("own", "watched")
    )
    assert "Processes wait at line 4 of queue.customer" in hidden.hints[0]
    assert not watched.hints and watched.shares.unexplained < hidden.shares.unexplained / 5
