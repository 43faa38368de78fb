"""Classes, periods, percentiles and ratios, against theory and against the raw observations."""

import math
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import SIGMAS, assert_covers, assert_mean, assert_near, run, script
from scipy import stats

import simvrt as sv
from simvrt.results.results import estimator_of
from simvrt.vrt.martingale.corrected import Corrected, guarded_estimate
from simvrt.vrt.martingale.guards import Evidence

planning = SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "benchmarks/planning.py"))
QUEUE = {"until": 550, "warmup": 50, "params": {"load": 0.6}}


@pytest.fixture(scope="module")
def queue():
    return run(planning.queue, 40, keep="stay", **QUEUE)


@pytest.fixture(scope="module")
def shop():
    return run(planning.shop, 30, until=24 * 9, warmup=24, period=1)


def stays(results):
    series = (results.series("stay", each) for each in range(results.replications))
    return np.concatenate([values[times >= 50] for times, values in series])


def sizes(sim):
    """Run n sees the value n, n times. So run 0 sees nothing."""
    for _ in range(sim.run):
        sim.tally("x", quantiles=[0.5, 1]).record(sim.run)
    return {"n": sim.run}


# ---- Classes, and the choice of mean


@pytest.mark.parametrize("method", ["plain", "martingale", "cv"])
def test_a_class_that_some_runs_lack_follows_cobham(method):
    results = run(planning.clinic, 40, until=360, warmup=60)
    assert results.frame()["wait[urgent]"].isna().any()
    for name, truth in planning.cobham().items():
        assert_near(results.estimate(name, method, per="observation"), truth)
    assert "runs have none" in results.estimate("wait[urgent]", method).notes[0]


def test_a_pooled_mean_has_the_error_of_a_ratio():
    found = run(sizes, 4).estimate("x")
    assert found.mean == pytest.approx(14 / 6)
    # Each squared residual is divided by 1 − its run's share of the observations.
    squares = sum((n * n - 14 / 6 * n) ** 2 / (1 - n / 6) for n in range(4))
    assert found.std_error == pytest.approx(math.sqrt(squares) / 6)
    assert found.df == pytest.approx(6**2 / 14 - 1)


def test_per_chooses_the_mean_whatever_the_warmup():
    def model(sim):
        count, x = sim.source("count", sv.Discrete(values=[1, 9], weights=[1, 1]))(), sim.tally("x")
        script(sim, *[(2, lambda: x.record(count))] * count)

    for warmup in 0, 1:
        results = run(model, 60, until=3, warmup=warmup)
        for method in "plain", "martingale":
            assert_near(results.estimate("x", method, per="run"), 5)
            assert_near(results.estimate("x", method, per="observation"), 8.2)
        assert not results.estimate("x", "plain", per="run").notes


def test_a_summary_applies_per_where_it_can():
    results = run(sizes, 5)
    summary = results.summary(per="observation")
    assert [summary[name].mean for name in ("x", "x.p50", "n")] == [3, 3, 2]
    assert list(summary.missing) == ["x.p100"]
    assert list(results.summary(per="run")) == ["n"]


def test_classes_are_sorted_after_their_own():
    def model(sim):
        wait, served = sim.tally("wait", thresholds=[1]), sim.counter("served")
        for hour in 10, 9:
            wait.record(1, by=hour)
            served.add(by="ab"[hour % 2 ^ 1])

    assert " ".join(run(model, 2).outputs) == (
        "wait wait.over_1 wait[9] wait[9].over_1 wait[10] wait[10].over_1 "
        "served served[a] served[b]"
    )


# ---- Percentiles and histograms


@pytest.mark.parametrize("method", ["plain", "martingale", "cv"])
def test_the_percentiles_of_mm1(queue, method):
    for name, truth in planning.queue_truths(0.6).items():
        assert_near(queue.estimate(name, method), truth)


def test_the_controls_narrow_a_percentile_and_a_ratio(queue):
    assert queue.quantile("stay", 0.8).half_width < queue.quantile("stay", 0.8, "plain").half_width
    assert queue.ratio("desk.queue_length", "desk.utilization").variance_ratio > 10


@pytest.mark.parametrize("q", [0.01, 0.5, 0.9, 0.999])
def test_a_quantile_is_that_of_the_raw_observations(queue, q):
    share = (stays(queue) <= queue.quantile("stay", q, "plain").mean).mean()
    chance = math.sqrt(q * (1 - q) / len(stays(queue)))
    assert abs(share - q) < chance / 2


