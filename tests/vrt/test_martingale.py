"""Martingale controls have mean zero, and their estimates gain and cover."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import LEVEL, assert_covers, assert_mean, assert_near, outputs, run, script
from scipy import stats

import simvrt as sv
from simvrt.recording import journal
from simvrt.recording.names import Control, Variable
from simvrt.results.results import runs_of
from simvrt.streams import StreamManager
from simvrt.vrt.martingale.alignment import align
from simvrt.vrt.martingale.crossfit import split_into_folds
from simvrt.vrt.martingale.slopes import fit_folds, window_totals

TIME = "time_in_system"
SIZE, STAY = sv.Truncated(sv.Normal(mean=1, sd=1), low=0), sv.Poisson(mean=1)


def tangled(sim):
    """Everything happens at whole times, and each draw changes the state at once."""
    env, hidden = sim.env, [0.0]
    size, stay, u = sim.source("size", SIZE), sim.source("stay", STAY), sim.stream("u")
    desk, last, shelf = sim.resource("desk"), sim.level("last"), sim.store("shelf")
    sim.watch("hidden", lambda: hidden[0])

    def customer():
        last.set(size())
        hidden[0] = size.take(2).sum()
        with desk.request() as turn:
            yield turn
            yield env.timeout(stay())
        if u() < 0.5:
            shelf.put(1)

    def arrivals():
        for _ in range(12):
            while u() < 0.4:
                env.process(customer())
            env.process(customer())
            yield env.timeout(1)

    env.process(arrivals())


def totals(results):
    runs = align(runs_of(results).records, fixed_end=False)
    return runs.controls[:, runs.start :].sum(axis=1, dtype=float)


def worst_t(table, group_size=1):
    """The most significant column mean, as a multiple of the limit that allows for their number."""
    table = table.reshape(-1, group_size, table.shape[1]).mean(axis=1)
    table = table[:, (table != 0).mean(axis=0) > 0.2]  # t needs more than a few values
    t = table.mean(axis=0) / stats.sem(table)
    return np.abs(t).max() / stats.t.isf(LEVEL / 2 / len(t), len(table) - 1)


@pytest.mark.parametrize(
    "sampling", [sv.Independent(), sv.Antithetic(), sv.LatinHypercube(3)], ids=repr
)
def test_every_control_has_mean_zero(sampling):
    # A state that shows the coming draw passes the limit threefold in 90 runs already.
    results = run(tangled, 240, warmup=2, sampling=sampling)
    assert worst_t(totals(results), sampling.group_size) < 1


def test_the_test_of_mean_zero_catches_a_feature_that_peeks():
    def peeking(sim):
        future = iter(StreamManager(1, sim.run).stream("u").take(100))
        u, level = sim.stream("u"), sim.level("next")
        for _ in range(20):
            level.set(next(future))
            u()

    assert worst_t(totals(run(peeking, 100))) > 1


def test_controls_of_a_queue_have_mean_zero_when_a_count_ends_the_run():
    # A fault at the window's ends touches a few draws a run, so short runs show it best.
    window = {"warmup": sv.Count(TIME, 10), "until": sv.Count(TIME, 25)}
    assert worst_t(totals(run(sv.models.mm1, 300, params={"arrival_rate": 6}, **window))) < 1


def test_controls_equal_a_brute_force_recount(monkeypatch):
    monkeypatch.setattr(journal, "_LOG_LIMIT", 50)  # so that durations span several folds
    log = []

    def model(sim):
        level, law = sim.level("level"), sv.Exponential(mean=1)
        sources = {name: sim.source(name, law) for name in ("one", "many")}

        def draw(name):
            before, x = level.value, sources[name]()
            log.append((name, sim.env.now, before, x))
            level.set(x)
            return x

        def process():
            while True:
                draw("many"), draw("many")
                yield sim.env.timeout(draw("one"))

        sim.env.process(process())

    slices = runs_of(run(model, until=300, warmup=20)).records[0].slices
    found = dict(zip(slices.controls, slices.sums[slices.start :].sum(axis=0), strict=True))
    expected = dict.fromkeys((control for control in found if control.bin is None), 0.0)
    for index, (source, now, level, x) in enumerate(log):
        state = {Variable("state", "level"): level}
        for name in "one", "many":
            past, cleared = [(t, y) for s, t, _, y in log[:index] if s == name], 0
            for t, y in past:
                cleared = max(cleared, t) + y
            state[Variable("time left", name)] = sum(max(t + y - now, 0) for t, y in past)
            state[Variable("in progress", name)] = sum(t + y > now for t, y in past)
            state[Variable("backlog", name)] = max(cleared - now, 0)
        state |= {Variable(f"root of {k.family}", k.name): v**0.5 for k, v in state.items()}
        scores = x - 1, (x - 1) ** 2 - 1, 0.5 - np.exp(-x)
        for control in expected:
            if control.source == source and now >= 20:
                feature = np.prod([state[each] for each in control.feature])
                expected[control] += feature * scores[control.score]
    assert {each: found[each] for each in expected} == pytest.approx(expected, rel=1e-4, abs=1e-3)
    binned = [
        v for c, v in found.items() if c.bin is not None and (c.source, c.score) == ("one", 0)
    ]
    assert sum(binned) == pytest.approx(found[Control(0, "one")], abs=1e-3)


@pytest.fixture(scope="module")
def queue():
    return run(sv.models.mm1, 20, until=330, warmup=30, params={"arrival_rate": 7})


def test_a_correction_is_linear_in_its_own_runs_controls_and_sees_nothing_else_of_them(queue):
    runs, folds = align(runs_of(queue).records, fixed_end=True), split_into_folds(20, 1)
    changed = {name: getattr(runs, name).copy() for name in ("sums", "states", "controls")}
    changed["sums"][folds[0]] += 100
    changed["states"][folds[0]] **= 2
    changed["controls"][folds[0]] *= -2
    before, after = (
        next(fit_folds(each, folds)).corrections(each, window_totals(each))
        for each in (runs, replace(runs, **changed))
    )
    assert after.noise[folds[0]] == pytest.approx(-2 * before.noise[folds[0]])


def assert_gains(estimate, at_least):
    assert estimate.variance_ratio > at_least * stats.f.isf(LEVEL, estimate.df, estimate.df)


def test_every_output_of_a_queue_gains_and_is_right(queue):
    for output, truth in sv.models.exact("mm1", arrival_rate=7).items():
        estimate = queue.estimate(output)
        assert estimate.method == "martingale" and estimate.warnings == ()
        assert_near(estimate, truth)
        assert_gains(estimate, 3)


@pytest.mark.parametrize(
    "options",
    [
        {"sampling": sv.Antithetic()},
        {"sampling": sv.LatinHypercube(4)},
        {"until": sv.Count(TIME, 2000), "warmup": sv.Count(TIME, 200)},
        {"until": sv.Count(TIME, 2000)},
    ],
    ids=repr,
)
def test_other_samplings_and_windows(options):
    options = {"until": 180, "warmup": 30, "params": {"arrival_rate": 7}} | options
    results = run(sv.models.mm1, 32, **options)
    assert_near(results.estimate(TIME), 1 / 3)
    assert results.estimate(TIME).std_error < results.estimate(TIME, "plain").std_error / 2


def autoregression(sim, watched=True):
    """x' = 0.8 x + e. The mean of x² is 1 / 0.36, and its martingale needs the hidden x."""
    shock, x = sim.source("shock", sv.Normal(mean=0, sd=1)), [0.0]
    square, total = sim.tally("square"), sim.counter("total")
    if watched:
        sim.watch("x", lambda: x[0])

    def step():
        x[0] = 0.8 * x[0] + shock()
        square.record(x[0] ** 2)
        total.add(x[0] ** 2)

    script(sim, *((t, step) for t in range(int(sim.until))))
    sim.output("whole", lambda: square.total)


