"""The draws of adopted code become streams with lasting names, however they are made."""

import sys

import numpy as np
import pytest
from helpers import assert_mean, run
from scipy import stats
from shops import once

import simvrt as sv
from simvrt.results.results import runs_of

FRAME = """
import simpy
{setup}
values = []
def process(env):
    for _ in range(20):
        value = {draw}
        values.append(float(value))
        yield env.timeout(1)
env = simpy.Environment()
env.process(process(env))
env.run()
"""
NUMPY, SCIPY = "import numpy as np", "from scipy import stats"
WRAPPED = f"""{NUMPY}
class Exponential:
    def __init__(self, mean, seed):
        self.mean, self.rng = mean, np.random.default_rng(seed)
    def sample(self, size=None):
        return self.rng.exponential(self.mean, size=size)
seeds = np.random.SeedSequence(1).spawn(2)
stay, other = Exponential(3, seeds[0]), Exponential(9, seeds[1])
"""


def study(script, setup, draw, runs=12, **options):
    return run(sv.adopt(script(FRAME.format(setup=setup, draw=draw)), "values"), runs, **options)


def streams(results):
    return list(runs_of(results).records[0].draws)


@pytest.mark.parametrize(
    ("setup", "draw", "mean", "name"),
    [
        ("import random as r; r.seed(1)", "r.expovariate(2)", 0.5, "value"),
        ("from random import *; seed(1)", "randint(1, 5)", 3, "value"),
        ("from random import Random; own = Random(1)", "own.gauss(4, 1)", 4, "value (own)"),
        ("import random; rng = random.SystemRandom()", "rng.random()", 0.5, "value (rng)"),
        (f"{NUMPY}; np.random.seed(1)", "np.random.rand()", 0.5, "value"),
        (NUMPY, "np.random.randn(2, 3).sum()", 0, "value"),
        (NUMPY, "np.random.randint(4)", 1.5, "value"),
        (NUMPY, "np.random.choice([1, 5], p=[0.25, 0.75])", 4, "value"),
        ("import numpy.random as npr", "npr.sample()", 0.5, "value"),
        ("from numpy import random", "random.poisson(3)", 3, "value"),
        ("from numpy.random import default_rng", "default_rng(1).gamma(2)", 2, "value (value)"),
        (f"{NUMPY}; rs = np.random.RandomState(1)", "rs.normal(2)", 2, "value (rs)"),
        (
            f"{NUMPY}; g = np.random.Generator(np.random.PCG64(1))",
            "g.beta(1, 3)",
            0.25,
            "value (g)",
        ),
        (f"{NUMPY}; g = np.random.default_rng(1).spawn(2)[1]", "g.random()", 0.5, "value (g_3)"),
        (WRAPPED, "stay.sample()", 3, "stay"),
        ("from pylab import *; seed(1); plot([1])", "exponential(2)", 2, "value"),
        (SCIPY, "stats.norm.rvs(3).round(1)", 3, "norm"),
        (SCIPY, "stats.gamma.rvs(2, scale=3, random_state=1)", 6, "gamma"),
        (SCIPY, "stats.poisson.rvs(2 + env.now)", 11.5, "poisson"),
        ("import scipy; law = scipy.stats.uniform(1, 2)", "law.rvs(1)[0]", 2, "law"),
        (SCIPY, "stats.expon(scale=2).rvs(size=3).mean()", 2, "expon"),
        (f"{SCIPY}; law = stats.rv_discrete(values=([1, 3], [0.5, 0.5]))", "law.rvs()", 2, "law"),
        (
            f"{SCIPY}; {NUMPY}; g = np.random.default_rng(1)",
            "stats.norm.rvs(1, random_state=g)",
            1,
            "norm (g)",
        ),
    ],
)
def test_a_draw_becomes_a_stream_of_the_same_law(script, setup, draw, mean, name):
    results = study(script, setup, draw)
    assert [each.partition(" (")[0] for each in streams(results)] == [f"process.{name.split()[0]}"]
    assert len(set(results.values("values"))) > 1
    assert_mean(results.values("values"), mean)
    assert "could not be made" not in str(results)


def test_antithetic_runs_mirror_each_other(script):
    results = study(script, "import random", "random.random()", 4, sampling=sv.Antithetic())
    assert results.values("values").reshape(2, 2).sum(axis=1) == pytest.approx(1)