def test_a_quantile_of_independent_values_covers():
    def model(sim):
        tally = sim.tally("x")
        for x in sim.source("x", sv.Exponential(mean=1)).take(30):
            tally.record(x)

    found = [run(model, 12, seed).quantile("x", 0.8, "plain") for seed in range(60)]
    assert_covers([each.covers(math.log(5)) for each in found])
    # The asymptotic error is √(q(1 − q)/n) / density. The longer arm adds a little to it.
    assert 0.9 < np.mean([each.std_error for each in found]) / (0.4 / math.sqrt(360) / 0.2) < 1.3


def test_a_percentile_on_a_step_is_exact(queue):
    found = queue.quantile("desk.wait", 0.2)  # four in ten do not wait
    assert (found.mean, found.half_width, found.method) == (0, 0, "plain")
    assert "steps" in found.notes[0]
    assert not any("same value" in each for each in found.warnings)


def test_a_percentile_between_two_steps_reaches_both(queue):
    found = queue.quantile("desk.present", 1 - 0.6**3)
    assert found.covers(2 + 1e-9) and found.covers(3 - 1e-9)


def test_a_far_percentile_warns(queue):
    assert any("Too few values lie beyond" in w for w in queue.quantile("stay", 0.9999).warnings)


def test_one_long_run_has_percentiles_with_nothing_kept():
    def model(sim):
        sim.tally("stay", quantiles=[0.9])
        planning.queue(sim, 0.6)

    results = run(model, until=20_000, warmup=50)
    for name, truth in planning.queue_truths(0.6).items():
        assert_near(results.estimate(name), truth)
    assert results.estimate("stay.p90") == results.quantile("stay", 0.9)
    assert results.quantile("stay", 0.5).variance_ratio > 1


def test_a_histogram_counts_the_raw_observations(queue):
    found = queue.histogram("stay", method="plain")
    counts = np.histogram(stays(queue), found.edges)[0]
    assert found.counts.sum() == pytest.approx(counts.sum())
    assert (abs(found.counts - counts) <= np.sqrt(counts)).all()
    assert found.frame()["mean"].to_numpy() == pytest.approx(found.counts / counts.sum())


def test_the_number_present_is_geometric(queue):
    found = queue.histogram("desk.present")
    for number in range(5):
        assert_near(found.shares[number], 0.4 * 0.6**number)
    assert [row[0] for row in found.table().rows[:2]] == ["0", "1"]


def test_a_changed_warmup_has_the_percentiles_of_runs_made_with_it():
    moved = run(planning.queue, 4, until=64, period=8).with_warmup(16)
    direct = run(planning.queue, 4, until=64, warmup=16, period=8)
    assert moved.quantile("stay", 0.5, "plain").mean == direct.quantile("stay", 0.5, "plain").mean
    assert list(moved.over_time("stay", "plain")) == [16, 24, 32, 40, 48, 56]


def test_runs_that_come_out_otherwise_are_not_passed_off_as_the_same(tmp_path):
    (file := tmp_path / "load").write_text("0.5")
    moved = run(lambda sim: planning.queue(sim, float(file.read_text())), 2, until=64).with_warmup(
        8
    )
    file.write_text("0.9")
    with pytest.raises(sv.UsageError, match="came out otherwise"):
        moved.quantile("stay", 0.5)


# ---- Ratios


def test_the_wait_of_a_customer_on_a_short_day():
    params = {"rates": (1.0, 2.4, 1.6), "repeats": False}
    results, truth = run(planning.shop, 300, params=params), planning.shop_wait(params["rates"])
    plain = results.ratio("waiting", "customers", "plain")
    assert plain.mean == pytest.approx(
        results.values("waiting").sum() / results.values("customers").sum()
    )
    assert plain.mean == pytest.approx(
        results.estimate("clerks.wait", "plain", per="observation").mean
    )
    assert_near(plain, truth)
    assert_near(results.ratio("waiting", "customers"), truth)


def test_a_denominator_near_zero_warns():
    results = run(lambda sim: {"a": 1 + sim.run, "b": (-1) ** sim.run + 0.1}, 20)
    assert any("too roughly" in each for each in results.ratio("a", "b").warnings)


