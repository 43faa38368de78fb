"""An interval holds what was asked for, or the result says why it may not; and says it once."""

import copy
import functools
import math
import pickle
import re

import numpy as np
import pytest
from helpers import LEVEL, assert_near, run, script
from scipy import stats

import simvrt as sv
from simvrt.cautions import Cause, Caution, in_order, in_scenarios, lines
from simvrt.recording.controls import scores
from simvrt.results.results import estimator_of, runs_of
from simvrt.vrt.martingale.alignment import align
from simvrt.vrt.martingale.guards import is_implausible


def car_park(sim, monitor="resource"):
    """Cars come at rate 3, and stay for 40 on average. There is room for all."""
    env, stays = sim.env, sim.tally("stay")
    gap = sim.source("gap", sv.Exponential(rate=3))
    length = sim.source("length", sv.Exponential(mean=40))
    places = sim.resource("places", 300) if monitor == "resource" else None

    def car():
        came, place = env.now, places and places.request()
        yield env.timeout(length())
        stays.record(env.now - came)
        if places:
            places.release(place)

    def gate():
        while True:
            yield env.timeout(gap())
            env.process(car())

    env.process(gate())


@functools.cache
def barely_warm(monitor):
    return run(car_park, 12, warmup=60, until=300, params={"monitor": monitor})


@pytest.mark.parametrize("monitor", ["resource", None])
@pytest.mark.parametrize("method", ["auto", "plain"])
def test_a_slow_system_without_a_queue_is_warned_of(monitor, method):
    (warning,) = barely_warm(monitor).estimate("stay", method).warnings
    assert "warm-up is too short" in warning and "roughly -" in warning


def test_a_models_own_value_is_warned_of_when_a_state_has_not_settled():
    def model(sim):
        car_park(sim)
        sim.output("own", lambda: sim.tally("stay").count)

    assert "still shows" in run(model, 12, warmup=60, until=300).estimate("own").warnings[0]
    assert run(model, 12, warmup=600, until=840).estimate("own").warnings == ()


def shop(sim, stock=1500):
    """It sells 2 a day, and reorders each sale only once the stock is down to 20."""
    gap, shelf = sim.source("gap", sv.Exponential(rate=2)), sim.level("shelf", stock)
    orders, sold = sim.counter("orders", per_time=True), sim.level("sold")

    def selling():
        while True:
            yield sim.env.timeout(gap())
            sold.add(1)
            orders.add() if shelf.value <= 20 else shelf.add(-1)

    sim.env.process(selling())


def test_a_large_first_stock_warns_on_what_it_delays():
    assert "too short" in run(shop, 10, warmup=100, until=850).estimate("orders").warnings[0]


def test_a_running_total_is_neither_a_cycle_nor_a_warmup():
    results = run(shop, 10, warmup="auto", until=640, params={"stock": 20})
    assert (results.warmup, results.estimate("orders").warnings) == (65, ())


def test_the_warmup_that_a_warning_suggests_is_enough():
    results = barely_warm("resource")
    assert results.stability()["places.utilization"].verdict == "slow"
    more = float(re.search(r"Add about (\S+) units", results.estimate("stay").warnings[0])[1])
    longer = run(car_park, 12, warmup=60 + more, until=300 + more).estimate("stay")
    assert longer.warnings == ()
    assert_near(longer, 40)


def test_the_shift_is_near_that_of_theory():
    """The number present falls short by 120 exp(-t / 40)."""
    estimator = estimator_of(run(car_park, 40, warmup=80, until=880))
    estimate = estimator.estimate("places.utilization", "plain", 0.95)
    exact = -120 * 40 * math.exp(-2) / 800 / 300
    bias = estimator.start_bias(estimator.measures["places.utilization"], estimate)
    assert 0.5 < bias.size / exact < 2


def test_auto_lengthens_the_warmup_of_a_slow_system():
    results = run(car_park, 10, warmup="auto", until=1200)
    assert results.warmup > 5 * 40
    assert_near(results.estimate("stay"), 40)


def wages(sim, price=12, tallied=False):
    hours = sim.source("jobs", sv.Exponential(mean=1)).take(8).sum()
    cost = hours + price * max(hours - 13.5, 0)
    return sim.tally("cost").record(cost) if tallied else {"cost": cost}


WAGES = 8 + 12 * (8 * stats.gamma.sf(13.5, 9) - 13.5 * stats.gamma.sf(13.5, 8))


