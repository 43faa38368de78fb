"""Mejía's hospital and military models, against theory and against a computation without SimPy."""

import math

import numpy as np
import pytest
from helpers import assert_mean, assert_near, outputs, run

import simvrt as sv
from simvrt.studies import mejia
from simvrt.studies.mejia import reconstructions

DAY = 1440
GROWING = ["wait[reception]", "receptionists.queue_length"]


@pytest.fixture(scope="module")
def staffed():
    """After 7 days, all but 1 in 100,000 of the beds that the long run needs are in use."""
    return run(mejia.hospital, 8, warmup=7 * DAY, until=10 * DAY, params={"receptionists": 7})


@pytest.mark.parametrize(
    ("output", "truth"),
    [
        ("receptionists.utilization", 0.5 * (10 + 0.3 * 6 + 0.2 * 6) / 7),
        ("doctors.utilization", 0.5 * 2 / 2),
        ("consultants.utilization", 0.5 * 0.3 * 40 / 10),
        ("beds", 0.5 * 0.2 * 4320.55),  # Little's law; counting negative stays as 0 adds 0.55
    ],
)
def test_a_staffed_hospital_carries_the_work_that_arrives(staffed, output, truth):
    assert_near(staffed.estimate(output, "plain"), truth)


def test_a_staffed_reception_is_stable_and_serves_in_the_order_of_priority(staffed):
    assert staffed.stability()["wait[reception]"].verdict == "stable"
    assert not staffed.warnings
    waits = staffed.frame().mean()
    assert waits["wait[outpatient]"] < waits["wait[entry]"] < waits["wait[reception]"]


@pytest.mark.parametrize(("count", "booking"), [(2, 6), (3, 6), (3, 0), (7, 40)])
def test_an_overloaded_reception_grows_at_the_fluid_rate(count, booking):
    params = {"receptionists": count, "booking": booking}
    early, results = (run(mejia.hospital, 8, until=end, params=params) for end in (1000, 2000))
    passed = count / (10 + 0.3 * booking + 0.2 * 6)  # patients a minute, of the 0.5 who come
    # Whoever is received at time t came at about t * passed / 0.5. A mean over a run grows half as
    # fast as that wait, and taking the difference of two lengths cancels the start's effect.
    rise = results.frame()[GROWING] - early.frame()[GROWING]
    assert_mean(rise["wait[reception]"], 1000 * (1 - passed / 0.5) / 2)
    assert_mean(rise["receptionists.queue_length"], 1000 * (0.5 - passed) / 2)
    verdicts = results.stability()
    assert verdicts["wait[reception]"].verdict == "unstable"
    assert verdicts["wait[outpatient]"].verdict == "stable"
    assert "'receptionists' looks overloaded" in results.warnings[0]


def erlang_b(servers, load):
    terms = [load**n / math.factorial(n) for n in range(servers + 1)]
    return terms[-1] / sum(terms)


def test_with_no_patience_day_and_night_each_settle_to_erlangs_loss_formula():
    results = run(mejia.military, 10, until=40 * DAY, period=240, params={"patience": 0})
    missed, ground = (results.over_time(name, "plain") for name in ("missed", "GROUND.length"))
    for start, crews in (240, 3), (480, 3), (720, 3), (1200, 2):  # 8 flights after a change
        lost = erlang_b(crews, 30 / 20)
        assert_near(missed[start], lost)
        assert_near(ground[start], 3 - 30 / 20 * (1 - lost))


