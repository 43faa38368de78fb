"""Coverage and gain of the estimates by class and by period, and of percentiles and ratios.

python benchmarks/outputs.py [SUITE ...] [--share 0.5]

The suites are classes, periods, percentiles, ratios, differences and untidy; and pools and laws,
for the outputs of stores and for inputs that are shifted or mixed.

It fails if the intervals that come without a warning clearly cover under 93%. simvrt was developed
on seeds below 100,000, so give --first-seed 100000 for figures to publish.
"""

import runpy
import sys
from functools import partial
from pathlib import Path

import numpy as np
import planning
from suites import main, row, table

import simvrt as sv

STUDIES = 300
HEADER = "Estimate", "Runs", "Covers", "Warned", "Unwarned cover", "Plain covers", "Gain"
EXAMPLES = Path(__file__).parents[1] / "examples"
failures = []


def judged(study, truths, seed):
    """Name × (covers, warns, plain covers, squared error, the plain one's); NaN where refused."""
    estimate, verdicts = study(seed), []
    for name, truth in truths.items():
        try:
            found, plain = estimate(name), estimate(name, method="plain")
        except sv.UsageError:
            verdicts.append([np.nan] * 5)
            continue
        errors = (found.mean - truth) ** 2, (plain.mean - truth) ** 2
        verdicts.append([found.covers(truth), bool(found.warnings), plain.covers(truth), *errors])
    return verdicts


def one(model, runs, seed, **settings):
    return sv.run(model, replications=runs, seed=seed, workers=1, **settings).estimate


def pair(model, runs, seed, *, other, **settings):
    scenarios = {"a": other, "b": {}}
    found = sv.compare(model, scenarios, replications=runs, seed=seed, workers=1, **settings)
    return partial(found.difference, a="a", b="b")


def measure(repeat, label, model, sizes, truths, kind=one, studies=STUDIES, **settings):
    """A row for each size and name. The periods of one output share a row."""
    rows = [
        name.rpartition(",")[0] + ", each)" if name.startswith("period") else name
        for name in truths
    ]
    for runs in sizes:
        found = repeat(partial(judged, partial(kind, model, runs, **settings), truths), studies)
        for name in dict.fromkeys(rows):
            show(f"{label}: `{name}`", runs, found[:, [each == name for each in rows]])


def show(label, runs, verdicts):
    """`verdicts` is study × estimate × as in `judged`."""
    covers, warns, plain = np.moveaxis(verdicts[..., :3], -1, 0)
    silent = warns == 0
    unwarned = "none"
    if silent.any():
        share = covers[silent].mean()
        error = np.linalg.norm(np.where(silent, covers - share, 0).sum(axis=1)) / silent.sum()
        unwarned = f"{100 * share:.1f} ± {100 * error:.1f}"
        if share + 2 * error < 0.93:
            failures.append(f"{label}, {runs} runs")
    squares, plain_squares = np.nanmean(verdicts[..., 3:], axis=0).T
    gain = np.median(plain_squares[squares > 0] / squares[squares > 0]) if squares.any() else 1
    shares = [f"{100 * np.nanmean(each):.1f}" for each in (covers, warns, plain)]
    row(label, runs, *shares[:2], unwarned, shares[2], f"{gain:.1f}")


def by_period(output, values, width=1):
    return {f"period({output}, {hour * width})": each for hour, each in enumerate(values)}


def classes(repeat):
    table("A class of 1 in 200, which some runs lack", HEADER)
    truths = {"wait[urgent]": planning.cobham()["wait[urgent]"]}
    measure(repeat, "clinic", planning.clinic, [10, 40], truths, until=460, warmup=60)


def periods(repeat):
    table("By period", HEADER)
    beds = [planning.ward_mean(start, start + 1) for start in range(12)]
    truths = by_period("beds.in_service", beds) | by_period("admitted", [6] * 12)
    measure(repeat, "ward", planning.ward, [10, 40], truths, studies=150, until=12, period=1)
    truths = by_period("clerks.queue_length", planning.shop_queues())
    for label, days in ("shop, 1 day", 1), ("shop, 16 days", 16):
        window = {"until": 24 * (days + 2), "warmup": 48, "period": 1}
        measure(repeat, label, planning.shop, [10, 40], truths, studies=150, **window)


