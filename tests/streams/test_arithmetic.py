"""Shifted and scaled distributions."""

import math

import numpy as np
import pytest
from helpers import outputs, run
from scipy import stats

import simvrt as sv
from simvrt.recording.controls.scores import scores_for
from simvrt.store.literals import as_code
from simvrt.streams import StreamManager
from simvrt.streams.adapted import as_distribution
from simvrt.streams.tails import draws_to_trust

TIME, COUNT = sv.Exponential(mean=2), sv.Poisson(mean=3)
U = np.sort(StreamManager(1).stream("u").take(500))
PAIRS = [
    (TIME + 2, stats.expon(2, 2)),
    (60 * (1 + TIME), stats.expon(60, 120)),
    (TIME / 60 - 1, stats.expon(-1, 1 / 30)),
    (np.float64(0.3) * TIME, stats.expon(0, 0.6)),
    (10 - TIME, stats.weibull_max(1, 10, 2)),
    (-sv.Triangular(low=0, mode=1, high=4), stats.triang(0.75, -4, 4)),
    (COUNT + 1, stats.poisson(3, 1)),
    (1 - sv.Bernoulli(p=0.3), stats.bernoulli(0.7)),
    (sv.Truncated(2 + TIME, high=6), stats.truncexpon(2, 2, 2)),
]


@pytest.mark.parametrize(("ours", "theirs"), PAIRS, ids=lambda each: repr(each)[:30])
def test_agrees_with_scipy(ours, theirs):
    x = ours.ppf(U)
    assert x == pytest.approx(theirs.ppf(U), rel=1e-9)
    assert ours.cdf(x) == pytest.approx(theirs.cdf(x), abs=1e-12)
    assert (ours.mean, ours.sd) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-8)


@pytest.mark.parametrize("law", [ours for ours, _ in PAIRS], ids=repr)
def test_the_repr_and_the_stored_call_are_code(law):
    assert eval(repr(law), vars(sv).copy()) == law
    assert eval(as_code(law), {"sv": sv}) == law


def test_steps_are_gathered_into_one():
    assert repr(3 * (TIME + 1) - 5) == "3 * Exponential(mean=2) - 2"
    assert (TIME + 1) - 1 == TIME


@pytest.mark.parametrize("factor", [0.1, -0.1, 1 / 3, 7])
def test_rounding_moves_no_count_across_its_own_value(factor):
    counts, law = np.arange(12), 0.7 + factor * COUNT
    expected = stats.poisson.cdf(counts, 3) if factor > 0 else stats.poisson.sf(counts - 1, 3)
    values = 0.7 + (counts / round(1 / factor) if abs(factor) < 1 else factor * counts)
    assert law.cdf(values) == pytest.approx(expected)
    assert law.cdf([-math.inf, math.inf]).tolist() == [0, 1]


def test_a_count_stays_whole_and_a_narrow_type_does_not_overflow():
    def model(sim):
        assert type(sim.source("batch", 1 + 2 * COUNT)()) is int
        return {"x": sim.source("x", 100 * sv.Empirical(data=np.uint8([200])))()}

    assert outputs(model) == {"x": 20_000}


@pytest.mark.parametrize(
    "base", [TIME, COUNT, sv.Discrete(values=range(6)), as_distribution(stats.lomax(1.5))], ids=repr
)
@pytest.mark.parametrize("factor", [60, -2])
def test_the_scores_span_those_of_the_base(base, factor):
    moved, u = 5 + factor * base, U if factor > 0 else 1 - U
    ours, theirs = scores_for(moved).of(U, moved.ppf(U)), scores_for(base).of(u, base.ppf(u))
    assert ours.shape == theirs.shape
    assert ours.T @ np.linalg.lstsq(ours.T, theirs.T)[0] == pytest.approx(theirs.T, abs=1e-7)
    assert draws_to_trust(moved) == draws_to_trust(base)


def test_a_wrong_mean_in_a_users_class_centres_no_control():
    class Wrong(sv.Exponential):
        def _ppf(self, u):
            return 1.5 * super()._ppf(u)

    for law in 1 + Wrong(mean=2), sv.Mixture([1, Wrong(mean=2)]):
        assert scores_for(law).of(U, law.ppf(U))[0] == pytest.approx(-np.log1p(-U) - 1)


@pytest.mark.parametrize(
    "make",
    [
        lambda x: x + TIME,
        lambda x: x * TIME,
        lambda x: sv.Mixture([0, TIME], [1, x]),
        lambda x: stats.Normal(mu=x, sigma=1) + 1,
        lambda x: stats.make_distribution({2: stats.gamma, 3: stats.invgamma}[x])(a=9),
    ],
)
def test_a_store_tells_one_from_another(make, tmp_path):
    def model(sim, law):
        return {"x": sim.source("x", law)()}

    store = tmp_path / "study.db"
    run(model, 2, params={"law": make(2)}, store=store)
    assert len(run(model, 3, params={"law": make(2)}, store=store).values("x")) == 3
    with pytest.raises(sv.UsageError, match="law"):
        run(model, 4, params={"law": make(3)}, store=store)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: TIME + TIME, "own source"),
        (lambda: 0 * TIME, "sv.Constant"),
        (lambda: TIME / 0, "divisor must not be 0"),
        (lambda: 1 / TIME, "Divide by a source's draws"),
        (lambda: TIME + math.nan, "shift must be a finite number"),
        (lambda: np.array([1, 2]) * TIME, "factor must be a finite number"),
        (lambda: sv.Discrete(values="ab") + 1, "not all finite numbers"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(sv.UsageError, match=message):
        mistake()


def test_a_count_that_is_divided_has_the_values_of_a_division():
    tenths = sv.Truncated(sv.Poisson(mean=3) / 10, high=0.3)
    assert tenths.mean == pytest.approx(sv.Truncated(sv.Poisson(mean=3), high=3).mean / 10)
