"""The coverage of intervals from runs that stopped at a precision.

python benchmarks/precision.py [--share 0.25]
"""

from functools import partial

from other_models import station_queue
from suites import main, row, table

import simvrt as sv


def normal(sim):
    return {"y": sim.source("y", sv.Normal(mean=0, sd=1))()}


def stopped(model, truth, precision, options, seed):
    results = sv.run(model, replications=5000, seed=seed, precision=precision, workers=1, **options)
    estimate = results.estimate(precision.output, precision.method)
    return results.replications, estimate.covers(truth)


LIGHT = {"until": 110, "warmup": 10, "params": {"arrival_rate": 5}}


def plain(size):
    return normal, 0, sv.Precision("y", absolute=size, method="plain"), {}


def queue(share):
    return station_queue, 0.2, sv.Precision("time_in_system", relative=share), LIGHT


# A stopping rule does most harm where it needs a little more than a look gives: 20 runs, or 10
# with a margin of 2. Each case has its number of experiments.
CASES = {
    "normal output, plain, ±0.4": (plain(0.4), 4000),
    "normal output, plain, ±0.3": (plain(0.3), 4000),
    "M/M/1 at load 0.5, 500 customers, auto, ±3%": (queue(0.03), 1000),
    "the same, ±0.8%": (queue(0.008), 500),
}


def stopping(repeat):
    table("stopping", ["Case", "Experiments", "Mean runs", "Covers"])
    for name, (case, experiments) in CASES.items():
        found = repeat(partial(stopped, *case), experiments)
        runs, covered = found.mean(axis=0)
        row(name, len(found), f"{runs:.0f}", f"{100 * covered:.1f}%")


if __name__ == "__main__":
    main(__doc__, stopping)