def percentiles(repeat):
    table("M/M/1 at a load of 0.8, with 32,000 customers in all", HEADER)
    for runs in 1, 10, 40:
        window = {"until": 200 + 40_000 / runs, "warmup": 200}
        measure(repeat, "queue", planning.queue, [runs], planning.queue_truths(), **window)


def ratios(repeat):
    table("The wait of a customer, on a short day", HEADER)
    params = {"rates": (1.0, 2.4, 1.6), "repeats": False}
    names = "ratio(waiting, customers)", "per_observation(clerks.wait)"
    truths = dict.fromkeys(names, planning.shop_wait(params["rates"]))
    measure(repeat, "shop", planning.shop, [20, 100], truths, studies=600, params=params)


def differences(repeat):
    table("Differences, with common random numbers", HEADER)
    busy, calm = planning.queue_truths(0.8), planning.queue_truths(0.7)
    truths = {name: calm[name] - busy[name] for name in busy}
    settings = {"other": {"load": 0.7}, "until": 2200, "warmup": 200}
    measure(repeat, "queue", planning.queue, [20], truths, pair, 200, **settings)
    truths = {
        "wait[urgent]": planning.cobham(0.5)["wait[urgent]"] - planning.cobham()["wait[urgent]"]
    }
    settings = {"other": {"load": 0.5}, "until": 460, "warmup": 60}
    measure(repeat, "clinic", planning.clinic, [20], truths, pair, 200, **settings)
    rates = tuple(0.9 * rate for rate in planning.shop.__defaults__[0])
    changes = np.subtract(planning.shop_queues(rates), planning.shop_queues())
    settings = {"other": {"rates": rates}, "until": 240, "warmup": 48, "period": 1}
    truths = by_period("clerks.queue_length", changes)
    measure(repeat, "shop, 8 days", planning.shop, [20], truths, pair, 100, **settings)


def pools(repeat):
    table("Four beds in a store", HEADER)
    window = {"until": 550, "warmup": 50}
    free, queued = planning.pool_means()
    truths = {"beds.level": free, "beds.wait": queued / 3.2}  # by Little's law
    measure(repeat, "all wait", planning.pool, [20], truths, **window)
    params = {"rate": 4.4, "patience": 0.5}
    queued = planning.pool_means(**params)[1]
    truths = {"beds.queue_length": queued, "beds.withdrawn": 500 * queued / params["patience"]}
    measure(repeat, "some give up", planning.pool, [20], truths, params=params, **window)


def laws(repeat):
    table("M/G/1 at a load of 0.7", HEADER)
    shifted = 0.4 + sv.Exponential(mean=0.6)
    cases = {  # each with the mean of its square; the mean is 1
        "shifted": (shifted, 1.36),
        "half are 0": (sv.Mixture([0, 2 * shifted]), 2.72),
        "two exponentials": (
            sv.Mixture([sv.Exponential(mean=0.5), sv.Exponential(mean=3)], [0.8, 0.2]),
            4,
        ),
    }
    for label, (law, mean_square) in cases.items():
        truths = {"desk.wait": planning.pollaczek_khinchine(0.7, 1, mean_square)}
        settings = {"params": {"law": law, "rate": 0.7}, "until": 2300, "warmup": 300}
        measure(repeat, label, planning.one_server, [20], truths, **settings)


def untidy(repeat):
    """These have no exact answers, so a far larger study stands in for them."""
    table("Examples, against a study of 100 times the runs", HEADER)
    cases = [
        ("emergency_department.py", "department", "wait", "doctors", 1440, 5 * 1440, 60),
        ("urgent_care.py", "model", "stay", "doctors", 1440, 5 * 1440, 60),
    ]
    for file, function, tally, resource, warmup, until, period in cases:
        model = runpy.run_path(str(EXAMPLES / file))[function]
        window = {"until": until, "warmup": warmup, "period": period}
        large = sv.run(model, replications=2000, seed=0, **window)
        names = [f"quantile({tally}, 0.9)", f"ratio({resource}.wait, {tally})"]
        names += [f"period({tally}, {start:g})" for start in large.over_time(tally, "plain")]
        truths = {name: large.estimate(name).mean for name in names}
        measure(repeat, file.removesuffix(".py"), model, [20], truths, studies=200, **window)


if __name__ == "__main__":
    main(__doc__, classes, periods, percentiles, ratios, differences, pools, laws, untidy)
    sys.exit("\n".join(["These cover too seldom:", *failures]) if failures else 0)