def test_each_line_and_each_generator_has_a_stream_that_others_do_not_disturb(script):
    setup = f"""{WRAPPED}
import random
EXTRA = 0
def minutes(mean):
    return random.expovariate(1 / mean)
laws = {{name: Exponential(1, 0) for name in ("red", "blue")}}
class Patient:
    def __init__(self):
        self.age, self.weight = random.random(), random.random()
def noise():
    for _ in range(EXTRA):
        minutes(1), random.random(), other.sample()
    Patient(), [law.sample() for law in laws.values()]
"""
    draw = "noise() or minutes(2) + minutes(3) + stay.sample()"
    plain, disturbed = (study(script, setup, draw, 2, params={"EXTRA": n}) for n in (0, 3))
    assert plain.values("values").tolist() == disturbed.values("values").tolist()
    assert streams(plain) == [
        "Patient.age",
        "Patient.weight",
        "noise.law (laws.red)",
        "noise.law (laws.blue)",
        "process.value",
        "process.value_2",
        "process.stay",
    ]


def test_a_generators_name_does_not_depend_on_how_many_others_there_are(script):
    setup = f"""{WRAPPED}
N = 1
class Scenario:
    def __init__(self):
        self.doctors = [Exponential(1, 0) for _ in range(N)]
        self.gap = Exponential(2, 0)
args = Scenario()
"""
    one, two = (study(script, setup, "args.gap.sample()", 2, params={"N": n}) for n in (1, 2))
    assert streams(one) == streams(two) == ["process.gap"]


@pytest.mark.parametrize(
    ("setup", "draw", "mean", "said"),
    [
        (
            "import pandas",
            "pandas.Series([0, 2]).sample(random_state=1).iloc[0]",
            1,
            "`numpy.random`",
        ),
        (SCIPY, "stats.multivariate_normal.rvs([3, 0], random_state=1)[0]", 3, "`numpy.random`"),
        (
            f"{NUMPY}; g = np.random.default_rng(1)",
            "g.dirichlet([1, 1])[0]",
            0.5,
            "`dirichlet` (shop.py, line 7)",
        ),
        (f"{NUMPY}; np.random.seed(1)", "np.random.uniform(3, 1)", 2, "`uniform`"),
        ("import random; random.seed(1)", "random.getrandbits(3)", 3.5, "`getrandbits`"),
        (
            f"import pandas; {NUMPY}; np.random.seed(1)",
            "pandas.Series([0, 2]).sample().iloc[0]",
            1,
            "`numpy.random`",
        ),
    ],
)
def test_a_draw_that_is_not_taken_over_differs_by_run_and_is_reported(
    script, setup, draw, mean, said
):
    results = study(script, setup, draw)
    values = results.values("values")
    assert len(set(values)) > 4 and once("shop.py", "values", run=5)["values"] == values[5]
    assert_mean(values, mean)
    assert any(said in each for each in results.estimate("values").warnings)


def test_bad_arguments_raise_the_originals_own_error(script):
    text = f"""
    {NUMPY}, random, simpy
    {SCIPY}
    caught = 0
    for draw in (
        lambda: np.random.exponential(-1),
        lambda: random.sample([1], 2),
        lambda: stats.gamma.rvs(-1),
    ):
        try:
            draw()
        except ValueError as error:
            caught += type(error) is ValueError
    simpy.Environment().run()
    """
    assert once(script(text), "caught") == {"caught": 3}


def test_the_distributions_of_sim_tools_are_taken_over(script, tmp_path, monkeypatch):
    script(WRAPPED.partition("seeds =")[0], "site-packages/sim_tools.py")
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    monkeypatch.delitem(sys.modules, "sim_tools", raising=False)
    results = study(script, "import sim_tools; stay = sim_tools.Exponential(3, 1)", "stay.sample()")
    library = sys.modules.pop("sim_tools")
    assert streams(results) == ["process.stay"] and library.np is np
    assert_mean(results.values("values"), 3)


def test_a_library_keeps_its_own_randomness(script):
    resampled = "stats.bootstrap(([1, 2, 4],), np.mean, n_resamples=9, method='basic', rng=1)"
    results = study(script, f"{SCIPY}; {NUMPY}", f"{resampled}.standard_error", 1)
    expected = stats.bootstrap(([1, 2, 4],), np.mean, n_resamples=9, method="basic", rng=1)
    assert not streams(results) and results.values("values") == pytest.approx(
        expected.standard_error
    )


def test_pylabs_seed_does_nothing_whenever_pylab_was_first_imported(script, monkeypatch):
    monkeypatch.setattr("pylab.seed", lambda value: np.random.mtrand._rand.seed(value))
    results = study(script, "from pylab import *; seed(1)", "exponential(2)")
    assert "could not be made" not in str(results)
