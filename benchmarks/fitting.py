"""How often `sv.fit` finds the right family, and what censoring does to a fitted mean.

python benchmarks/fitting.py [families censoring] [--share 0.5]
"""

from functools import partial

import numpy as np
from scipy.stats import CensoredData
from suites import main, row, table

import simvrt as sv

SAMPLES = 200
PLAIN = {
    "exponential": sv.Exponential(mean=2),
    "gamma": sv.Gamma(shape=3, scale=2),
    "lognormal": sv.Lognormal(mu=1, sigma=0.6),
}
LAWS = {
    **PLAIN,
    **{f"shifted_{name}": 10 + law for name, law in PLAIN.items()},
    "zero_inflated_gamma": sv.Mixture([0, PLAIN["gamma"]], weights=[0.2, 0.8]),
}


def sample(law, size, seed):
    return law.ppf(sv.streams.StreamManager(seed).stream("data").take(size))


def chosen(family, size, seed):
    best = next(iter(sv.fit(sample(LAWS[family], size, seed), resamples=0).candidates))
    return best == family, best.startswith(("shifted", "zero"))


def families(repeat):
    table("For 50 values and for 500", ["Data", "The right family", "A shifted or inflated one"])
    for family, law in LAWS.items():
        shares = [repeat(partial(chosen, family, size), SAMPLES).mean(axis=0) for size in (50, 500)]
        row(f"`{law!r}`", *(f"{few:.0%}, {many:.0%}" for few, many in zip(*shares, strict=True)))


def errors(family, seed):
    law = PLAIN[family]
    values, end = sample(law, 200, seed), float(law.ppf(0.7))
    seen = np.minimum(values, end)
    data = CensoredData.right_censored(seen, values > end), seen
    return [sv.fit(each, family, resamples=0).mean / law.mean - 1 for each in data]


def censoring(repeat):
    table("The bias of the mean, with 30% of 200 values cut off", ["Data", "Censored", "Ignored"])
    for family in PLAIN:
        row(family, *(f"{each:+.1%}" for each in repeat(partial(errors, family), SAMPLES).mean(0)))


if __name__ == "__main__":
    main(__doc__, families, censoring)