def test_names_may_hold_commas_and_a_models_own_come_first():
    results = run(lambda sim: {"a, b": 2 * sim.run, "c, d": sim.run, "ratio(x, y)": 7}, 4)
    assert results.ratio("a, b", "c, d").mean == 2
    assert results.estimate("ratio(x, y)").mean == 7


# ---- Periods


@pytest.mark.parametrize("method", ["plain", "martingale"])
def test_the_transient_mean_of_the_infinite_server_queue(method):
    results = run(planning.ward, 40, until=8, period=1)
    beds, admitted = (results.over_time(name, method) for name in ("beds.in_service", "admitted"))
    assert list(beds) == list(range(8))
    for start in beds:
        assert_near(beds[start], planning.ward_mean(start, start + 1))
        assert_near(admitted[start], 6)


def test_a_days_queue_follows_kolmogorovs_equations(shop):
    found, truths = shop.over_time("clerks.queue_length"), planning.shop_queues()
    assert (found.cycle, len(found)) == (24, 24)
    for hour in range(7, 22):  # the others hardly ever have a queue
        assert_near(found[hour], truths[hour])
    assert found.frame()["variance_ratio"].loc[7:21].median() > 1.5


def test_periods_add_up_to_the_whole(shop):
    means = {name: shop.over_time(name, "plain").frame()["mean"] for name in shop.outputs}
    assert means["customers"].sum() * 8 == pytest.approx(shop.values("customers").mean())
    whole = shop.values("clerks.queue_length").mean()
    assert means["clerks.queue_length"].mean() == pytest.approx(whole)
    each = shop.over_time("ratio(waiting, customers)", "plain").frame()["mean"]
    assert each.to_numpy() == pytest.approx(means["waiting"] / means["customers"])


def test_the_controls_of_a_period_add_no_bias():
    studies = (run(planning.ward, 8, seed, until=3, period=1) for seed in range(25))
    means = [each.estimate("period(beds.in_service, 2)").mean for each in studies]
    assert_mean(means, planning.ward_mean(2, 3))


def test_a_late_start_and_periods_with_nothing_in_them():
    def model(sim):
        x = sim.tally("x")
        script(sim, (500, lambda: x.record(sim.run)), (610, lambda: sim.run and x.record(5)))

    found = run(model, 2, start=490, until=660, period=60).over_time("x")
    assert (list(found), list(found.missing)) == ([480], [540, 600])
    assert "only a part" in found[480].notes[0]
    assert "540, 600" in str(found)
    with pytest.raises(KeyError, match="only one run"):
        found[600]


def test_a_period_says_when_some_runs_had_ended():
    def model(sim):
        sim.station("desk").serve(1 + sim.run)

    found = run(model, 4, period=1).over_time("desk.utilization")
    assert not found[0].notes
    assert "count only while they lasted" in found[1].notes[0]


def test_a_period_is_widened_for_its_neighbours_and_warns_if_all_are_skewed():
    def model(sim):
        x, odd = sim.tally("x"), 50 * (sim.run == 0)
        value = stats.norm.ppf((sim.run + 0.5) / 20)
        script(sim, *[(t, lambda t=t: x.record(value + odd * (t != 1))) for t in range(4)])

    calm = run(model, 20, until=4, period=1).over_time("x")[1]
    assert calm.half_width > 1.5 * stats.t.ppf(0.975, 19) * calm.std_error
    assert any("stand far from the rest" in each for each in calm.warnings)


# ---- Comparisons and precisions


def test_differences_of_percentiles_and_ratios():
    found = sv.compare(
        planning.queue, {"calm": {"load": 0.5}, "busy": {}}, replications=20, seed=1, **QUEUE
    )
    calm, busy = planning.queue_truths(0.5), planning.queue_truths(0.6)
    for name in calm:
        assert_near(found.difference(name, "busy", "calm"), busy[name] - calm[name])
    assert found.difference("quantile(stay, 0.5)", "busy", "calm").variance_ratio > 1
    assert found.best("quantile(stay, 0.9)", "min").candidates == ("calm",)


def test_differences_by_period():
    scenarios = {"today": {}, "more": {"rate": 9}}
    found = sv.compare(planning.ward, scenarios, replications=20, until=4, period=1, seed=1)
    for start, each in found.over_time("beds.in_service", "more", "today").items():
        assert_near(each, planning.ward_mean(start, start + 1, rate=3))


