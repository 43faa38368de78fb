"""The default's gain on untidy forms of a model, beside that on its tidy form.

python benchmarks/cliffs.py [forms ...] [--share 0.5] [--first-seed 1]

A gain is the variance of the runs over that of the corrected runs, each of which was corrected by a
fit that did not see it. Each untidy form should keep at least half of the tidy form's gain.
"""

from functools import partial

import numpy as np
from suites import main, row, table

import simvrt as sv
from simvrt.results.results import runs_of
from simvrt.vrt.estimator import Estimator

RATES = sv.Schedule([0.5, 0.9, 0.7], step=8, cycle=True)
MEANS, REWORK = (0.8, 0.6, 2.0), 0.25


def tidy(sim):
    """Gives the gap, whether it brings a job, a time at each of three desks, and the branch."""
    times = [sim.source(f"time {n}", sv.Exponential(mean=mean)) for n, mean in enumerate(MEANS)]
    branch = sim.source("rework", sv.Bernoulli(p=REWORK))
    return {
        "gap": sim.arrivals("gap", RATES),
        "comes": lambda: True,
        "times": times,
        "branch": branch,
    }


def one_stream(sim):
    rng = sim.rng("times")
    return {"times": [partial(rng.exponential, mean) for mean in MEANS]}


def on_a_uniform(sim):
    random = sim.random("chance")
    return {"branch": lambda: random.random() < REWORK}


def thinning(sim):
    top, gaps, chance = max(RATES.values), sim.random("candidates"), sim.random("thinning")
    return {
        "gap": partial(gaps.expovariate, top),
        "comes": lambda: chance.random() < RATES(sim.env.now) / top,
    }


def idle(sim):
    for n in range(50):
        sim.level(f"idle {n}", initial=n)
        sim.source(f"unused {n}", sv.Exponential(mean=1))
    return {}


def shop(sim, form=None, rare=False):
    env, parts = sim.env, form(sim) if form else {}
    parts = tidy(sim) | parts
    desks = [sim.resource(f"desk {n}") for n in range(len(MEANS))]
    stay, stays = sim.tally("stay"), []
    visit = sim.source("visit", sv.Lognormal(mean=1, sd=5))

    def job():
        start = env.now
        for n in range(3 if parts["branch"]() else 2):
            with desks[n].request() as turn:
                yield turn
                yield env.timeout(parts["times"][n]())
        stay.record(env.now - start)
        if env.now >= sim.warmup:
            stays.append(env.now - start)

    def door():
        while True:
            yield env.timeout(parts["gap"]())
            if parts["comes"]():
                env.process(job())

    def inspector():
        while True:
            yield env.timeout(sim.until / 2 + visit())

    env.process(door())
    if rare:
        env.process(inspector())
    sim.output("mean_of_a_list", lambda: np.mean(stays))


FORMS = {
    "tidy": ({}, "stay"),
    "50 idle monitors and unused sources, made first": ({"form": idle}, "stay"),
    "a rare and skewed source besides": ({"rare": True}, "stay"),
    "one stream for all three desks": ({"form": one_stream}, "stay"),
    "a branch on a uniform": ({"form": on_a_uniform}, "stay"),
    "thinning": ({"form": thinning}, "stay"),
    "the mean of a list, at the end": ({}, "mean_of_a_list"),
}
STUDIES = {"until": 504, "warmup": 24}, {"until": 12_240, "warmup": 240}


def variances(params, output, window, seed):
    results = sv.run(shop, replications=20, seed=seed, params=params, workers=1, **window)
    estimator = Estimator(runs_of(results))
    runs = estimator.measures[output].corrected(estimator.martingales)
    return runs.before.var(), runs.after.var()


def forms(repeat):
    table("Gains from 20 runs", ["Form", "340 jobs a run", "8,400 jobs a run"])
    for name, (params, output) in FORMS.items():
        cells = []
        for window in STUDIES:
            found = repeat(partial(variances, params, output, window), 20)
            gain = np.divide(*found.mean(axis=0))
            error = gain * np.std(found / found.mean(axis=0) @ [1, -1]) / np.sqrt(len(found))
            cells.append(f"{gain:.1f} ± {error:.1f}")
        row(name, *cells)


if __name__ == "__main__":
    main(__doc__, forms)
