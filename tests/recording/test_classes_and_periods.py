"""What one run records by class and by period, and of how its values are spread."""

import enum

import numpy as np
import pytest
from helpers import outputs, run, script

import simvrt as sv
from simvrt.kernel import outline
from simvrt.kernel.monitors import Tally
from simvrt.results.results import runs_of

Colour = enum.Enum("Colour", "RED")


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        ([9, 9.0, np.int64(9)], "9"),
        ([True, np.True_], "True"),
        ([Colour.RED], "RED"),
        ([("a", 1.5)], "a, 1.5"),
    ],
)
def test_equal_labels_are_one_class(labels, name):
    def model(sim):
        for label in labels:
            sim.counter("n").add(2, by=label)

    assert outputs(model) == {"n": 2 * len(labels), f"n[{name}]": 2 * len(labels)}


@pytest.mark.parametrize(
    ("labels", "message"), [([[1]], "named by a text"), ([np.nan], "NaN"), (range(401), "over 400")]
)
def test_labels_that_are_no_classes(labels, message):
    with pytest.raises(sv.UsageError, match=message):
        outputs(lambda sim: [sim.tally("x").record(1, by=each) for each in labels] and None)


def test_a_class_has_its_tallys_marks_and_loses_its_warmup():
    def model(sim):
        x = sim.tally("x", quantiles=[1], thresholds=[4])
        script(sim, *[(t, lambda t=t: x.record(10 - t, by=t % 2)) for t in range(8)])

    found = outputs(model, warmup=2, until=9)
    assert [found[name] for name in ("x[0]", "x[0].p100", "x[0].over_4")] == [6, 8, 2 / 3]


def test_a_levels_percentiles_weigh_time_and_leave_out_the_warmup():
    def model(sim):
        level = sim.level("n", 99, quantiles=[0, 0.5, 0.9, 1], thresholds=[2])
        script(
            sim, *[(t, lambda x=x: level.set(x)) for t, x in [(1, 1), (7, 70), (7, 2.5), (10, 5)]]
        )

    found = outputs(model, warmup=2, until=12)
    assert [found[f"n.p{each}"] for each in (0, 50, 90, 100)] == [1, 1, 5, 5]
    assert found["n.over_2"] == 0.5


def three_at_a_desk(sim):
    desk = sim.station("desk", quantiles=[1], thresholds=[1])
    for _ in range(3):
        desk.serve(2)


def test_the_number_at_a_resource():
    found = outputs(three_at_a_desk, until=10)
    assert [found[f"desk.present{each}"] for each in ("", ".p100", ".over_1")] == [1.2, 3, 0.4]


def test_a_resources_outputs_can_be_kept():
    results = run(three_at_a_desk, until=10, keep=["desk.queue_length", "desk.utilization"])
    assert np.array(results.series("desk.queue_length")).tolist() == [[0, 2, 4, 10], [2, 1, 0, 0]]
    assert np.array(results.series("desk.utilization")).tolist() == [[0, 6, 10], [1, 0, 0]]


def test_a_late_start_moves_the_clock_and_nothing_else():
    early = outputs(sv.models.mm1, warmup=2, until=10)
    assert outputs(sv.models.mm1, start=480, warmup=482, until=490) == pytest.approx(early)


def test_a_late_start_meets_the_schedule_where_it_is():
    def model(sim):
        sim.station("desk", sv.Schedule({0: 1, 8: 0, 12: 2}, cycle=24)).serve(1)

    assert outputs(model, start=9, until=14)["desk.wait"] == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 480, "until": 60}, "until=540"),
        ({"start": 480, "warmup": 60, "until": 600}, "warmup=540"),
        ({"start": -1}, "start"),
        ({"period": 0}, "period"),
        ({"period": 5, "cycle": 24, "until": 48}, "does not fit"),
        ({"period": 0.001, "until": 10}, "over 2,016 periods"),
    ],
)
def test_mistakes_with_the_clock(options, message):
    with pytest.raises(sv.UsageError, match=message):
        run(three_at_a_desk, **options)


def test_what_happens_as_a_period_starts_counts_in_it_and_periods_change_no_output():
    def model(sim):
        script(sim, *[(t, sim.counter("n").add) for t in (0, 2, 2, 3.5, 6)])

    found = run(model, 2, until=8, period=2, cycle=4).over_time("n")
    assert {start: each.mean for start, each in found.items()} == {0: 0.5, 2: 2}
    both = [run(sv.models.mm1, 2, until=5, period=each).frame() for each in (None, 0.3)]
    assert both[0].equals(both[1])


@pytest.mark.parametrize("draw", ["exponential", "standard_cauchy", "poisson"])
def test_an_outline_of_many_values_is_small_and_close(draw):
    values, tally = getattr(np.random.default_rng(1), draw)(size=100_000), Tally("x")
    for x in values.tolist():
        tally.record(x)
    found, shares = tally.spreads()["x"].take(), np.array([0, 0.001, 0.1, 0.5, 0.9, 0.999, 1])
    assert len(found.table) <= outline.KNOTS
    assert found.weight == pytest.approx(len(values))
    # Its own error is less than that of the sample.
    chance = np.sqrt(shares * (1 - shares) / len(values))
    low, high = (np.quantile(values, shares + side * chance) for side in (-1, 1))
    assert ((low <= found.quantiles(shares)) & (found.quantiles(shares) <= high)).all()


def test_the_sections_of_a_run_of_unknown_length_stay_few_and_lose_nothing():
    def model(sim):
        draw, x = sim.source("x", sv.Exponential(mean=1)), sim.tally("x")
        script(sim, *[(t, lambda: x.record(draw.take(4).sum())) for t in range(20_000)])

    sections = runs_of(run(model)).records[0].sections
    assert len(sections.outlines["x"]) == len(sections.ticks) - 1 <= 130
    assert sum(each.weight for each in sections.outlines["x"]) == pytest.approx(20_000)