def test_a_watch_reveals_hidden_state_to_tallies_counters_and_whole_run_outputs():
    seen, blind = (
        run(autoregression, 30, until=1050, warmup=50, params={"watched": w}) for w in (True, False)
    )
    whole = np.sum(1 - 0.64 ** np.arange(1, 1051)) / 0.36
    for output, truth in {"square": 1 / 0.36, "total": 1000 / 0.36, "whole": whole}.items():
        assert_near(seen.estimate(output), truth)
        assert seen.estimate(output).std_error < blind.estimate(output).std_error / 2
    assert seen.frame().equals(blind.frame())


def test_a_running_total_among_the_states_does_no_harm():
    def model(sim):
        sv.models.mm1(sim, arrival_rate=7)
        sim.watch("so far", lambda: sim.tally(TIME).total)

    assert_gains(run(model, 20, until=330, warmup=30).estimate(TIME), 3)


def test_a_terminating_estimate_is_unbiased_and_covers():
    def day(sim):
        """The sum of products of successive draws, whose mean is known."""
        draw = sim.source("x", sv.Uniform(low=0, high=2))
        last = sim.level("last", 1)
        total = sim.counter("y")

        def step():
            total.add(last.value * (x := draw()))
            last.set(x)

        script(sim, *((t, step) for t in range(1, 120)))

    # With fewer draws, the allowance for an unseen kink would make the intervals cover more often.
    estimates = [run(day, 12, seed).estimate("y") for seed in range(200)]
    assert_mean([each.mean for each in estimates], 119)
    assert_covers([each.covers(119) for each in estimates])


