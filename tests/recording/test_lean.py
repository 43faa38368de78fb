"""The later runs of a large study: what they keep, how small they are, and what they give."""

import enum
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from helpers import SHARED_WORKERS, assert_mean, assert_near, run
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

import simvrt as sv
from simvrt.execution.experiment import Experiment
from simvrt.recording.lean.rounding import Rounded, shortened
from simvrt.recording.lean.sharing import sharing
from simvrt.recording.lean.thinning import thinned
from simvrt.recording.packing import Packed
from simvrt.recording.record import FORMAT, FULL_RUNS
from simvrt.results.results import runs_of
from simvrt.store.encoding import decode, encode
from simvrt.vrt.martingale.news.leaks import leaky_sources
from simvrt.vrt.martingale.news.trails import trails_of

TIME = "time_in_system"
RUNS = FULL_RUNS + 144
QUEUE = {"until": 50, "warmup": 10, "period": 10, "params": {"arrival_rate": 5}}


@pytest.fixture(scope="module")
def lean():
    return run(sv.models.mm1, RUNS, **QUEUE)


@pytest.fixture(scope="module")
def full():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("simvrt.execution.experiment.thinned", lambda record, *_: record)
        return run(sv.models.mm1, RUNS, **QUEUE)


def line(sim):
    env, gap = sim.env, sim.source("gap", sv.Exponential(mean=1))
    desks = [sim.resource(f"desk{each}") for each in range(10)]
    works = [sim.source(f"work{each}", sv.Exponential(mean=0.6)) for each in range(10)]

    def job():
        for desk, work in zip(desks, works, strict=True):
            with desk.request() as turn:
                yield turn
                yield env.timeout(work())

    def door():
        while True:
            yield env.timeout(gap())
            env.process(job())

    env.process(door())


@given(
    hnp.arrays(st.sampled_from(["f8", "f4", "i8", "i1"]), hnp.array_shapes(min_side=0, max_side=9)),
    st.booleans(),
)
def test_packing_loses_no_bit(array, is_running):
    found = Packed.of(array, is_running).unpacked()
    assert (found.shape, found.dtype) == (array.shape, array.dtype)
    assert found.tobytes() == array.tobytes()


@pytest.mark.parametrize("anchors", [(), (0, 12), (5, 12)])
def test_rounding_is_right_on_average_even_for_scores_of_two_values(anchors):
    values = np.random.default_rng(1).choice([-0.23, 0, 4.36], (12, 4), p=[0.6, 0.3, 0.1])
    values[:, 0] = 0
    count = 500
    dithers = (np.arange(count) + 0.5) / count
    found = np.array([Rounded.of(values, 2, each, anchors).unpacked() for each in dithers])
    largest = np.abs(found - values).max()
    assert largest > 1
    assert not found[:, :, 0].any()
    # An even grid of dithers misses the mean by at most a step or two over their number.
    assert np.abs(found.mean(axis=0, dtype=float) - values).max() < 4 * largest / count
    if anchors:
        errors = (found - values)[:, anchors[0] :].sum(axis=1)
        assert np.abs(errors).max() < largest / 32


def test_a_state_is_rounded_by_its_own_value_alone():
    states = np.array([0, 1001, -3, 0.3, 77.7], np.float32)
    assert shortened(states, 4).tolist() == [0, 1001, -3, 0.3125, 80]


def test_a_lean_run_is_small_in_a_store_and_in_memory():
    records = [Experiment(line, 1, until=60).run(FULL_RUNS + each) for each in range(20)]
    assert np.mean([len(encode(each).arrays) for each in records]) < 22_000
    for arrive, sent in (pickle.loads, pickle.dumps), (decode, encode):
        messages = list(map(sent, records))
        kept = [sharing(arrive(each)) for each in messages]  # from which the names are shared
        tracemalloc.start()
        kept = [sharing(arrive(each)) for each in messages]
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert size / len(kept) < 35_000


def test_a_lean_run_keeps_names_that_are_members_of_an_enum():
    names = enum.Enum("Names", {"WAIT": "wait", "GAP": "gap"}, type=str)

    def model(sim):
        sim.tally(names.WAIT).record(sim.source(names.GAP, sv.Exponential(mean=1))())

    record = sharing(Experiment(model, 1).run(FULL_RUNS))
    assert [*record.outputs, *record.inputs, *record.draws] == ["wait", "gap", "gap"]


