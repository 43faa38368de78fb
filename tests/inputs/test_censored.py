"""Fits to values that are only known to lie above a bound, below one, or between two."""

import json

import matplotlib
import numpy as np
import pytest
from helpers import assert_mean
from scipy import stats
from scipy.stats import CensoredData

import simvrt as sv
from simvrt.inputs.sample import as_sample

matplotlib.use("Agg")

STAYS = np.random.default_rng(1).gamma(2, 3, 200)
ENDS = np.random.default_rng(2).exponential(12, 200)
KINDS = {
    "right": CensoredData.right_censored(np.minimum(STAYS, ENDS), STAYS > ENDS),
    "left": CensoredData.left_censored(np.maximum(STAYS, 3), STAYS < 3),
    "interval": CensoredData.interval_censored(STAYS // 2 * 2, STAYS // 2 * 2 + 2),
}


def ended(x, end):
    return CensoredData.right_censored(np.minimum(x, end), x > end)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_an_exponential_has_the_total_time_over_the_completed_stays(unit):
    found = sv.fit(ended(unit * STAYS, unit * ENDS), "exponential", resamples=0)
    expected = np.minimum(STAYS, ENDS).sum() / np.sum(STAYS <= ENDS)
    assert found.mean / unit == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["gamma", "weibull", "normal"])
def test_the_estimates_are_scipys(kind, name):
    ours = sv.fit(KINDS[kind], name, resamples=0).candidates[name].frozen
    fixed = {} if name == "normal" else {"floc": 0}
    assert ours.args == pytest.approx(ours.dist.fit(KINDS[kind], **fixed), rel=1e-3)


def test_the_aic_counts_a_censored_value_by_its_chance():
    best = sv.fit(ended(STAYS, 8), "gamma", resamples=0).candidates["gamma"]
    likelihood = np.where(STAYS > 8, best.frozen.logsf(8), best.frozen.logpdf(STAYS)).sum()
    assert best.aic == pytest.approx(4 - 2 * likelihood)


def test_a_shifted_fit_recovers_the_mean_that_censoring_hides():
    samples = 10 + np.random.default_rng(1).exponential(2, (20, 300))
    assert_mean(
        [sv.fit(ended(x, 12), "shifted_exponential", resamples=0).mean for x in samples], 12
    )


def test_zeros_and_censoring_go_together():
    x = np.append(STAYS, np.zeros(50))
    found, others = (sv.fit(ended(each, 8), resamples=0) for each in (x, STAYS))
    assert found.name == f"zero_inflated_{others.name}"
    assert found.mean == pytest.approx(0.8 * others.mean)


def test_the_test_rejects_a_wrong_family_and_a_hidden_tail_brings_a_warning():
    found = sv.fit(ended(STAYS, 7), ["gamma", "exponential"], resamples=39)
    assert found.candidates["exponential"].p_value < 0.05 < found.candidates["gamma"].p_value
    assert "beyond 7, where the data end" in found.warnings[0]
    assert f"{np.sum(STAYS > 7)} right-censored" in str(found)


def test_the_plotted_shares_are_kaplan_and_meiers():
    values, shares = as_sample(KINDS["right"]).estimated_cdf()
    assert shares == pytest.approx(stats.ecdf(KINDS["right"]).cdf.evaluate(values), abs=1e-4)


@pytest.mark.parametrize(("kind", "estimate"), [("right", "Kaplan"), ("interval", "Turnbull")])
def test_the_plot_names_its_estimate(kind, estimate):
    left, _ = sv.fit(KINDS[kind], "gamma", resamples=0).plot().axes
    assert estimate in left.get_legend().get_texts()[0].get_text()


@pytest.mark.parametrize(
    ("data", "name", "message"),
    [
        (CensoredData(right=STAYS), None, "show no spread"),
        (CensoredData([1, 2, 3], right=[4]), None, "at least 8"),
        (KINDS["right"], "triangular", "values that are not censored"),
        (ended(STAYS.round(), 8), "poisson", "values that are not censored"),
    ],
)
def test_data_that_cannot_be_fitted_are_named(data, name, message):
    with pytest.raises(sv.UsageError, match=message):
        sv.fit(data, name)


def write(path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *rows]))


@pytest.mark.parametrize(
    ("kind", "flags", "columns"),
    [
        ("right", "--censored b", (np.minimum(STAYS, ENDS), 1 * (STAYS > ENDS))),
        ("right", "--censored b", (np.minimum(STAYS, ENDS), np.where(STAYS > ENDS, "Yes", ""))),
        ("left", "--censored b", (np.maximum(STAYS, 3), np.where(STAYS < 3, "left", "no"))),
        ("interval", "--column a --upper b", (STAYS // 2 * 2, STAYS // 2 * 2 + 2)),
    ],
)
def test_the_command_matches(simvrt, tmp_path, kind, flags, columns):
    write(tmp_path / "x.csv", "a,b", *columns)
    status, out, _ = simvrt(f"fit x.csv {flags} --candidates gamma --resamples 0 --json")
    expected = sv.fit(KINDS[kind], "gamma", resamples=0).candidates["gamma"].aic
    assert (status, json.loads(out)["rows"]) == (0, 200)
    assert json.loads(out)["candidates"]["gamma"]["aic"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--column a --censored b", "row 2, column 2 ('b'): '2' does not say"),
        ("--column b --upper a", "row 2, column 1 ('a'): it is below its lower bound"),
        ("--column a --censored a", "Name the column"),
        ("--column a --censored c", "no column 'c'"),
    ],
)
def test_the_command_names_a_bad_cell_or_column(simvrt, tmp_path, flags, message):
    write(tmp_path / "x.csv", "a,b", range(1, 11), [2] * 10)
    status, _, errors = simvrt(f"fit x.csv {flags}")
    assert status and message in " ".join(errors.split())