@pytest.mark.filterwarnings("ignore:The precision")
@pytest.mark.parametrize(
    "options",
    [
        {"replications": 20},
        {"replications": 20, "params": {"tallied": True}},
        {"replications": 400, "precision": 0.15},
    ],
    ids=repr,
)
def test_a_rare_costly_kink_is_covered(options):
    found = [run(wages, seed=seed, **options).estimate("cost") for seed in range(50)]
    assert sum(not each.covers(WAGES) for each in found) <= stats.binom.isf(LEVEL, 50, 0.05)


def test_a_few_values_of_a_day_are_warned_of():
    def warning(runs):
        return " ".join(run(wages, runs, params={"price": 0}).estimate("cost").warnings)

    assert "just one value" in warning(5)
    assert "weighted sum of the draws" in warning(20)
    assert warning(300) == ""


def test_a_clock_control_has_mean_zero_when_the_model_ends_the_run():
    def model(sim):
        work, done = sim.source("work", sv.Exponential(mean=1)), sim.counter("done")

        def worker():
            for _ in range(4):
                yield sim.env.timeout(work())
                done.add()

        sim.env.process(worker())

    records = runs_of(run(model, 1800)).records
    sets = (align(records[at : at + 3], fixed_end=False) for at in range(0, 1800, 3))
    totals = np.array([each.controls.sum(axis=(0, 1))[[0, 2, 4]] for each in sets])
    assert (stats.ttest_1samp(totals, 0).pvalue > LEVEL / 3).all()


class Misstated(sv.Exponential):
    def __init__(self, factor):
        super().__init__(mean=1)
        self.factor = self.parameters["factor"] = factor

    def _ppf(self, u):
        return self.factor * super()._ppf(u)


def readings(sim, factor):
    draw, seen = sim.source("x", Misstated(factor)), sim.tally("x")
    script(sim, *((time, lambda: seen.record(draw())) for time in range(int(sim.until))))


@pytest.mark.parametrize("factor", [1, 1.01])
def test_a_mean_that_a_users_distribution_misstates_is_not_relied_on(factor):
    estimate = run(readings, 10, until=1000, params={"factor": factor}).estimate("x")
    assert_near(estimate, factor)
    assert estimate.variance_ratio > 100


