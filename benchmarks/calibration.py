"""Bias, coverage and variance ratio of every sampling and method, on models with known answers.

python benchmarks/calibration.py [--share 0.25]
"""

from dataclasses import replace
from functools import partial

import numpy as np
from cases import HEAVY, INVENTORY, LIGHT, Case
from suites import main, row, table

import simvrt as sv
from simvrt.teaching import two_machines
from simvrt.vrt.results import runs_of
from simvrt.vrt.runs import Runs

SIZES = 10, 20, 60
# Each with its one source that is a control under a combined method.
MODELS = {
    "M/M/1, load 0.5, 2,000 customers": (replace(LIGHT, until=440, warmup=40), "service"),
    "M/M/1, load 0.9, 4,000 customers": (replace(HEAVY, until=650), "service"),
    "(s, S) inventory, 500 weeks": (replace(INVENTORY, until=600, warmup=100, share=0.5), None),
    "two machines, one day": (
        Case(two_machines, {"makespan": 3713 / 630}, params={"rule": "shortest"}),
        None,
    ),
}
CONTROLLED = "plain", "cv", "martingale"


def techniques(case, control):
    found = {
        sv.Independent(): (*CONTROLLED, "ps", *["weighted"] * bool(case.warmup)),
        sv.Antithetic(): CONTROLLED,
        sv.LatinHypercube(2): CONTROLLED,
        sv.Descriptive(2000 if case.warmup else 10): ("plain",),
    }
    if control:
        found |= {sv.Combined(method, control): ("cv",) for method in ("I", "II")}
    return found if case.warmup else found | {sv.Sobol(2): CONTROLLED}


def cells(case, control):
    return [
        (sampling, method)
        for sampling, methods in techniques(case, control).items()
        for method in methods
    ]


def one_trial(case, control, seed):
    """Cell × experiment × (error, covers, warns). 60 runs are also three of 20, and six of 10."""
    ((output, truth),), found = case.truths.items(), []
    for sampling, methods in techniques(case, control).items():
        whole = runs_of(replace(case, sampling=sampling, runs=60).results(seed))
        parts = [
            Runs(whole.experiment, whole.records[at : at + n])
            for n in SIZES
            for at in range(0, 60, n)
        ]
        for method in methods:
            estimates = [part.estimate(output, method, 0.95) for part in parts]
            found.append(
                [(each.mean - truth, each.covers(truth), bool(each.warnings)) for each in estimates]
            )
    return found


def calibration(repeat):
    sizes = np.repeat(SIZES, [60 // n for n in SIZES])
    for name, (case, control) in MODELS.items():
        found = repeat(partial(one_trial, case, control), round(150 * case.share))
        (truth,), baseline = case.truths.values(), found[:, 0, sizes == 20, 0].var()
        table(name, ["Sampling", "Method", "Bias", "Variance ratio", *(f"{n} runs" for n in SIZES)])
        for (sampling, method), own in zip(cells(case, control), found.swapaxes(0, 1), strict=True):
            errors = own[:, sizes == 20, 0] / truth * 100
            bias = f"{errors.mean():+.2f} ± {errors.std() / errors.size**0.5:.2f}%"
            shares = (100 * own[:, sizes == n, 1:].mean(axis=(0, 1)) for n in SIZES)
            covers = (
                f"{hit:.1f}" + f" ({warned:.0f})" * bool(warned >= 10) for hit, warned in shares
            )
            variance = own[:, sizes == 20, 0].var()
            ratio = f"{baseline / variance:.1f}" if variance > 1e-20 * baseline else "∞"
            row(f"`{sampling!r}`", method, bias, ratio, *covers)


if __name__ == "__main__":
    main(__doc__, calibration)
