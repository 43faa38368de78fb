"""The command line and the Markdown tables that the statistical benchmarks share."""

import argparse

import numpy as np
from joblib import Parallel, delayed


def table(title, header):
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main(description, *suites):
    """Each suite is given `repeat(trial, count)`, which stacks `trial(seed)` over so many seeds."""
    named = {each.__name__: each for each in suites}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("suites", nargs="*", default=list(named))
    parser.add_argument("--share", type=float, default=1, help="of the usual number of trials")
    parser.add_argument("--first-seed", type=int, default=1)
    flags = parser.parse_args()

    def repeat(trial, count):
        seeds = range(flags.first_seed, flags.first_seed + round(count * flags.share))
        return np.array(Parallel(-1)(delayed(trial)(seed) for seed in seeds), dtype=float)

    for suite in flags.suites:
        named[suite](repeat)