@pytest.mark.parametrize("runs", [1, 4, 20])
def test_controls_whose_mean_is_not_zero_are_not_applied(runs, monkeypatch):
    monkeypatch.setattr(scores, "has_its_moments", lambda law: True)
    results = run(readings, runs, until=12_000 // runs, params={"factor": 1.2})
    assert_near(results.estimate("x"), 1.2)
    assert "'x' lie too far above" in results.estimate("x").warnings[0]
    if runs != 4:  # which are too few to tell by the outputs alone
        assert_near(results.estimate("x", "martingale"), 1.2)


def test_a_sound_correction_is_plausible_and_a_shifted_one_is_not():
    noise = np.random.default_rng(1).normal(size=(200, 20))
    assert not any(is_implausible(row, row) for row in noise)
    assert all(is_implausible(row + 4, row) for row in noise)


def test_an_output_that_rests_on_a_few_events_says_so():
    def warned(p):
        def model(sim):
            u, faults = sim.stream("u"), sim.tally("fault")
            script(sim, *((time, lambda: faults.record(u() < p)) for time in range(300)))

        return "0 nearly all the time" in str(
            run(model, 10, warmup=10, until=300).estimate("fault")
        )

    assert warned(0.004) and not warned(0.05)


def test_two_runs_that_agree_by_chance_are_warned_of():
    def model(sim):
        seen, values = sim.tally("x"), np.linspace(1, 2, 40)[:: 1 if sim.run else -1]
        script(
            sim, *((t, lambda x=x: seen.record(x + sim.run / 1e4)) for t, x in enumerate(values))
        )

    assert "agree more closely" in run(model, 2, until=40).estimate("x").warnings[0]


def samples(sim, size):
    seen = sim.tally("x", quantiles=[0.98, 1])
    for x in sim.source("x", sv.Exponential(mean=1)).take(size).tolist():
        seen.record(x)


def test_a_percentile_of_short_runs_gives_that_of_all_observations():
    results = run(samples, 200, params={"size": 40})
    (warning,) = results.estimate("x.p98").warnings
    pooled = float(re.search(r"together is about ([\d.]+\d)", warning)[1])
    error = math.sqrt(0.98 * 0.02 / 8000) / 0.02  # the share's, over the density
    assert abs(pooled - math.log(50)) < 4 * error
    assert "each run's maximum" in results.estimate("x.p100").notes[0]


def test_a_percentile_of_long_runs_only_says_what_it_is():
    estimate = run(samples, 10, params={"size": 20_000}).estimate("x.p98")
    assert estimate.warnings == () and "each run's own percentile" in str(estimate)


def test_a_days_mean_says_when_quiet_days_weigh_too_much():
    def model(sim):
        size = sim.source("size", sv.Discrete(values=[1, 3]))()
        for _ in range(size):
            sim.tally("x").record(size)

    (note,) = run(model, 400).estimate("x", "plain").notes
    assert "own mean" in note
    # A busy day has 3 of every 4 observations. By the delta method, the error is 0.0375.
    assert abs(float(re.search(r"about ([\d.]+\d)", note)[1]) - 2.5) < 4 * 0.0375


def test_withdrawn_requests_and_deadlocks_reach_the_results():
    def model(sim, lock):
        env, desks = sim.env, [sim.resource("a"), sim.resource("b")]
        step = sim.source("step", sv.Uniform(low=1, high=2))

        def both(first, second):
            yield first.request()
            yield env.timeout(step())
            with second.request() as turn:
                yield turn if lock else turn | env.timeout(1)

        env.process(both(*desks))
        env.process(both(*desks[::-1]))

    assert "withdrawn" in str(run(model, 10, until=50, params={"lock": False}))
    (warning,) = run(model, 10, warmup=1, until=50, params={"lock": True}).warnings
    assert "deadlock" in warning


def test_an_output_that_the_scenarios_do_not_reach_is_equal_and_unwarned():
    def model(sim, fee):
        sv.models.mm1(sim, arrival_rate=6)
        sim.level("fee", fee)

    study = {"replications": 10, "until": 220, "warmup": 20, "seed": 1, "workers": 1}
    found = sv.compare(model, sv.grid(fee=[1, 2, 3]), **study)
    table = found.table("time_in_system")
    assert len({tuple(row[2:4]) for row in table.rows}) == 1
    assert [note[:4] for note in table.notes[1:]] == ["Note"]
    assert found.difference("time_in_system", "fee=2", "fee=1").warnings == ()


def test_a_comparison_gives_each_cause_once_and_names_its_scenarios():
    scenarios = sv.grid(arrival_rate=[3, 4, 13, 14])
    study = {"replications": 10, "until": 120, "warmup": 20, "seed": 1, "workers": 1}
    found = sv.compare(sv.models.mm1, scenarios, **study)
    (warning,) = (note for note in found.table().notes if "overloaded" in note)
    assert "Warning: In arrival_rate=13; arrival_rate=14: 'server' looks overloaded" in warning


def test_warnings_come_gravest_first_without_their_consequences():
    gain, short = Caution("gain", Cause.GAIN), Caution("short", Cause.SHORT)
    cycle, stuck = Caution("cycle", Cause.CYCLE), Caution("stuck", Cause.STUCK)
    assert in_order([gain, short, cycle, "other"]) == ("cycle", "short", "other", "gain")
    assert in_order([gain, short, stuck]) == ("stuck", "gain")


def test_warnings_of_one_cause_share_a_line():
    one, two = (Caution(f"by {size}", Cause.START, general="shifted") for size in (1, 2))
    assert list(lines("Warning", [(one, "a"), (two, "b")], 3)) == ["Warning (a, b): shifted"]
    placed = [(in_scenarios(one, ["x"]), "a"), (in_scenarios(one, ["y"]), "b")]
    assert list(lines("Warning", placed, 2, scenarios=3)) == ["Warning: In x; y: by 1"]


def test_callers_get_plain_strings():
    results = run(sv.models.mm1, 3, warmup=5, until=60, params={"arrival_rate": 14})
    texts = [*results.warnings, *results.stability().warnings]
    texts += results.estimate("time_in_system").warnings
    assert {type(text) for text in texts} == {str}


def test_a_warning_survives_pickling():
    warning = in_scenarios(Caution("text", Cause.START, "desk"), ["x"])
    for again in pickle.loads(pickle.dumps(warning)), copy.deepcopy(warning):
        assert (again, vars(again)) == (warning, vars(warning))
