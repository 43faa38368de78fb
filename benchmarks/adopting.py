"""What adopting a plain script costs and gains, and whether it leaves the script's means alone.

python benchmarks/adopting.py speed
python benchmarks/adopting.py gains [--studies 8] [--first-seed 1]
python benchmarks/adopting.py scripts TARGET ... [--runs 40]

A TARGET is FILE.py, to which `@NAME` may add a variable to compare. If the script is told to name a
function, that one is taken. `=CALL` gives the call that makes a run, for the script's plain runs.
"""

import argparse
import contextlib
import io
import multiprocessing
import os
import random
import re
import runpy
import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

import matplotlib
import numpy as np
import practice
import simpy
import unported
from joblib import Parallel, delayed
from scipy import stats
from suites import row, table
from timing import ratio, show

import simvrt as sv
from simvrt.results.results import runs_of
from simvrt.vrt.estimator import Estimator

QUEUE = """
import random, simpy
waits = []
def customer(env, till):
    arrived = env.now
    with till.request() as turn:
        yield turn
        waits.append(env.now - arrived)
        yield env.timeout(random.expovariate(10))
def door(env, till):
    while True:
        yield env.timeout(random.expovariate(9))
        env.process(customer(env, till))
def one_run():
    env = simpy.Environment()
    env.process(door(env, simpy.Resource(env)))
    env.run(until={customers} / 9)
    return sum(waits) / len(waits)
"""


def written(folder, name, text):
    path = Path(folder, f"{name}.py")
    path.write_text(text, "utf-8")
    return path


def speed(_):
    texts = {f"M/M/1, {n:,} customers": QUEUE.format(customers=n) for n in (200, 2000, 20_000)}
    texts |= {name: unported.text_of(practice.load(name)) for name in practice.OPEN}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts.items():
            model, code = (
                sv.adopt(f"{written(folder, 'm', text)}:one_run"),
                compile(text, "m", "exec"),
            )

            def alone(code=code):
                for _ in range(20):
                    exec(code, space := {"__name__": "__main__"})
                    space["one_run"]()

            def adopted(model=model):
                sv.run(model, replications=20, seed=1, workers=1)

            show(f"{name}: adopted / alone", ratio(adopted, alone, repeats=3))


def variances(model, study, outputs, seed):
    """Output × (before, after), by runs that their fit has not seen."""
    estimator = Estimator(runs_of(sv.run(model, **study, seed=seed, workers=1)))
    found = (estimator.measures[each].corrected(estimator.martingales) for each in outputs)
    return [[each.before.var(), each.after.var()] for each in found]


def both_gains(name, seeds):
    author = practice.load(name)
    outputs = [each for each in author.MAIN if "." not in each]  # the others have other names
    with tempfile.TemporaryDirectory() as folder:
        adopted = sv.adopt(f"{written(folder, name, unported.text_of(author))}:one_run")
        forms = (
            (author.model, author.STUDY),
            (adopted, {"replications": author.STUDY["replications"]}),
        )
        sums = [
            np.sum([variances(*each, outputs, seed) for seed in seeds], axis=0) for each in forms
        ]
    return [stats.gmean(each[:, 0] / each[:, 1]) for each in sums]


def gains(flags):
    seeds = range(flags.first_seed, flags.first_seed + flags.studies)
    table(f"Gains from {flags.studies} studies of each", ["Model", "Ported", "Adopted", "Share"])
    logs, jobs = [], (delayed(both_gains)(name, seeds) for name in practice.OPEN)
    for name, found in zip(practice.OPEN, Parallel(-1, return_as="generator")(jobs), strict=True):
        logs.append(np.log(found[1] / found[0]))
        row(name, f"{found[0]:.1f}", f"{found[1]:.1f}", f"{found[1] / found[0]:.0%}")
    share = np.exp(np.mean(logs))
    print(f"\nThe geometric mean share is {share:.0%} ± {share * stats.sem(logs):.0%}.")


class SecondRun(BaseException):
    pass


def plain_run(file, call, variable):
    """In a process of its own: bare SimPy, unseeded, and by kind the durations of its processes."""
    durations, clocks, start = defaultdict(list), [], simpy.Environment.process

    def timed(env, generator):
        clocks.append(env)
        if env is not clocks[0]:
            raise SecondRun
        process, began = start(env, generator), env.now
        own = durations[generator.gi_code.co_qualname.rpartition("<locals>.")[2]]
        process.callbacks.append(lambda _: own.append(env.now - began))
        return process

    random.seed(), np.random.seed()
    seed, generator = random.Random.seed, np.random.default_rng
    simpy.Environment.process, random.Random.seed = timed, lambda own, *_, **__: seed(own)
    random.seed = np.random.seed = lambda *_, **__: None
    np.random.default_rng = lambda *_, **__: generator()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        os.chdir(shutil.copytree(Path(file).parent, Path(folder, "copy")))
        with patch.multiple(sys, argv=[file], path=[".", *sys.path], stderr=io.StringIO()):
            space = {}
            with contextlib.suppress(SecondRun):
                space = runpy.run_path(Path(file).name, run_name="plain" if call else "__main__")
                eval(call or "None", space)
    if variable:
        return {variable: float(np.mean(eval(variable, space)))}
    return {f"{name}.duration": np.mean(own) for name, own in durations.items() if own}


def adopted_study(file, variable, runs):
    """With what the script was told to name, if anything."""
    options = {"replications": runs, "seed": 1, "workers": 1}
    try:
        return sv.run(sv.adopt(file, [variable] * bool(variable)), **options), ""
    except sv.UsageError as error:
        if not (named := re.search(rf"{re.escape(file)}:([\w.]*\w)", str(error))):
            raise
    return sv.run(sv.adopt(named[0], [variable] * bool(variable)), **options), named[1]


def scripts(flags):
    matplotlib.use("Agg")
    table("Scripts", ["Script", "Named", "Output", "Adopted", "Plain", "Difference, in errors"])
    for target in flags.targets:
        file, variable, call = re.fullmatch(r"(.*?\.py)(?:@([^=]*))?(?:=(.*))?", target).groups()
        file, name = str(Path(file).resolve()), Path(file).parent.name
        try:
            with contextlib.chdir(Path(file).parent):
                results, named = adopted_study(file, variable, flags.runs)
        except sv.SimvrtError as error:
            row(name, "failed", str(error).splitlines()[0])
            continue
        with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
            plain = pool.starmap(plain_run, [(file, call, variable)] * flags.runs, 1)
        shared = set(results.outputs).intersection(*plain)
        output = max(shared, key=lambda each: np.std(results.values(each)), default=None)
        if output is None:
            row(name, named, "nothing to compare")
            continue
        ours, theirs = results.values(output), [each[output] for each in plain]
        errors = stats.ttest_ind(ours, theirs).statistic
        row(name, named, output, f"{np.mean(ours):.4g}", f"{np.mean(theirs):.4g}", f"{errors:+.1f}")


def main():
    suites = {each.__name__: each for each in (speed, gains, scripts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=suites)
    parser.add_argument("targets", nargs="*")
    parser.add_argument("--studies", type=int, default=8)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=1)
    flags = parser.parse_intermixed_args()
    suites[flags.suite](flags)


if __name__ == "__main__":
    main()
