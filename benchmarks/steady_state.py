"""The coverage of steady-state intervals, over independent trials, and their speed.

python benchmarks/steady_state.py [series | methods | cuts | one_run | speed ...]
"""

import timeit
from dataclasses import replace
from functools import partial

import numpy as np
from cases import HEAVY, INVENTORY, LIGHT, LINE, OTHERS, REWORK
from scipy import signal, stats
from suites import main, row, table

from simvrt import analysis

LENGTH = 200_000


def waits(rng, load, n=LENGTH, first=0.0):
    """M/M/1 with service rate 1, by Lindley's recursion."""
    walk = np.append(0, (rng.exponential(1, n - 1) - rng.exponential(1 / load, n - 1)).cumsum())
    return walk - np.minimum(np.minimum.accumulate(walk), -first)


def autoregression(rng, n=LENGTH):
    return signal.lfilter([1], [1, -0.99], rng.normal(size=n))


def wait_quantile(load, q):
    return np.log(load / (1 - q)) / (1 - load)


HALF, BUSY = partial(waits, load=0.5), partial(waits, load=0.9)

# Each is a series, a quantile or None, and the true value.
SERIES = {
    "M/M/1 at 0.5, empty": (HALF, None, 1),
    "M/M/1 at 0.5, first wait 1,000": (partial(HALF, first=1000), None, 1),
    "M/M/1 at 0.9, empty": (BUSY, None, 9),
    "M/M/1 at 0.9, first wait 100": (partial(BUSY, first=100), None, 9),
    "M/M/1 at 0.9, first wait 1,000": (partial(BUSY, first=1000), None, 9),
    "AR(1) at 0.99": (autoregression, None, 0),
    "M/M/1 at 0.5, quantile 0.99": (HALF, 0.99, wait_quantile(0.5, 0.99)),
    "M/M/1 at 0.9, quantile 0.9": (BUSY, 0.9, wait_quantile(0.9, 0.9)),
    "M/M/1 at 0.9, quantile 0.99": (BUSY, 0.99, wait_quantile(0.9, 0.99)),
    "AR(1) at 0.99, quantile 0.9": (autoregression, 0.9, stats.norm.ppf(0.9) / np.sqrt(0.0199)),
    "M/M/1 at 0.9, only 20,000": (partial(BUSY, n=20_000), None, 9),
    "M/M/1 at 0.9, only 2,000": (partial(BUSY, n=2000), None, 9),
}

METHODS = {
    "`steady_state`": analysis.steady_state,
    "`steady_state`, unchecked MSER-5": partial(analysis.steady_state, warmup="mser"),
    "20 batch means": analysis.batch_means,
    "overlapping batch means": partial(analysis.batch_means, overlapping=True),
    "regenerative": analysis.regenerative,
    "Law and Carson, to ±15%": lambda x: analysis.law_carson(x, 0.15).estimate,
    "Mejía, to ±15%": lambda x: analysis.mejia_batches(x, 10_000, 0.15).estimate,
}

CUT_CASES = {"M/M/1, load 0.9": HEAVY, "rework network": REWORK, "serial line": LINE}

ONE_RUN = {
    "M/M/1, load 0.9, 200,000 customers": replace(HEAVY, until=22_400),
    "M/M/1, load 0.9, 20,000 customers": replace(HEAVY, until=2400),
    "M/M/1, load 0.9, 4,000 customers": replace(HEAVY, until=650),
    "M/M/1, load 0.5, 50,000 customers": replace(LIGHT, until=10_200),
    "rework network, 50,000 jobs": replace(REWORK, until=50_500),
    "serial line, 30,000 parts": replace(LINE, until=31_700),
    "inventory, 20,000 weeks": replace(INVENTORY, until=21_000, share=0.4),
    "reneging, 10,000 calls": replace(OTHERS["reneging"], until=2020, share=0.4),
    "closed repair shop": replace(OTHERS["closed repair shop"], until=10_100, share=0.4),
}


def score(estimate, truth):
    return estimate.mean - truth, estimate.half_width, bool(estimate.warnings)


def summarize(scores):
    """From trial × (error, half-width, warned): coverage, mean half-width and share warned."""
    errors, widths, warned = np.transpose(scores)
    covers = (np.abs(errors) <= widths).mean()
    return f"{100 * covers:.1f}%", f"{widths.mean():.3g}", f"{100 * warned.mean():.0f}%"


def one_series(make, method, truth, seed):
    return score(method(make(np.random.default_rng(seed))), truth)


def series(repeat):
    table("series", ["Series", "Covers", "Half-width", "Warns"])
    for name, (make, q, truth) in SERIES.items():
        method = partial(analysis.steady_state, quantile=q)
        row(name, *summarize(repeat(partial(one_series, make, method, truth), 2000)))


def methods(repeat):
    table("methods", ["Method", "Covers", "Half-width", "Warns"])
    for name, method in METHODS.items():
        row(name, *summarize(repeat(partial(one_series, BUSY, method, 9), 2000)))


def one_cut(case, seed):
    """Cut × method × score, with the share of the runs that was deleted in place of a warning."""
    (output, truth), *_ = case.truths.items()
    results = replace(case, warmup=0).results(seed)
    cut = [results.with_warmup(each) for each in (0, case.warmup, "mser", "auto")]
    return [
        [
            (*score(each.estimate(output, m), truth)[:2], each.warmup / case.until)
            for m in ("plain", "auto")
        ]
        for each in cut
    ]


def cuts(repeat):
    table(
        "cuts",
        ["Model", "Warm-up", "Deleted", "Plain covers", "Martingale covers", "Its half-width"],
    )
    for name, case in CUT_CASES.items():
        found = repeat(partial(one_cut, case), 400)
        for index, rule in enumerate(["none", "fixed", '`"mser"`', '`"auto"`']):
            plain, controlled = (summarize(found[:, index, method]) for method in range(2))
            row(name, rule, plain[2], plain[0], *controlled[:2])


def one_long_run(case, seed):
    (output, truth), *_ = case.truths.items()
    results = replace(case, runs=1).results(seed)
    return [score(results.estimate(output, method), truth) for method in ("plain", "cv", "auto")]


def one_run(repeat):
    header = ["Model", "Trials", "Plain covers", "cv covers", "auto covers", "Error ratio", "Warns"]
    table("one_run", header)
    for name, case in ONE_RUN.items():
        found = repeat(partial(one_long_run, case), round(500 * case.share))
        plain, cv, auto = (summarize(found[:, method]) for method in range(3))
        squares = (found[:, :, 0] ** 2).mean(axis=0)
        row(name, len(found), plain[0], cv[0], auto[0], f"{squares[0] / squares[2]:.1f}", auto[2])


def speed(_):
    x = BUSY(np.random.default_rng(1), n=10_000_000)

    def seconds(function, *arguments, **options):
        return min(timeit.repeat(partial(function, *arguments, **options), number=1, repeat=3))

    table("speed", ["`steady_state` on 10 million", "Seconds", "Over 1 million", "Over a sort"])
    for name, q in ("mean", None), ("quantile", 0.9):
        whole, tenth = (seconds(analysis.steady_state, x[:n], quantile=q) for n in (None, 10**6))
        row(name, f"{whole:.2f}", f"{whole / tenth:.1f}", f"{whole / seconds(np.sort, x):.1f}")


if __name__ == "__main__":
    main(__doc__, series, methods, cuts, one_run, speed)