def test_if_one_scenario_must_pool_all_do():
    def model(sim, more):
        for _ in range(sim.run + more):
            sim.tally("x").record(sim.run)

    found = sv.compare(model, {"a": {"more": 0}, "b": {"more": 1}}, replications=4, seed=1)
    assert found.difference("x", "b", "a").mean == pytest.approx(20 / 10 - 14 / 6)
    assert float(found.table().rows[1][2]) == 2


def test_a_class_that_a_scenario_never_counts_is_zero():
    def model(sim, kind):
        sim.counter("sold").add(1 + sim.run, by=kind)

    found = sv.compare(model, sv.grid(kind=["a", "b"]), replications=3, seed=1)
    assert found.outputs == ("sold", "sold[a]", "sold[b]")
    assert found.difference("sold[b]", "kind=b", "kind=a").mean == 2


def test_a_study_runs_to_the_precision_of_a_percentile():
    name = "quantile(stay, 0.9)"
    wanted = sv.Precision(name, relative=0.07, method="plain")
    results = run(planning.queue, 500, precision=wanted, **QUEUE)
    found = results.estimate(name, "plain")
    assert 20 < results.replications < 500
    assert found.half_width <= 0.07 * found.mean


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: r.quantile("x", 1), r"quantiles=\[1\]"),
        (lambda r: r.quantile("x", 90), "A quantile"),
        (lambda r: r.quantile("n", 0.5), "no tally or level 'n'"),
        (lambda r: r.quantile(None, 0.5), "name"),
        (lambda r: r.histogram("x", [3, 1]), "rising order"),
        (lambda r: r.histogram("x", 0), "bins"),
        (lambda r: r.over_time("x"), "period=60"),
        (lambda r: r.ratio("x", "m"), "no output 'm'"),
        (lambda _: run(lambda sim: {"n": 0}, 3).ratio("n", "n"), "is 0"),
        (lambda r: r.first(1).ratio("n", "n"), "2 replications"),
        (lambda r: r.first(2).estimate("x"), "only one run"),
        (lambda r: r.estimate("x", per="day"), "per"),
        (lambda r: r.estimate("x", per="run"), "no observations"),
        (lambda r: r.estimate("n", per="observation"), "use `ratio`"),
        (lambda r: r.estimate("quantile(x)"), r"quantile\(TALLY, SHARE\)"),
        (lambda r: r.values("quantile(x, 0.5)"), "a value in each run"),
        (lambda r: r.estimate("ratio(x)"), r"ratio\(OUTPUT, OUTPUT\)"),
        (lambda r: r.estimate("share(x, 2, 1)"), "must be below"),
        (lambda r: r.quantile("x", 0.5, "weighted"), "cannot be weighted"),
        (lambda _: run(sizes, 3, period=1).over_time("n"), "one number per run"),
        (lambda _: run(planning.ward, until=2, period=1).over_time("admitted"), "2 replications"),
    ],
)
def test_mistakes(ask, message):
    with pytest.raises(sv.UsageError, match=message):
        ask(run(sizes, 4))


# ---- What a run lacks because it never happened


def seldom(sim, every=2):
    """Only some runs count anything, or have a get, which waits from 2 to 3."""
    sim.tally("x").record(1 + sim.source("x", sv.Normal(mean=0, sd=0.01))())
    store = sim.store("store")

    def getter():
        yield sim.env.timeout(2)
        sim.counter("rate", per_time=True).add(4)
        sim.tally("x").record(1)
        with store.get() as turn:
            yield turn | sim.env.timeout(1)

    script(sim, (1.5, lambda: sim.tally("x").record(1 + sim.run / 1000)))
    if every and not sim.run % every:
        sim.env.process(getter())


@pytest.mark.parametrize("per", [None, "observation"])
def test_a_rate_and_a_stores_queue_count_as_zero_there(per):
    results = run(seldom, 4, warmup=1, until=5, period=1)
    for name, mean in ("rate", 0.5), ("store.queue_length", 0.125), ("store.withdrawn", 0.5):
        assert results.summary(per=per)[name].mean == pytest.approx(mean)
        assert results.over_time(name, "plain").frame()["mean"].max() == pytest.approx(
            2 if name == "rate" else 0.5
        )