@pytest.mark.parametrize("tallied", [False, True])
def test_an_output_that_is_linear_in_most_runs_still_covers(tallied):
    def model(sim):
        y = max(sim.source(name, sv.Normal(mean=m, sd=1))() for name, m in (("a", 3), ("b", 0)))
        return sim.tally("y").record(y) if tallied else {"y": y}

    gap = 3 / 2**0.5
    truth = 3 * stats.norm.cdf(gap) + 2**0.5 * stats.norm.pdf(gap)  # Clark (1961)
    # 7 studies in 10 never see `b` win, and would miss if they trusted the line.
    misses = sum(not run(model, 20, seed).estimate("y").covers(truth) for seed in range(30))
    assert misses <= stats.binom.isf(LEVEL, 30, 0.05)


def test_after_a_warmup_observations_are_pooled():
    def model(sim):
        gap, tally = sim.source("gap", sv.Exponential(mean=1)), sim.tally("gap")

        def process():
            while True:
                yield sim.env.timeout(x := gap())
                tally.record(x)

        sim.env.process(process())

    results = run(model, 300, warmup=10, until=25)
    assert_near(results.estimate("gap"), 1)
    assert results.estimate("gap").warnings == ()
    assert "runs are short" in results.estimate("gap", "plain").warnings[-1]


def test_a_short_warmup_is_reported():
    def model(sim):
        shock, level = sim.source("shock", sv.Normal(mean=0, sd=1)), sim.level("x", 30)
        script(sim, *((t, lambda: level.set(0.9 * level.value + shock())) for t in range(1000)))

    assert "warm-up is too short" in run(model, 20, until=1000, warmup=5).estimate("x").warnings[0]
    assert run(model, 20, until=1000, warmup=150).estimate("x").warnings == ()


@pytest.mark.parametrize(
    ("draws", "reason"),
    [
        (lambda sim: sim.source("x", stats.lomax(1.5)).take(100), "extremes too rare"),
        (lambda sim: sim.source("x", sv.Exponential(mean=1)).take(sim.run % 2), "is rare"),
        (lambda sim: sim.source("x", sv.Bernoulli(p=0.001)).take(100), "extremes too rare"),
    ],
)
def test_draws_that_are_unfit_for_controls_are_named(draws, reason):
    estimate = run(lambda sim: {"y": draws(sim).sum()}, 20).estimate("y")
    assert any(reason in each for each in estimate.warnings)


@pytest.mark.parametrize(("runs", "default_warns"), [(20, True), (104, False)])
def test_runs_of_very_uneven_length_get_no_controls_unless_asked(runs, default_warns):
    results = run(lambda sim: {"y": sim.stream("x").take(2 ** (sim.run % 8)).sum()}, runs)
    default, asked = results.estimate("y"), results.estimate("y", "martingale")
    assert default.method == "plain"
    assert ("differ widely in length" in " ".join(default.warnings)) == default_warns
    assert "differ widely in length" in " ".join(asked.warnings)


def test_many_sources_and_states_keep_the_record_small():
    def model(sim, size):
        for n in range(size):
            draw, level = sim.source(f"x{n}", sv.Exponential(mean=1)), sim.level(f"level{n}")
            script(sim, *((t, lambda level=level, draw=draw: level.set(draw())) for t in range(9)))

    few, many = (run(model, 6, until=9, warmup=1, params={"size": n}) for n in (40, 120))
    assert len(runs_of(many).records[0].slices.controls) == 3 * len(
        runs_of(few).records[0].slices.controls
    )
    assert_near(few.estimate("level39"), 1)


@pytest.mark.parametrize(
    ("watched", "message"), [(lambda u: u, "made a draw"), (lambda u: list, "finite number")]
)
def test_mistakes_in_a_watch(watched, message):
    def model(sim):
        sim.watch("w", watched(sim.stream("u")))
        sim.stream("u")()

    with pytest.raises(sv.UsageError, match=message):
        outputs(model)