def targets(until):
    """The arrival and the flight of each target of run 0."""
    drawn = []

    def model(sim):
        gaps = sim.source("arrivals", sv.Exponential(mean=20)).take(until // 10)
        flights = sim.source("intercept", sv.Normal(mean=30, sd=5)).take(until // 10)
        drawn.extend(zip(gaps.cumsum(), flights, strict=True))
        return {"targets": len(drawn)}

    outputs(model)
    return [(came, flight) for came, flight in drawn if came < until]


def fates(targets, by_day, by_night, patience):
    """When each target leaves the queue, how long it waited, and whether it was missed."""
    landings, last = [], 0.0
    for came, flight in targets:
        first = max(came, last)  # nobody overtakes
        landings = [each for each in landings if each > first]
        dawn = DAY * (first // DAY + 1)
        start = next(
            time
            for time in sorted([first, *landings, dawn])
            if sum(each > time for each in landings) < (by_day if time % DAY < 960 else by_night)
        )
        if start - came > patience:
            yield came + patience, patience, True
        else:
            landings, last = [*landings, start + flight], start
            yield start, start - came, False


@pytest.mark.parametrize(
    ("params", "by_day", "by_night"),
    [
        ({}, 3, 2),
        ({"sleepers": 3, "patience": 15}, 3, 0),
        ({"patience": math.inf}, 3, 2),
        ({"helicopters": 2, "crews": 4, "sleepers": 3}, 2, 1),
    ],
)
def test_the_military_day_is_that_of_a_recursion_on_the_same_targets(params, by_day, by_night):
    until = 20 * DAY
    settled = np.array([*fates(targets(until), by_day, by_night, params.get("patience", 1))])
    times, waits, missed = settled[settled[:, 0] < until].T
    night = times % DAY >= 960
    found = outputs(mejia.military, until=until, params=params)
    assert found["WAIT.wait"] == pytest.approx(waits.mean())
    assert found["missed[day]"] == pytest.approx(missed[~night].mean())
    assert found["missed[night]"] == pytest.approx(missed[night].mean())


def test_when_none_is_missed_a_helicopter_flies_every_third_target():
    results = run(mejia.military, 10, warmup=DAY, until=21 * DAY, params={"patience": math.inf})
    assert_near(results.estimate("GROUND.length", "plain"), 3 - 30 / 20)
    assert_near(results.estimate("GROUND.wait", "plain"), 3 * 20 - 30)
    runs = results.frame()
    assert_mean(runs["WAIT.length"] - runs["WAIT.wait"] / 20, 0)


@pytest.mark.parametrize(
    ("model", "params", "message"),
    [
        (mejia.hospital, {"receptionists": 0}, "receptionists must be a whole number"),
        (mejia.hospital, {"doctors": 1.5}, "doctors must be a whole number"),
        (mejia.hospital, {"consultants": -1}, "consultants must be a whole number"),
        (mejia.hospital, {"gap": 0}, "gap must be greater than 0"),
        (mejia.hospital, {"booking": -1}, "booking must be 0 or more"),
        (mejia.military, {"helicopters": 0}, "helicopters must be a whole number"),
        (mejia.military, {"crews": 0}, "crews must be a whole number"),
        (mejia.military, {"sleepers": 4}, r"sleepers \(4\) cannot be more than crews \(3\)"),
        (mejia.military, {"mean_gap": 0}, "mean_gap must be greater than 0"),
        (mejia.military, {"patience": -1}, "patience must be 0 or more"),
    ],
)
def test_a_bad_parameter_is_named(model, params, message):
    with pytest.raises(sv.SimvrtError, match=message):
        outputs(model, until=10, params=params)


def test_the_report_labels_both_and_scores_neither(monkeypatch):
    for name, smaller in ("_RUNS", 4), ("_LENGTHS", [DAY]), ("_DAYS", 5):
        monkeypatch.setattr(reconstructions, name, smaller)
    assert all("RECONSTRUCTION" in each.__doc__ for each in (mejia.hospital, mejia.military))
    tables = reconstructions.tables(seed=1, workers=1, progress=False)
    for table in tables.values():
        assert set(table["basis"]) == {"reconstruction"}
        assert not {"verdict", "z"} & set(table)
    hospital = tables["mejia_hospital"].set_index(["receptionists", "until"])
    assert hospital.loc[(2, DAY), "fluid"] == pytest.approx(9 / 13 * DAY / 2)
    assert list(hospital["stability"] == "unstable") == list(hospital["load"] > 1)
    assert list(tables["mejia_military_day"]["start"]) == 2 * list(range(0, DAY, 60))
    assert "count in no score" in reconstructions.notes(tables)[0]
