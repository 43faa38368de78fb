"""sim-tools' distributions: by their attributes, and against the package where it is installed."""

import numpy as np
import pytest
from helpers import LEVEL
from scipy import stats

import simvrt as sv
from simvrt.streams import StreamManager
from simvrt.streams.adapted import as_distribution

U = StreamManager(1).stream("u").take(20_000)


def like_theirs(name, **attributes):
    """An object with the class name and the attributes that sim-tools 1.3 gives it."""
    made = type(name, (), {"__module__": "sim_tools.distributions", "sample": None})()
    vars(made).update(attributes)
    return made


TIME = like_theirs("Exponential", mean=2)


@pytest.mark.parametrize(
    ("theirs", "law"),
    [
        (TIME, stats.expon(scale=2)),
        (like_theirs("Erlang", k=3, theta=2, location=1), stats.erlang(3, 1, 2)),
        (like_theirs("Weibull", shape=2, scale=3, location=1), stats.weibull_min(2, 1, 3)),
        (like_theirs("Beta", alpha1=2, alpha2=3, min=1, max=5), stats.beta(2, 3, 1, 4)),
        (like_theirs("PearsonV", alpha=5, beta=2), stats.invgamma(5, scale=2)),
        (
            like_theirs(
                "CombinationDistribution", dists=[TIME, like_theirs("FixedDistribution", value=3)]
            ),
            stats.expon(3, 2),
        ),
    ],
)
def test_a_law_is_read_from_the_attributes(theirs, law):
    ours = as_distribution(theirs)
    assert ours.ppf(U[:50]) == pytest.approx(law.ppf(U[:50]))
    assert (ours.mean, ours.sd) == pytest.approx((law.mean(), law.std()))


def test_their_truncation_raises_a_value_to_the_bound():
    ours = as_distribution(like_theirs("Normal", mean=1, sigma=2, minimum=0))
    assert ours.ppf(U[:500]) == pytest.approx(np.maximum(stats.norm.ppf(U[:500], 1, 2), 0))
    assert ours.mean == pytest.approx(stats.norm.cdf(0.5) + 2 * stats.norm.pdf(0.5))


class Doubled(type(TIME)):
    def sample(self):
        return 2 * super().sample()


@pytest.mark.parametrize(
    ("theirs", "message"),
    [
        (like_theirs("CombinationDistribution", dists=[TIME, TIME]), "sum of random terms"),
        (like_theirs("NSPPThinning"), "sim.arrivals"),
        (like_theirs("RawContinuousEmpirical"), "sv.Interpolated"),
        (like_theirs("Unheard"), "Unheard cannot be drawn"),
        (like_theirs("Exponential", rate=2), "has no 'mean'"),
        (Doubled(), "sample method of its own"),
    ],
)
def test_what_cannot_be_converted_is_named(theirs, message):
    with pytest.raises(sv.UsageError, match=message):
        as_distribution(theirs)


def test_the_package_itself_draws_from_the_same_laws():
    d = pytest.importorskip("sim_tools.distributions")
    seeded = {"random_seed": 1}
    laws = [
        d.Bernoulli(0.3, **seeded),
        d.Beta(2, 3, 1, 5, **seeded),
        d.CombinationDistribution(d.Exponential(2, **seeded), d.FixedDistribution(3)),
        d.DiscreteEmpirical([5, 1, 2], [1, 2, 7], **seeded),
        d.Erlang(6, 2.5, 1, **seeded),
        d.ErlangK(3, 2, 1, **seeded),
        d.Exponential(2, **seeded),
        d.FixedDistribution(2.5),
        d.Gamma(2, 3, 1, **seeded),
        d.GroupedContinuousEmpirical([0, 2, 7], [2, 5, 8], [3, 1, 2], **seeded),
        d.Hyperexponential([0.8, 0.2], [2, 0.1], **seeded),
        d.Lognormal(5, 2, **seeded),
        d.Normal(1, 2, **seeded),
        d.Normal(1, 2, 0, **seeded),
        d.PearsonV(5, 2, **seeded),
        d.PearsonVI(2, 6, 3, **seeded),
        d.Poisson(3, **seeded),
        d.RawDiscreteEmpirical([1.5, 4, 4, 9], **seeded),
        d.Triangular(1, 2, 6, **seeded),
        d.TruncatedDistribution(d.Exponential(2, **seeded), 1),
        d.TruncatedDistribution(d.Poisson(3, **seeded), 2),
        d.Uniform(1, 4, **seeded),
        d.Weibull(2, 3, 1, **seeded),
    ]
    for theirs in laws:
        drawn = as_distribution(theirs).ppf(U)
        assert stats.ks_2samp(drawn, theirs.sample(len(U))).pvalue > LEVEL, theirs
    routes = as_distribution(d.DiscreteEmpirical(["ward", "home"], [1, 3]))
    assert routes.ppf([0.24, 0.26]).tolist() == ["ward", "home"]