def test_they_count_as_zero_in_a_whole_scenario():
    found = sv.compare(seldom, sv.grid(every=[0, 2]), replications=4, until=4, seed=1)
    assert found.difference("store.withdrawn", "every=2", "every=0", "plain").mean == 0.5
    assert found.difference("store.queue_length", "every=2", "every=0", "plain").mean == 0.125


def test_a_precision_for_every_output_leaves_out_those_on_gets():
    def model(sim):
        seldom(sim)
        sim.counter("rate", per_time=True).add(400)

    assert run(model, 200, until=4, precision=0.05).replications <= 20


def test_a_queue_that_a_run_lacks_is_zero_in_its_distribution_too():
    results = run(seldom, 4, warmup=1, until=5)
    assert results.estimate("share(store.queue_length, 1, inf)", "plain").mean == 0.125
    assert results.quantile("store.queue_length", 0.5).mean == 0


# ---- Repeated values, and the ends of things


def drawn(law, size):
    def model(sim):
        tally = sim.tally("x")
        for index, x in enumerate(sim.source("x", law).take(size).tolist()):
            tally.record((index * 1.1 + x) - index * 1.1)  # as a difference of two times is

    return model


def test_repeated_values_keep_their_whole_weight():
    mixed = sv.Mixture([30, sv.Exponential(mean=20)], weights=[0.02, 0.98])
    for law, low, high in (mixed, 29.999, 30.001), (sv.Poisson(mean=1500), 1479.5, 1490.5):
        results = run(drawn(law, 5000), 3, keep="x")
        raw = np.concatenate([results.series("x", each).values for each in range(3)])
        count = results.histogram("x", [low, high], "plain").counts[0]
        # Beside 300 ties, the narrow bin expects 0.3 other values, with a deviation of 0.6.
        assert count == pytest.approx(((low <= raw) & (raw < high)).sum(), abs=SIGMAS * 0.6)


def test_too_many_repeated_values_widen_the_interval():
    found = run(drawn(sv.Discrete(values=range(2000), weights=[1] * 2000), 10_000), 2)
    blur = estimator_of(found).measures["quantile(x, 0.5)"].leeway.blur
    assert 0.5 <= blur <= 1
    assert found.quantile("x", 0.5).covers(999.5)


def test_a_timetable_that_does_not_repeat_is_not_folded():
    def model(sim):
        sim.station("staff", sv.Schedule([1, 2], step=1, cycle=True))
        sim.station("surge", sv.Schedule({0: 1, 4: 5, 6: 1}))

    for options, starts in ({}, 8), ({"cycle": 2}, 2), ({"warmup": 6}, 2):
        found = run(model, 2, until=8, period=1, **options).over_time("staff.queue_length")
        assert list(found) == list(range(starts))


def test_what_comes_at_the_last_instant_has_its_period():
    def model(sim):
        script(sim, *[(day, lambda: sim.counter("cost").add(100)) for day in (1, 2, 3)])

    assert run(model, 2, period=1).over_time("cost").frame()["mean"].tolist() == [0, 100, 100, 100]


@pytest.mark.parametrize("order", [1, -1])
def test_a_models_own_output_comes_before_the_number_present(order):
    def model(sim):
        makers = [lambda: sim.resource("r"), lambda: sim.level("r.present", 9, quantiles=[0.5])]
        for make in makers[::order]:
            make()

    results = run(model, 2, until=1, keep="r.present")
    assert results.quantile("r.present", 0.5).mean == results.values("r.present.p50")[0] == 9
    assert results.series("r.present").values[0] == 9


def test_a_name_with_spaces_at_its_ends():
    results = run(lambda sim: sim.tally(" x ").record(sim.run), 3, until=1, period=1)
    assert results.ratio(" x ", " x ").mean == results.over_time(" x ")[0].mean == 1
    assert results.quantile(" x ", 0.5).mean == results.estimate(" x ", per="run").mean == 1


def test_a_wild_correction_gives_way_to_the_plain_interval():
    y = np.arange(10.0)
    after = y + 40 * (-1) ** y
    wild = Corrected(y, after, 0 * y, Evidence(10, np.zeros(5)))
    assert guarded_estimate(y, 1, wild, 0.95) == sv.analysis.t_interval(y)
