"""Places where scipy's distributions behave otherwise than one might assume."""

import copy
import math
import pickle

import numpy as np
import pytest
from helpers import assert_near, run
from scipy import stats

import simvrt as sv
from simvrt.streams.adapted import as_distribution


@pytest.mark.parametrize(
    "law", [stats.geom(0.3, -1), stats.yulesimon(3), stats.hypergeom(30, 12, 6)]
)
def test_a_truncated_count_keeps_its_lowest_value(law):
    low = int(law.ppf(0.1))
    values, truncated = np.arange(low, 7), sv.Truncated(law, low=low, high=6)
    assert truncated.ppf(1e-9) == low
    assert truncated.mean == pytest.approx(np.average(values, weights=law.pmf(values)))


def test_a_mean_that_scipy_doubts_centres_no_control():
    class Geometric(stats.rv_discrete):
        def _pmf(self, k):
            return (299 / 300) ** k / 300

        def _ppf(self, u):
            return np.floor(np.log1p(-u) / math.log(299 / 300))

    law = Geometric(name="slow")()
    assert math.isnan(as_distribution(law).mean)
    assert_near(run(lambda sim: {"y": sim.source("k", law).take(20).mean()}, 40).estimate("y"), 299)


def test_scipys_tables_need_no_freezing():
    assert as_distribution(stats.rv_histogram(([1, 3], [0, 1, 2]))).mean == 1.25
    assert as_distribution(stats.rv_discrete(values=([1, 3], [0.5, 0.5]))).mean == 2


NORMAL, GAMMA = stats.Normal(mu=1, sigma=2), stats.make_distribution(stats.gamma)
U = np.array([1e-6, 0.1, 0.37, 0.5, 0.9, 0.995])


@pytest.mark.parametrize(
    ("newer", "frozen"),
    [
        (NORMAL, stats.norm(1, 2)),
        (3 * GAMMA(a=2) + 1, stats.gamma(2, 1, 3)),
        (-GAMMA(a=1), stats.weibull_max(1)),
        (stats.truncate(NORMAL, lb=0), stats.truncnorm(-0.5, np.inf, 1, 2)),
        (stats.exp(NORMAL / 4), stats.lognorm(0.5, scale=math.exp(0.25))),
        (stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=2)]), stats.uniform(0, 2)),
    ],
)
def test_a_newer_class_agrees_with_the_frozen_one(newer, frozen):
    for law in map(as_distribution, (newer, copy.deepcopy(newer))):
        assert law.ppf(U) == pytest.approx(frozen.ppf(U), rel=1e-7)
        assert law.cdf(frozen.ppf(U)) == pytest.approx(U)
        assert (law.mean, law.sd) == pytest.approx((frozen.mean(), frozen.std()))


def test_a_normal_keeps_its_parameters_on_the_way_to_a_worker():
    assert pickle.loads(pickle.dumps(as_distribution(NORMAL))).ppf(0.5) == 1


def test_a_worker_needs_no_earlier_use_of_the_class(monkeypatch):
    sent = pickle.dumps(3 * NORMAL + 1)
    monkeypatch.delattr(type(3 * NORMAL), "scale")  # scipy adds it when the first one is made
    assert as_distribution(pickle.loads(sent)).sd == 6


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="it came with scipy 1.16")
def test_a_newer_count_gives_whole_numbers():
    law = as_distribution(stats.Binomial(n=10, p=0.3))
    assert law.discrete and law.ppf(U).dtype.kind == "i"
    assert law.ppf(U).tolist() == stats.binom.ppf(U, 10, 0.3).tolist()


def test_rounding_takes_no_value_below_a_truncation():
    assert as_distribution(stats.truncate(NORMAL, lb=0)).ppf(2.0**-63) >= 0


def test_a_newer_class_with_a_heavy_tail_claims_no_moment_that_it_lacks():
    pareto = stats.make_distribution(stats.pareto)
    assert not math.isfinite(as_distribution(2 * pareto(b=1.5)).variance)
    assert not as_distribution(2 * pareto(b=3.0)).fourth_moment_finite


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.Normal(mu=[1, 2], sigma=1), "array parameters"),
        (stats.Normal(mu=1, sigma=-1), "rejects the parameters"),
        (stats.Normal, "not a distribution"),
    ],
)
def test_a_newer_class_that_cannot_be_drawn_from_is_named(law, message):
    with pytest.raises(sv.UsageError, match=message):
        as_distribution(law)
