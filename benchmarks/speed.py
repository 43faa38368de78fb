"""Speed and memory, as ratios measured side by side. Run it on an otherwise idle machine.

python benchmarks/speed.py [samplings | draws | twin | workers | fitting | scaling ...]
"""

import gc
import random
import statistics
import sys
import time
import tracemalloc
from functools import partial
from operator import truediv
from unittest import mock

import numpy as np
from other_models import side_by_side, station_queue
from peer_models import simpy_mm1
from timing import ratio, seconds, show

import simvrt as sv
from simvrt.models.builtin import BUILTIN
from simvrt.recording.controls.sums import ControlSums

UNTIL, WARMUP = 2200, 200


def one_run(model, until=UNTIL, warmup=WARMUP, **options):
    return partial(sv.run_one, model, run=1, seed=1, until=until, warmup=warmup, **options)


def samplings():
    independent = one_run(sv.models.mm1)
    for k, target in (16, "at most 1.1"), (1024, ""):
        latin = one_run(sv.models.mm1, sampling=sv.LatinHypercube(k))
        show(f"Latin hypercube, k={k} / independent", ratio(latin, independent), target)


def draws(n=500_000):
    def recorded(sim):
        draw = sim.source("x", sv.Exponential(rate=9.0))
        for _ in range(n):
            draw()
        return {"done": 1}

    def standard():
        for _ in range(n):
            random.expovariate(9.0)

    job = one_run(recorded, None, 0)
    show(
        "A recorded draw, controls summed / random.expovariate", ratio(job, standard), "at most 1.5"
    )
    # In a bare loop the state stands still. In a running model the controls are more work.
    with mock.patch.object(ControlSums, "add", autospec=True, side_effect=ControlSums.add) as add:
        one_run(station_queue)()
    chunks = [call.args[1:] for call in add.call_args_list]

    def fold():
        sums = ControlSums()
        for chunk in chunks:
            sums.add(*chunk)

    rows = sum(len(chunk[0]) for chunk in chunks)
    show("Summing the M/M/1's controls, per draw / the same", ratio(fold, standard) * n / rows)


def twin(customers=410_000):
    from simvrt.studies.celik import twins

    def numpy_alone():
        rng = np.random.default_rng(1)
        for _ in range(2 * customers // 16_400):
            np.log(rng.random(16_400))

    params = {"size": customers, "skip": 10_000, "arrival_rate": 9}
    for sampling in sv.Independent(), sv.Antithetic(), sv.LatinHypercube(3):
        job = one_run(twins.queue, None, 0, params=params, sampling=sampling)
        faster = customers / (9 * UNTIL) / ratio(job, partial(simpy_mm1, UNTIL))
        show(f"Bare SimPy / the M/M/1 twin, per customer, {sampling!r}", faster, "at least 200")
        show("  the twin / numpy's uniforms and one log", ratio(job, numpy_alone))


def workers():
    from simvrt.execution.workers import _close_pools

    def job(count):
        sv.run(sv.models.mm1, replications=size, until=UNTIL, seed=1, workers=count, progress=False)

    size = round(20 / min(seconds(one_run(sv.models.mm1)) for _ in range(5)))
    gains = []
    for _ in range(3):
        gains.append(truediv(*(seconds(partial(job, n), time.perf_counter) for n in (1, 2))))
        _close_pools()  # so that each job pays for starting its workers
    show("One worker / two, on a 20-second job", statistics.median(gains), "at least 1.7")


def fitting():
    for name in "mm1", "rework", "serial_line", "inventory", "clinic":
        model, until, warmup, _ = BUILTIN[name]
        shares = []
        for seed in range(5):
            started = time.process_time()
            results = sv.run(
                model,
                replications=20 if until else 100,
                until=until,
                warmup=warmup,
                seed=seed,
                workers=1,
                progress=False,
            )
            running = time.process_time() - started
            shares.append(seconds(results.summary) / running)
        show(f"Fitting all outputs / the runs, {name}", statistics.median(shares), "under 0.25")


def scaling():
    def job(model=station_queue, replications=10, until=60, **params):
        options = {"until": until, "warmup": 5, "seed": 1, "workers": 1, "progress": False}
        sv.run(model, replications=replications, params=params, **options).summary()

    def peak(work):
        gc.collect()
        tracemalloc.start()
        work()
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    few = partial(job, side_by_side, 4, 20)
    cases = {
        "run length": (partial(job, replications=3, until=1000), {"until": 10_000}),
        "replications": (job, {"replications": 100}),
        "sources and stations (3 to 30)": (partial(few, queues=3), {"queues": 30}),
        "sources and stations (30 to 300)": (partial(few, queues=30), {"queues": 300}),
    }
    for what, (usual, change) in cases.items():
        tenfold = partial(usual, **change)
        show(f"Ten times the {what}: time", ratio(tenfold, usual, repeats=1))
        show(f"Ten times the {what}: peak memory", peak(tenfold) / peak(usual))


def replays():
    cases = {"M/M/1": (1000, 9), "an overloaded M/M/1, whose queue grows to 10,000": (500, 30)}
    for name, (until, rate) in cases.items():
        run = {"run": 0, "seed": 1, "until": until, "params": {"arrival_rate": rate}}
        logged, plain = (partial(each, sv.models.mm1, **run) for each in (sv.replay, sv.run_one))
        show(f"A replay / the run, {name}", ratio(logged, plain, repeats=3))


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (samplings, draws, twin, workers, fitting, scaling, replays)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
