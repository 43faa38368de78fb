"""The coverage of intervals from runs that stopped at a precision.

python benchmarks/precision.py [experiments]
"""

import sys

import numpy as np
from joblib import Parallel, delayed
from other_models import station_queue

import simvrt as sv


def normal(sim):
    return {"y": sim.source("y", sv.Normal(mean=0, sd=1))()}


def stopped(seed, model, truth, precision, options):
    results = sv.run(model, replications=5000, seed=seed, precision=precision, workers=1, **options)
    estimate = results.estimate(precision.output, precision.method)
    return results.replications, estimate.covers(truth)


# A stopping rule does most harm where it needs a little more than its first step of 20 runs.
CASES = {
    "normal output, plain, ±0.4": (normal, 0, sv.Precision("y", absolute=0.4, method="plain"), {}),
    "normal output, plain, ±0.3": (normal, 0, sv.Precision("y", absolute=0.3, method="plain"), {}),
    "M/M/1 at load 0.5, 500 customers, auto, ±0.4%": (
        station_queue,
        0.2,
        sv.Precision("time_in_system", relative=0.004),
        {"until": 110, "warmup": 10, "params": {"arrival_rate": 5}},
    ),
}

if __name__ == "__main__":
    experiments = int(sys.argv[1]) if sys.argv[1:] else 1000
    print("| Case | Experiments | Mean runs | Covers |\n|---|--:|--:|--:|")
    for name, case in CASES.items():
        found = Parallel(-1)(delayed(stopped)(seed, *case) for seed in range(1, experiments + 1))
        runs, covered = np.mean(found, axis=0)
        print(f"| {name} | {experiments} | {runs:.0f} | {100 * covered:.1f}% |", flush=True)