def test_only_the_runs_number_and_format_decide_whether_it_is_lean():
    record = Experiment(line, 1, until=60).run(FULL_RUNS - 1)
    later = replace(record, run=FULL_RUNS, exposure=None)  # which no later run records
    assert Experiment(line, 1, until=60).run(FULL_RUNS).exposure is None
    assert thinned(record, 1, FORMAT) is record
    assert thinned(later, 1, 3) is later
    assert len(pickle.dumps(thinned(later, 1, FORMAT))) < len(pickle.dumps(later)) / 5


def test_all_but_the_controls_is_exact(lean, full):
    def figures(results):
        later = results.with_warmup(20)
        return [
            results.frame().to_numpy().tolist(),
            later.frame().to_numpy().tolist(),
            results.quantile(TIME, 0.9, "plain").mean,
            list(results.histogram(TIME).counts),
            [each.mean for each in results.over_time(TIME, "plain").values()],
        ]

    assert figures(lean) == figures(full)


@pytest.mark.parametrize("warmup", [None, 20])
def test_rounding_hardly_moves_an_estimate_or_its_interval(lean, full, warmup):
    found, exact = (
        (each.with_warmup(warmup) if warmup else each).estimate(TIME) for each in (lean, full)
    )
    assert found.method == "martingale"
    assert 0 < abs(found.mean - exact.mean) < exact.std_error / 4
    assert found.std_error == pytest.approx(exact.std_error, rel=0.05)
    assert_near(found, 1 / (10 - 5))


def test_later_runs_are_corrected_as_the_first_are(lean, monkeypatch):
    def figures():
        results = lean.first(RUNS)  # which has no fit yet
        names = TIME, f"quantile({TIME}, 0.5)", f"period({TIME}, 20)"
        return [results.estimate(each) for each in names]

    in_parts = figures()
    monkeypatch.setattr("simvrt.vrt.martingale.many_runs.FULL_RUNS", RUNS)
    monkeypatch.setattr("simvrt.vrt.timeline._BYTES_HELD", 0)
    for found, at_once in zip(in_parts, figures(), strict=True):
        assert abs(found.mean - at_once.mean) < at_once.std_error / 2
        assert found.std_error == pytest.approx(at_once.std_error, rel=0.1)


def test_the_trails_of_later_runs_come_in_order_and_are_searched_for_leaks(lean):
    records = list(runs_of(lean).records)
    trails = trails_of(records)
    totals = np.concatenate([news.sum(axis=(1, 2)) for _, news in trails.in_chunks(100, 390)])
    assert totals == pytest.approx([each.trail.news.sum() for each in records[100:390]], abs=1e-2)
    assert not leaky_sources(trails)
    for number in range(FULL_RUNS, RUNS):
        trail = records[number].trail
        records[number] = replace(records[number], trail=replace(trail, news=trail.news + 1))
    assert leaky_sources(trails_of(records))


def test_coarse_rounding_leaves_the_mean_of_the_corrections_at_zero(full, monkeypatch):
    monkeypatch.setattr("simvrt.recording.lean.thinning._share", lambda _: 8)
    errors = []
    for record in runs_of(full).records:
        rounded = thinned(replace(record, run=FULL_RUNS + record.run), 1, FORMAT)
        sums, news = (
            rounded.slices.sums - record.slices.sums,
            rounded.trail.news - record.trail.news,
        )
        errors.append([sums[:10, :20].sum(), (news[:, 0] * rounded.trail.states[:-1, 0]).sum()])
    for column in np.transpose(errors):
        assert column.any()
        assert_mean(column, 0)


def estimates(results):
    names = TIME, f"quantile({TIME}, 0.9)", f"period({TIME}, 20)"
    found = [*map(results.estimate, names), results.with_warmup(20).estimate(TIME)]
    return [(each.mean, each.std_error) for each in found]


@SHARED_WORKERS
def test_workers_and_resuming_change_nothing(lean, tmp_path):
    store, expected = tmp_path / "s.db", estimates(lean.first(RUNS))
    run(sv.models.mm1, FULL_RUNS - 6, store=store, **QUEUE)
    run(sv.models.mm1, FULL_RUNS + 50, store=store, workers=2, **QUEUE)
    assert estimates(run(sv.models.mm1, RUNS, store=store, **QUEUE)) == expected
    assert estimates(sv.load(store)) == expected
    unpacked = sum(len(encode(each, format=3).arrays) for each in runs_of(lean).records)
    assert store.stat().st_size < unpacked / 2
