"""The peak memory and the size of the store, for many short runs of a line of ten machines.

python benchmarks/memory.py [--runs 10000] [--until 60] [--workers 1]

The peak is that of this process since it started, as Linux and macOS report it.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

from suites import row, table

import simvrt as sv

MACHINES = 10


def flow_line(sim):
    env, flow_time = sim.env, sim.tally("flow_time")
    arrivals = sim.source("arrivals", sv.Exponential(mean=1))
    machines = [sim.resource(f"machine_{each}") for each in range(MACHINES)]
    works = [sim.source(f"work_{each}", sv.Exponential(mean=0.6)) for each in range(MACHINES)]

    def part(released):
        for machine, work in zip(machines, works, strict=True):
            with machine.request() as request:
                yield request
                yield env.timeout(work())
        flow_time.record(env.now - released)

    def release():
        while True:
            yield env.timeout(arrivals())
            env.process(part(env.now))

    env.process(release())


def peak_in_mb():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measured(step, action):
    started = time.perf_counter()
    result = action()
    row(step, f"{time.perf_counter() - started:.0f}", f"{peak_in_mb():.0f}")
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--until", type=float, default=60)
    parser.add_argument("--workers", type=int, default=1)
    flags = parser.parse_args()
    study = {"replications": flags.runs, "until": flags.until, "workers": flags.workers, "seed": 1}

    table(f"{flags.runs:,} runs", ["Step", "Seconds", "Peak so far, MB"])
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "line.db")
        results = measured("the runs", lambda: sv.run(flow_line, store=store, **study))
        size = store.stat().st_size
    estimate = measured("the default estimate", lambda: results.estimate("flow_time"))
    measured("`print(results)`", lambda: str(results))
    print(f"\nThe store takes {size / flags.runs / 1e3:.1f} kB a run.")
    print(f"The variance ratio of the flow time is {estimate.variance_ratio:.1f}.")


if __name__ == "__main__":
    main()
