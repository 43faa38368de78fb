"""Shifted and zero-inflated fits."""

import math
import pickle

import matplotlib
import numpy as np
import pytest
import scipy
from helpers import SIGMAS, assert_mean
from scipy import optimize, stats

import simvrt as sv

matplotlib.use("Agg")


def best_of(data, names=None):
    found = sv.fit(data, names, resamples=0)
    return found.candidates[found.name]


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("shifted_gamma", stats.gamma(0.6, 10, 2)),
        ("shifted_lognormal", stats.lognorm(0.8, -5, 3)),
        ("shifted_weibull", stats.weibull_min(1.6, 1e6, 4)),
        ("shifted_negative_binomial", stats.nbinom(2, 0.5, 7)),
    ],
)
def test_a_shifted_family_is_found_and_its_code_makes_it(name, law):
    x = law.rvs(4000, random_state=1)
    found = sv.fit(x, resamples=0)
    assert found.name == name
    assert law.cdf(found.ppf(1e-12) - 1e-9) == pytest.approx(0, abs=10 / len(x))
    assert found.mean == pytest.approx(law.mean(), abs=SIGMAS * law.std() / math.sqrt(len(x)))
    made = eval(found.candidates[name].code, {"sv": sv, "scipy": scipy})
    assert made.ppf([0.1, 0.9]) == pytest.approx(found.ppf([0.1, 0.9]), abs=1e-3 * law.std())


def test_a_shift_far_from_the_data_has_scipys_maximum_likelihood():
    x = stats.gamma(6, 10, 2).rvs(500, random_state=1)
    theirs = stats.gamma.logpdf(x, *stats.gamma.fit(x, 6, loc=10, scale=2)).sum()
    assert best_of(x, "shifted_gamma").aic == pytest.approx(6 - 2 * theirs, abs=0.1)


def test_an_exponentials_shift_maximizes_the_penalized_likelihood():
    x = np.sort(10 + np.random.default_rng(1).exponential(2, 30))
    gap, excess = x[1] - x[0], x.mean() - x[0]
    # Where −n ln(excess + d) + ln(d / (d + gap)) has a slope of 0:
    margin = optimize.brentq(lambda d: len(x) * d * (d + gap) - gap * (excess + d), 0, 1)
    best = best_of(x, "shifted_exponential").distribution
    assert x[0] - best.ppf(0) == pytest.approx(margin, rel=0.01)
    assert best.mean == pytest.approx(x.mean())


def test_positive_data_get_no_shift_below_zero():
    x = np.random.default_rng(1).normal(20, 3, 200)
    assert best_of(x, "shifted_gamma").distribution.ppf(0) >= 0


def test_unshifted_data_seldom_get_a_shift():
    samples = np.random.default_rng(1).gamma(3, 2, (30, 100))
    shifted = sum(sv.fit(x, resamples=0).name.startswith("shifted") for x in samples)
    assert shifted <= stats.binom.isf(1e-4, len(samples), 0.05)


def test_the_p_values_of_a_shifted_family_are_uniform():
    samples = 10 + np.random.default_rng(1).exponential(2, (30, 30))
    name = "shifted_exponential"
    p = [
        sv.fit(x, name, resamples=4, seed=n).candidates[name].p_value for n, x in enumerate(samples)
    ]
    assert_mean(p, 0.6)  # that of 1/5, 2/5, ... 1


def with_zeros(law, size=1000):
    rng = np.random.default_rng(1)
    return law.rvs(size, random_state=rng) * (rng.random(size) > 0.3)


def test_zeros_are_set_beside_a_fit_of_the_others():
    x = with_zeros(stats.gamma(2, scale=3))
    best, share = best_of(x, "zero_inflated_gamma"), np.mean(x == 0)
    others = stats.gamma(*stats.gamma.fit(x[x > 0], floc=0))
    likelihood = np.log(np.where(x == 0, share, (1 - share) * others.pdf(x))).sum()
    assert best.aic == pytest.approx(6 - 2 * likelihood)
    assert best.distribution.cdf([0, 5]) == pytest.approx(share + (1 - share) * others.cdf([0, 5]))
    assert eval(best.code, {"sv": sv}).mean == pytest.approx(x.mean(), rel=1e-4)


def test_unasked_the_families_without_zeros_come_last():
    found = sv.fit(with_zeros(stats.lognorm(0.8, 5, 3)), resamples=0)
    assert found.name == "zero_inflated_shifted_lognormal"
    assert found.candidates["exponential"].aic == math.inf
    assert "infinite AIC" in str(found)
    assert found.plot().get_suptitle().endswith("that are not 0")


def test_zeros_that_rounding_made_are_not_set_aside():
    x = np.random.default_rng(1).exponential(2, 1000).round(1)
    assert np.sum(x == 0) > 10
    assert sv.fit(x, resamples=0).name == "exponential"


def test_a_poisson_with_extra_zeros_solves_its_likelihood_equation():
    x = with_zeros(stats.poisson(2.5))
    rate = optimize.brentq(lambda m: m / -math.expm1(-m) - x[x > 0].mean(), 0.1, 10)
    best = best_of(x, "zero_inflated_poisson").distribution
    assert best.cdf(0) == pytest.approx(np.mean(x == 0))
    assert best.parameters["parts"][1].mean == pytest.approx(rate, rel=2e-3)
    assert sv.fit(x, resamples=0).name.startswith("zero_inflated")


@pytest.mark.parametrize("law", [stats.poisson(4), stats.expon()])
def test_a_zero_inflated_fit_is_also_scipys(law):
    best = best_of(with_zeros(law))
    frozen, ours = pickle.loads(pickle.dumps(best.frozen)), best.distribution
    assert isinstance(ours, sv.Mixture)
    assert (frozen.mean(), frozen.std()) == pytest.approx((ours.mean, ours.sd))
    assert frozen.cdf([0, 2]) == pytest.approx(ours.cdf([0, 2]))
    assert frozen.ppf([0.1, 0.9]) == pytest.approx(ours.ppf([0.1, 0.9]))


@pytest.mark.parametrize(
    ("data", "name", "message"),
    [
        (range(1, 20), "zero_inflated_gamma", "some values of exactly 0"),
        ([0] * 10 + [1, 2], "zero_inflated_gamma", "besides the zeros"),
        (range(20), "shifted_poisson", "1 or more"),
        (range(20), "shifted_normal", "no candidate 'shifted_normal'"),
    ],
)
def test_a_variant_that_does_not_suit_says_why(data, name, message):
    with pytest.raises(sv.UsageError, match=message):
        sv.fit(data, name)
