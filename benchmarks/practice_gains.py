"""The default method's real gain on models in practitioners' styles, at their authors' sizes.

python benchmarks/practice_gains.py [job_shop ...] [--share 0.5] [--first-seed 1] [--save FILE]

A gain is the plain mean's squared error over the default's, in repeated studies. With `--save`,
each study is added to the file at once, and the same command resumes from it: so begin a new file
when simvrt changes. `--held-out` runs the other third of the suite, and is only for publishing.
"""

import argparse
import json
import zlib
from pathlib import Path
from time import process_time
from typing import NamedTuple

import numpy as np
import practice
from joblib import Parallel, delayed
from suites import row, table

import simvrt as sv
from simvrt.results.results import runs_of

EXPERIMENTS, FEWEST = 200, 5
# The plain mean of 5g studies has a fifth of the variance of one estimate whose gain is g.
STUDIES_PER_GAIN, LARGEST_GAIN = 5, 100
UNFITTED = 2**31  # the studies from this seed on serve only for the true value
HEADER = "Model", "Output", "Mean", "Gain", "Bias, %", "Covers", "Warns", "Width", "cv", "Fit"


def estimand(results, output):
    """The `per` of the mean that the default is for, and the study's weight in the true value."""
    records = runs_of(results).records
    if not results.warmup or records[0].kinds[output] != "mean":
        return None, 1
    counts = (
        each.totals[[each.start, -1], each.outputs.index(output), 1]
        for each in (record.slices for record in records)
    )
    return "observation", float(sum(last - first for first, last in counts))


def study(name, seed):
    """Each experiment is a whole new study.

    Drawing them from a pool would save nothing, since the true value needs as many runs anyway.
    """
    author, started = practice.load(name), process_time()
    own_seed = zlib.crc32(name.encode()) << 32 | seed  # models have streams of the same name
    results = sv.run(author.model, **author.STUDY, seed=own_seed, workers=1, progress=False)
    ran, outputs = process_time(), {output: {} for output in author.MAIN}
    if seed < UNFITTED:
        for output, found in outputs.items():
            default = results.estimate(output)
            found.update(auto=default.mean, width=default.half_width, warns=bool(default.warnings))
    fit = (process_time() - ran) / (ran - started)
    for output, found in outputs.items():
        per, weight = estimand(results, output)
        found.update(plain=results.estimate(output, "plain", per=per).mean, weight=weight)
        if seed < UNFITTED:
            # With no `per`, as a user gets it: falling back on it then shows as a width of 1.
            found.update(plain_width=results.estimate(output, "plain").half_width, fit=fit)
            try:
                found["cv"] = results.estimate(output, "cv", per=per).mean
            except sv.UsageError:  # more sources than the runs can bear
                found["cv"] = None
    return name, seed, outputs


class Studies:
    """Makes each study once, and keeps it in a file if there is one."""

    def __init__(self, path):
        saved = path.read_text("utf-8").splitlines() if path and path.exists() else []
        self.path = path
        self.found = {(name, seed): outputs for name, seed, outputs in map(json.loads, saved)}

    def get(self, name, first, count):
        seeds = range(first, first + count)
        new = [delayed(study)(name, seed) for seed in seeds if (name, seed) not in self.found]
        for _, seed, outputs in Parallel(-1, return_as="generator_unordered")(new):
            self.found[name, seed] = outputs
            if self.path:
                with self.path.open("a", encoding="utf-8") as file:
                    print(json.dumps([name, seed, outputs]), file=file)
        return [self.found[name, seed] for seed in seeds]


def column(studies, output, key):
    return np.array([each[output][key] for each in studies], dtype=float)


class Errors(NamedTuple):
    each: np.ndarray
    squared: float
    bias: float
    bias_error: float
    doubt: float  # the standard error that the true value leaves in `squared`, as a share of it


