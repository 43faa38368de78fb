"""`sv.run`: its results, its warnings and its mistakes."""

import random
import threading

import numpy as np
import pytest
from helpers import python, run

import simvrt as sv

QUEUE = {"until": 60, "warmup": 10, "params": {"arrival_rate": 6}}
TIME = "time_in_system"


@pytest.fixture(scope="module")
def results():
    return run(sv.models.mm1, 12, **QUEUE)


def test_import_is_light():
    heavy = "{'pandas', 'matplotlib', 'scipy.stats', 'numba'}"
    assert python(f"import sys, simvrt; print({heavy} & set(sys.modules))").strip() == "set()"


def test_a_run_cannot_change_the_parameters_of_the_next():
    def model(sim, items):
        items.append(1)
        return {"n": len(items)}

    assert run(model, 3, params={"items": []}).values("n").tolist() == [1, 1, 1]


def test_a_made_up_seed_is_shown_and_repeats():
    first = run(sv.models.mm1, 2, seed=None, until=5)
    assert f"seed {first.seed}" in str(first)
    assert first.frame().equals(run(sv.models.mm1, 2, seed=first.seed, until=5).frame())


def test_reading_changes_nothing(results):
    before = str(results)
    results.values(TIME)[:] = 0
    frame = results.frame()
    frame[TIME] = 0
    assert str(results) == before
    assert results.estimate(TIME, "plain").mean == pytest.approx(results.frame()[TIME].mean())


def test_names_stay_text():
    results = run(lambda sim: {"<b>\x1b[2J": sim.stream("u")()}, 3)
    assert "&lt;b&gt;" in results._repr_html_() and "seed 1" in results._repr_html_()
    assert "\x1b" not in str(results)


def test_a_single_run_prints_its_values():
    assert "needs 2 replications" in str(run(lambda sim: {"x": 1.5}))


def test_the_progress_bar(capsys):
    run(sv.models.mm1, 3, until=5, progress=True)
    assert "/3" in capsys.readouterr().err
    run(sv.models.mm1, 3, until=5)
    assert capsys.readouterr() == ("", "")


def test_an_output_without_observations_spoils_no_other():
    def model(sim):
        if sim.tally("rare") and sim.run != 2:
            sim.tally("rare").record(1)
        return {"fine": sim.run, "broken": np.nan}

    results = run(model, 4)
    with pytest.raises(sv.UsageError, match=r"no observations .*first in run 2"):
        results.values("rare")
    with pytest.raises(sv.UsageError, match="NaN"):
        results.estimate("broken")
    assert list(results.summary()) == ["rare", "fine"]
    assert "1 of 4 runs have none" in str(results)
    assert list(results.summary(per="run")) == ["fine"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"params": {"arrival_rate": -1}}, "arrival_rate must be greater than 0"),
        ({"params": {"arival_rate": 1}}, "Did you mean 'arrival_rate'"),
        ({"sampling": sv.Antithetic("servise")}, "Did you mean 'service'"),
        ({"sampling": sv.LatinHypercube(3)}, "Use 3 or 6"),
        ({"sampling": sv.Antithetic}, "instance"),
        ({"keep": "time"}, "no tally, level or resource's output 'time'"),
        ({"replications": 0}, "replications"),
        ({"workers": 0}, "workers"),
        ({"seed": 1.5}, "seed"),
        ({"model": "mm1"}, "must be a function"),
        ({"model": lambda: None}, "takes `sim` first"),
        ({"model": lambda sim, rate: None}, "'rate'"),
        ({"model": lambda sim: None}, "no outputs"),
        ({"model": lambda sim, x: None, "params": {"x": threading.Lock()}, "workers": 2}, "sent"),
    ],
)
def test_mistakes_in_run(options, message):
    with pytest.raises(sv.UsageError, match=message):
        run(**{"model": sv.models.mm1, "replications": 4, "until": 5} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": "time_in_sytem"}, "Did you mean 'time_in_system'"),
        ({"method": "martingal"}, "Did you mean 'martingale'"),
        ({"controls": ["servise"]}, "Did you mean 'service'"),
        ({"controls": ["server.wait"]}, "known mean"),
        ({"method": "plain", "controls": ["service"]}, "belongs to the method 'cv'"),
        ({"variate": "arivals"}, "Did you mean 'arrivals'"),
        ({"confidence": 95}, "between 0 and 1"),
    ],
)
def test_mistakes_in_estimate(results, options, message):
    with pytest.raises(sv.UsageError, match=message):
        results.estimate(**{"output": TIME} | options)


@pytest.mark.parametrize(("method", "needed"), [("cv", 4), ("ps", 4), ("martingale", 3)])
def test_too_few_groups_for_the_method(results, method, needed):
    with pytest.raises(sv.UsageError, match=f"Use {needed} replications"):
        results.first(2).estimate(TIME, method)


@pytest.mark.parametrize(
    ("draw", "name"), [(random.random, "`random`"), (np.random.normal, "`numpy.random`")]
)
def test_a_stray_generator_is_reported(draw, name):
    results = run(lambda sim: {"x": draw()}, 3)
    (warning,) = results.warnings
    assert results.estimate("x").warnings[0] == warning
    assert name in warning and "sim.source" in warning


def test_an_overloaded_model_is_reported(results):
    overloaded = run(sv.models.mm1, 4, until=100, params={"arrival_rate": 12})
    assert "'server' looks overloaded" in overloaded.estimate(TIME).warnings[0]
    assert results.warnings == ()


def test_a_number_returned_before_the_clock_ran_points_to_output():
    def model(sim):
        sv.models.mm1(sim)
        return {"cost": 0}

    assert "sim.output" in run(model, 2, until=5).estimate("cost").warnings[-1]
