"""simvrt beside bare SimPy, Ciw and cimba, on one core. It needs the `benchmarks` extra.

python benchmarks/peers.py [speed | coverage | memory]
"""

import multiprocessing
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import peer_models
from other_models import station_queue
from suites import main, row, table

import simvrt as sv

TIME = "time_in_system"
# The arrival rate, the true mean, the warm-up, and the length of a timed run.
SYSTEMS = {"mm1": (9, 1.0, 200, 2200), "rework": (1, 13.8761, 500, 5500)}
WARMUPS_PER_RUN = 5  # when simvrt runs to a precision
MODELS = {
    "mm1": {"simvrt": sv.models.mm1, "simvrt, with `sim.station`": station_queue},
    "rework": {"simvrt": sv.models.rework},
}


def in_simvrt(model, until):
    return sv.run_one(model, run=0, seed=1, until=until)[TIME]


def in_cimba(kind, until):
    import peer_cimba

    return peer_cimba.run(kind, until)


def tools(system):
    prefix = "Queue" if system == "mm1" else "Network"
    return {
        **{name: partial(in_simvrt, model) for name, model in MODELS[system].items()},
        "bare SimPy": getattr(peer_models, f"simpy_{system}"),
        "Ciw": getattr(peer_models, f"ciw_{system}"),
        "cimba, a process per customer": partial(in_cimba, f"{prefix}ByCustomer"),
        "cimba, a process per server": partial(in_cimba, f"{prefix}ByServer"),
    }


def timed(job):
    started = time.perf_counter()
    return job(), time.perf_counter() - started


def length_for_one_percent(system):
    """Of one plain run, the cheapest way for the other tools. Its variance is the same in all."""
    import twins

    _, truth, warmup, until = SYSTEMS[system]
    twin = twins.mm1(9) if system == "mm1" else twins.REWORK
    edges = np.array([0.0, warmup, 5 * until])
    totals = np.array(
        [twin.simulate(1, run, edges[-1], edges, journal=False)[-1] for run in range(1500)]
    )
    means = np.divide(*(totals[:, 2, 0] - totals[:, 1, 0]).T)
    return warmup + (edges[-1] - warmup) * (1.96 * means.std() / (0.01 * truth)) ** 2, means.std()


def to_one_percent(system, model, until, seed):
    _, truth, warmup, _ = SYSTEMS[system]
    settings = {
        "until": until,
        "warmup": warmup,
        "seed": seed,
        "precision": {TIME: 0.01},
        "workers": 1,
    }
    found, seconds = timed(lambda: sv.run(model, replications=1000, **settings).estimate(TIME))
    return seconds, found.covers(truth)


def speed(_):
    for system in SYSTEMS:  # compiles; and cimba fails to, once numba has compiled anything else
        for job in tools(system).values():
            job(100)
    for system, (rate, truth, warmup, until) in SYSTEMS.items():
        (length, sd), jobs = length_for_one_percent(system), tools(system)
        for name, job in jobs.items():
            assert abs(job(5 * until) - truth) < 4 * sd, f"{name} does not simulate {system}"
        rounds = [[timed(partial(job, 2 * until))[1] for job in jobs.values()] for _ in range(7)]
        paces = dict(zip(jobs, np.median(rounds, axis=0) / (2 * until), strict=True))
        models, short = MODELS[system], WARMUPS_PER_RUN * warmup
        seconds = {name: pace * length for name, pace in paces.items()}
        for name, model in models.items():
            seconds[name] = statistics.fmean(
                to_one_percent(system, model, short, seed)[0] for seed in range(5)
            )
        seconds[f"simvrt, with runs to {until:,}"] = to_one_percent(
            system, models["simvrt"], until, 1
        )[0]
        table(system, ["Tool", "µs per customer", "Seconds to ±1%", "Over simvrt's"])
        for name, time_taken in seconds.items():
            pace = f"{1e6 * paces[name] / rate:.2f}" if name in paces else ""
            row(name, pace, f"{time_taken:.3g}", f"{time_taken / seconds['simvrt']:.3g}")


def coverage(repeat):
    """Of the intervals whose time `speed` gives."""
    table("coverage", ["System", "Experiments", "Covers"])
    for system, experiments in ("mm1", 600), ("rework", 150):
        quickest, until = [*MODELS[system].values()][-1], WARMUPS_PER_RUN * SYSTEMS[system][2]
        found = repeat(partial(to_one_percent, system, quickest, until), experiments)
        row(system, len(found), f"{100 * found[:, 1].mean():.1f}%")


def peak(job, until):
    """In MB, on Linux. getrusage would count the peak of the parent too."""
    job(until)
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def memory(_):
    """Each in a new process, so the figures include Python and the imports."""
    table("memory", ["Tool, on M/M/1", "MB at 20,000 customers", "At 200,000"])
    context = multiprocessing.get_context("spawn")
    for name, job in tools("mm1").items():
        with ProcessPoolExecutor(1, context) as pool:
            row(
                name, *(f"{pool.submit(peak, job, until).result():.0f}" for until in (2200, 22_000))
            )


if __name__ == "__main__":
    main(__doc__, speed, coverage, memory)
