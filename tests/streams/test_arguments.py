"""Arguments that Python or numpy would read in another way than the modeller means."""

import datetime
import enum
import inspect
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from helpers import outputs, run
from scipy import stats

import simvrt as sv

TABLE = {2: 0.75, 6: 0.25}
MINUTES = pd.Series(pd.to_timedelta(np.arange(1, 41), unit="m"))


def draws(law, n=60):
    found = []
    outputs(lambda sim: found.extend(sim.source("x", law)() for _ in range(n)))
    return found


def test_weights_are_looked_up_in_a_mapping():
    assert sv.Discrete(values=[6, 2], weights=TABLE).mean == 3
    assert sv.Discrete(values=TABLE.keys(), weights=TABLE.values()).mean == 3
    table = pd.DataFrame({"size": [1, 0], "p": [0.75, 0.25]}, index=[0, 1])
    assert sv.Discrete(values=table["size"], weights=table["p"]).mean == 0.75

    def model(sim):
        certain = {2: 1, 6: 0}
        return {
            "random": np.mean(sim.random("a").choices([6, 2], certain, k=30)),
            "numpy": sim.rng("b").choice([6, 2], 30, p=certain).mean(),
        }

    assert outputs(model) == {"random": 2, "numpy": 2}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sv.Discrete(values=[2, 5], weights=TABLE), "none for the value 5"),
        (lambda: sv.Discrete(values=[6, 2], weights=pd.Series(TABLE)), "not in their order"),
        (lambda: sv.Discrete(values=[6, 2], weights={0.75, 0.25}), "not a set"),
        (lambda: sv.Discrete(values="red, green"), "must be a list"),
        (lambda: sv.Discrete(values=pd.Series(TABLE)), "frequencies"),
        (lambda: sv.Discrete(values=pd.DataFrame({"a": [1], "b": [2]})), "one column"),
        (lambda: sv.Discrete(values=[1, math.nan]), "NaN"),
        (lambda: sv.Empirical(data=TABLE), "not a dict"),
        (lambda: sv.Empirical(data=pd.Series([4, 4, 9]).value_counts()), "frequencies"),
        (lambda: sv.Empirical(data=pd.DataFrame(np.ones((5, 2)))), "one column"),
        (lambda: sv.Empirical(data=b"123"), "must be a list"),
        (lambda: sv.Interpolated(data=TABLE), "not a dict"),
        (lambda: sv.Trace(TABLE), "not a dict"),
        (lambda: sv.Trace({3, 1}), "not a set"),
        (lambda: sv.Schedule({3, 1}, step=1), "not a set"),
        (lambda: outputs(lambda sim: sim.tally("t", thresholds=TABLE)), "not a dict"),
        (lambda: sv.Exponential(mean=np.timedelta64(5, "ns")), "finite number"),
    ],
)
def test_a_collection_that_would_be_misread_is_refused(make, message):
    with pytest.raises(sv.UsageError, match=message):
        make()


@pytest.mark.parametrize(
    "times",
    [
        MINUTES,
        MINUTES.to_numpy(),
        list(MINUTES),
        [datetime.timedelta(seconds=each) for each in range(40)],
        pd.Timestamp("2020-03-01") + MINUTES,
        pd.Timestamp("2020-03-01", tz="UTC") + MINUTES,
    ],
)
@pytest.mark.parametrize(
    "use", [sv.fit, sv.Trace, sv.analysis.t_interval, sv.analysis.steady_state]
)
def test_dates_and_timedeltas_need_a_unit(use, times):
    with pytest.raises(sv.UsageError, match="Choose the unit"):
        use(times)


FAMILIES = [
    each
    for each in map(vars(sv).get, sv.__all__)
    if inspect.isclass(each) and issubclass(each, sv.Distribution)
    if each not in (sv.Distribution, sv.Fit)
]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_call_that_does_not_fit_is_told_the_parameters(family):
    for call in lambda: family(1, 2, 3), lambda: family(loc=1):
        with pytest.raises(TypeError) as error:
            call()
        assert all(name in str(error.value) for name in inspect.signature(family).parameters)


@pytest.mark.parametrize(
    "values",
    [
        list(enum.IntEnum("Size", "SMALL LARGE")),
        [2.5, 1],
        [math.inf, 4, 1],
        [Fraction(1, 3), Fraction(1, 7)],
    ],
)
def test_discrete_gives_the_very_values_in_the_order_of_their_sizes(values):
    ranks = draws(sv.Discrete(values=range(len(values))))
    found = draws(sv.Discrete(values=values))
    assert all(each is sorted(values)[rank] for each, rank in zip(found, ranks, strict=True))


def test_a_scipy_table_is_the_same_source_when_asked_for_again():
    for law in (
        stats.rv_histogram(([2, 1], [0, 5, 10]), density=True),
        stats.rv_discrete(values=([1, 4], [0.5, 0.5])),
    ):
        assert len(set(draws(law))) > 1


def test_the_default_number_of_strata_asks_for_them_when_it_is_given(simvrt, tmp_path):
    results = run(sv.models.mm1, 20, until=20)
    methods = [
        results.estimate("time_in_system", **options).method
        for options in ({}, {"strata": 4}, {"method": "plain", "strata": 4})
    ]
    assert methods == ["martingale", "ps", "plain"]
    line = "run mm1 --until 20 --seed 1 --workers 1 --output time_in_system"
    assert " ps " in simvrt(f"{line} --strata 4")[1]
    assert " martingale " in simvrt(f"{line} --report page.html")[1]
    assert "strata=" not in (tmp_path / "page.html").read_text("utf-8")
