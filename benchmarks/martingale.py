"""What method="auto" gains, and how often it covers, over independent repeated experiments.

python benchmarks/martingale.py [main | grouped | long | others | hard | reference ...]
"""

import argparse
import time

import numpy as np
import twins
from cases import SUITES
from joblib import Parallel, delayed

import simvrt as sv
from simvrt.vrt.runs import Runs

HEADER = (
    "| Model | Output | Runs | Experiments | Error ratio | Per second | Width | Covers "
    "| Plain covers |"
)


def one_experiment(case, seed):
    """Per output and method: the mean and the half-width."""
    results, found = case.results(seed), []
    for output in case.truths:
        for method in "plain", "auto":
            estimate = results.estimate(output, method)
            found.append((estimate.mean, estimate.half_width))
    return np.reshape(found, (-1, 2, 2))


def time_left_for_runs(case):
    """The share of an experiment's time that is not fitting, on the SimPy model itself."""
    experiment = case.experiment(0)
    started = time.process_time()
    results = sv.Results(Runs(experiment, [experiment.run(run) for run in range(case.runs)]))
    running = time.process_time() - started
    results.estimate(next(iter(case.truths)))
    return running / (time.process_time() - started)


def report(name, case, experiments, pool):
    if case.twin:
        case.twin.check(case.experiment(0))
    share = time_left_for_runs(case)
    found = np.array(
        pool(delayed(one_experiment)(case, seed) for seed in range(1, experiments + 1))
    )
    for (output, truth), table in zip(case.truths.items(), found.swapaxes(0, 1), strict=True):
        means, widths = table[..., 0], table[..., 1]
        errors = means - (means[:, 0].mean() if truth is None else truth)
        squares = errors**2
        ratio = squares[:, 0].mean() / squares[:, 1].mean()
        noise = ratio * np.std(squares / squares.mean(axis=0) @ [1, -1]) / np.sqrt(experiments)
        plain, covered = 100 * (np.abs(errors) <= widths).mean(axis=0)
        places = 0 if noise > 3 else 1 if noise > 0.3 else 2
        print(
            f"| {name} | `{output}` | {case.runs} | {experiments} "
            f"| {ratio:.{places}f} ± {noise:.{places}f} | {ratio * share:.{places}f} "
            f"| {widths[:, 1].mean() / widths[:, 0].mean():.2f} | {covered:.1f}% | {plain:.1f}% |",
            flush=True,
        )


def long_run(twin, run, until=1_000_000):
    totals = twin.simulate(0, run, until, np.array([0.0, 2000, until]), journal=False)[-1]
    total, weight = (totals[2] - totals[1]).T
    return total / weight


def reference(pool):
    for twin, runs in (twins.REWORK, 400), (twins.LINE, 200):
        table = np.array(pool(delayed(long_run)(twin, run) for run in range(runs)))
        for output, values in zip(twin.outputs, table.T, strict=True):
            print(output, sv.analysis.t_interval(values), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", default=list(SUITES))
    parser.add_argument("--experiments", type=int)
    parser.add_argument("--workers", type=int, default=-1)
    flags = parser.parse_args()
    with Parallel(flags.workers) as pool:
        for suite in flags.suites:
            if suite == "reference":
                reference(pool)
                continue
            cases, usual = SUITES[suite]
            print(f"\n{suite}\n\n{HEADER}\n|---|---|{'--:|' * 7}", flush=True)
            for name, case in cases.items():
                report(name, case, round((flags.experiments or usual) * case.share), pool)
