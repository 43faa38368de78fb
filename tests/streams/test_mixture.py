"""Mixtures, which are drawn by inverting their CDF numerically."""

import math

import numpy as np
import pytest
from helpers import assert_near, run
from scipy import optimize, stats

import simvrt as sv
from simvrt.store.literals import as_code
from simvrt.streams import StreamManager

TIME = sv.Exponential(mean=2)
U = np.sort(StreamManager(1).stream("u").take(2000))


def test_the_quantiles_are_the_roots_of_the_mean_cdf():
    law = sv.Mixture([sv.Gamma(shape=0.5, scale=1), stats.lognorm(1, 3)], [3, 1])

    def miss(x, u):
        return 0.75 * stats.gamma.cdf(x, 0.5) + 0.25 * stats.lognorm.cdf(x, 1, 3) - u

    roots = [optimize.brentq(miss, 0, 1e3, (u,), xtol=1e-20) for u in U[::200]]
    assert law.ppf(U[::200]) == pytest.approx(roots, rel=1e-10)
    assert np.all(np.diff(law.ppf(U)) > 0)
    assert law.ppf(U[7]) == law.ppf(U)[7]  # whatever the size of a source's block


def test_the_far_tails_keep_their_digits():
    law = sv.Mixture([TIME, 10 * TIME], [0.9, 0.1])
    assert law.ppf(1 - 2.0**-53) == pytest.approx(20 * math.log(0.1 * 2**53), rel=1e-12)
    assert law.ppf(2.0**-63) == pytest.approx(2.0**-63 / (0.9 / 2 + 0.1 / 20), rel=1e-9, abs=0)


def test_jumps_and_gaps_are_exact():
    zeros = sv.Mixture([0, 5 + TIME], [0.3, 0.7])
    assert np.all(zeros.ppf(U[U <= 0.3]) == 0)
    assert zeros.ppf(U[U > 0.3]) == pytest.approx(5 - 2 * np.log((1 - U[U > 0.3]) / 0.7))
    apart = sv.Mixture([sv.Uniform(low=0, high=1), sv.Uniform(low=5, high=6)])
    assert apart.ppf(U) == pytest.approx(2 * U + 4 * (U > 0.5))
    assert apart.ppf([0, 0.5, 1]).tolist() == [0, 1, 6]


@pytest.mark.parametrize("count", [sv.Poisson(mean=3), stats.poisson(3)])
def test_a_mixture_of_counts_is_a_count(count):
    law, values = sv.Mixture([0, count], [1, 3]), np.arange(40)
    chances = 0.25 * (values == 0) + 0.75 * stats.poisson.pmf(values, 3)
    assert law.discrete and law.ppf(U).dtype.kind == "i"
    assert law.ppf(U).tolist() == np.searchsorted(chances.cumsum(), U).tolist()


def test_the_moments_agree_with_scipys():
    theirs = stats.Mixture(
        [stats.Normal(mu=1, sigma=2), stats.Uniform(a=3, b=9)], weights=[0.2, 0.8]
    )
    ours = sv.Mixture([sv.Normal(mean=1, sd=2), sv.Uniform(low=3, high=9)], [1, 4])
    assert (ours.mean, ours.variance) == pytest.approx((theirs.mean(), theirs.variance()))
    assert not math.isfinite(sv.Mixture([TIME, stats.lomax(1.5)]).variance)
    assert sv.Mixture([TIME, stats.cauchy()], [1, 0]).mean == 2


@pytest.mark.parametrize("shift", [0, 1])
def test_a_truncated_mixture_has_its_moments(shift):
    law = sv.Truncated(shift + sv.Mixture([0, sv.Uniform(low=0, high=4)]), high=shift + 2)
    assert (law.mean, law.variance) == pytest.approx((shift + 1 / 3, 4 / 9 - 1 / 9))


def test_the_repr_and_the_stored_call_are_code():
    law = 1 + sv.Mixture([0, TIME / 60], [0.2, 0.8])
    assert eval(repr(law), vars(sv).copy()) == law == eval(as_code(law), {"sv": sv})


@pytest.mark.parametrize("sampling", [sv.Antithetic(), sv.LatinHypercube(10)])
def test_tied_runs_fall_in_both_parts_equally(sampling):
    def model(sim):
        x = sim.source("x", sv.Mixture([100 + TIME, sv.Uniform(low=0, high=1)]))()
        return {"long": float(x > 50)}

    assert run(model, 20, sampling=sampling).values("long").sum() == 10


def test_a_queue_has_the_wait_of_pollaczek_and_khinchine():
    def model(sim):
        gap, desk = sim.source("gap", sv.Exponential(rate=0.7)), sim.station("desk")
        law = sv.Mixture([0, 0.5 + sv.Gamma(shape=3, scale=0.25)], [0.2, 0.8])
        service = sim.source("service", law)

        def door():
            while True:
                yield sim.env.timeout(gap())
                desk.serve(service)

        sim.env.process(door())

    results = run(model, 20, until=2500, warmup=500)
    wait = results.estimate("desk.wait")
    assert_near(wait, 0.7 * 0.8 * (1.25**2 + 3 / 16) / (2 * 0.3))
    assert wait.std_error < results.estimate("desk.wait", method="plain").std_error / 2


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: sv.Mixture([]), "at least one part"),
        (lambda: sv.Mixture(TIME), "must be a list"),
        (lambda: sv.Mixture({TIME: 1}), "not a dict"),
        (lambda: sv.Mixture([TIME, 1], [1]), "one per part"),
        (lambda: sv.Mixture([TIME, 1], [1, -1]), "0 or more"),
        (lambda: sv.Mixture([TIME, "a"]), "not a distribution"),
        (lambda: sv.Mixture([TIME, sv.Discrete(values="ab")]), "one sv.Discrete"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(sv.UsageError, match=message):
        mistake()