def errors(estimates, plain, weights):
    """A method's errors. `plain` begins with the same studies as `estimates`, and may go on.

    The squared error is the variance, which needs no true value, plus the squared bias. The bias
    is measured against the plain mean of all runs, so no method vouches for itself. That mean's
    own error would cap every gain, so its variance is taken off the squared bias.
    """
    count, truth = len(estimates), np.average(plain, weights=weights)
    spread, bias = estimates - estimates.mean(), estimates.mean() - truth
    pulls = weights * (plain - truth) / weights.sum()
    pulls[:count] -= spread / count
    noise = pulls @ pulls * count / (count - 1)
    excess = max(0, bias**2 - noise)
    each = spread * (count / (count - 1)) ** 0.5 + np.sign(bias) * excess**0.5
    squared = np.mean(each**2)
    doubt = (2 * noise**2 + 4 * excess * noise) ** 0.5 / squared
    return Errors(each, squared, bias, noise**0.5, doubt)


class Gain(NamedTuple):
    log: float
    pulls: np.ndarray  # of each experiment on `log`
    doubt: float

    @classmethod
    def of(cls, method, plain):
        pulls = plain.each**2 / plain.squared - method.each**2 / method.squared
        return cls(np.log(plain.squared / method.squared), pulls, method.doubt)

    @classmethod
    def mean(cls, gains):
        """Of the outputs of one model, which share their experiments."""
        return cls(*(np.mean(part, axis=0) for part in zip(*gains, strict=True)))

    @property
    def variance(self):
        return self.pulls.var(ddof=1) / len(self.pulls) + self.doubt**2


def shown(log, variance):
    gain = np.exp(log)
    digits = 2 if gain < 10 else 1
    return f"{gain:.{digits}f} ± {gain * variance**0.5:.{digits}f}"


def judge(name, output, experiments, more):
    """Prints the output's row, and gives the default's gain."""
    auto, cv, width, plain_width, warns, fit = (
        column(experiments, output, key)
        for key in ("auto", "cv", "width", "plain_width", "warns", "fit")
    )
    means, weights = (column(experiments + more, output, key) for key in ("plain", "weight"))
    truth = np.average(means, weights=weights)
    plain, default = errors(means[: len(auto)], means, weights), errors(auto, means, weights)
    gain = Gain.of(default, plain)
    classical = None if np.isnan(cv).any() else Gain.of(errors(cv, means, weights), plain)
    row(
        name,
        f"`{output}`",
        f"{truth:.5g}",
        shown(gain.log, gain.variance),
        f"{100 * default.bias / truth:+.2f} ± {100 * default.bias_error / truth:.2f}",
        f"{np.mean(abs(default.each) <= width):.0%}",
        f"{warns.mean():.0%}",
        f"{width.mean() / plain_width.mean():.2f}",
        shown(classical.log, classical.variance) if classical else "refused",
        f"{np.median(fit):.2f}",  # a process's first fit also pays for imports
    )
    return gain


def measure(name, studies, first, count):
    experiments, outputs = studies.get(name, first, count), practice.load(name).MAIN
    ratio = max(
        column(experiments, output, "plain").var() / column(experiments, output, "auto").var()
        for output in outputs
    )
    needed = round(STUDIES_PER_GAIN * min(ratio, LARGEST_GAIN) * count / EXPERIMENTS)
    more = studies.get(name, UNFITTED + first, max(0, needed - count))
    return Gain.mean([judge(name, output, experiments, more) for output in outputs])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*")
    parser.add_argument("--share", type=float, default=1, help="of the usual number of studies")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--save", type=Path)
    flags = parser.parse_args()
    names = practice.HELD_OUT if flags.held_out else practice.OPEN
    count = round(EXPERIMENTS * flags.share)
    if not set(flags.models) <= set(names):
        parser.error(f"choose among {', '.join(names)}")
    if count < FEWEST:
        parser.error(f"the share must be at least {FEWEST / EXPERIMENTS}")
    if not 0 <= flags.first_seed <= UNFITTED - count:
        parser.error(f"the seeds must lie from 0 to below {UNFITTED}")
    table(f"{'Held-out' if flags.held_out else 'Open'} models, {count} studies of each", HEADER)
    studies, chosen = Studies(flags.save), dict.fromkeys(flags.models or names)
    gains = [measure(name, studies, flags.first_seed, count) for name in chosen]
    log = np.mean([gain.log for gain in gains])
    variance = np.mean([gain.variance for gain in gains]) / len(gains)
    print(f"\nThe geometric mean gain, with each model counted once, is {shown(log, variance)}.")
    print("Width is over that of the plain interval, and Fit is its time over that of the runs.")


if __name__ == "__main__":
    main()
