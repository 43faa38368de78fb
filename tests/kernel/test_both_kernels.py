"""The compiled kernel and the plain one give the same records, and the right one is chosen."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import simvrt as sv

ROOT = Path(__file__).parents[2]
IS_COMPILED = sv._KERNEL == "compiled kernel"
needs_compiled = pytest.mark.skipif(not IS_COMPILED, reason="this is the plain kernel")

RECORDS = """
import dataclasses, pickle, simpy, sys
import call_centre, machine_shop, urgent_care
import simvrt as sv
from simvrt.execution.experiment import Experiment
from simvrt.store.encoding import encode

def pools(sim):
    env, random = sim.env, sim.random("all")
    stores = [sim.filter_store("a", quantiles=[0.9]), sim.priority_store("b", thresholds=[0])]
    stores += [sim.watch("c", simpy.Store(env))]
    desk = sim.watch("desk", simpy.PreemptiveResource(env))
    def customer(store):
        with store.get() as get, desk.request(random.randrange(3)) as turn:
            yield (get & turn) | env.timeout(random.random())
            yield store.put(random.random())
    def door():
        while True:
            yield env.timeout(random.expovariate(4))
            env.process(customer(random.choice(stores))).defused = True
    env.process(door())

ends = {sv.models.mm1: 700, sv.models.rework: 300, sv.models.serial_line: 200}
ends |= {sv.models.inventory: 300, sv.models.clinic: None, call_centre.model: None}
ends |= {machine_shop.model: 3000, urgent_care.model: 2000}
ends |= {pools: 300}
runs = (Experiment(model, 1, until=until).run(3) for model, until in ends.items())
records = [tuple(encode(dataclasses.replace(each, seconds=0))) for each in runs]
sys.stdout.buffer.write(pickle.dumps((sv._KERNEL, records)))
"""


def python(code, kernel="", source=ROOT):
    paths = os.pathsep.join(map(str, [source, ROOT / "examples"]))
    variables = os.environ | {"SIMVRT_KERNEL": kernel, "PYTHONPATH": paths}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=variables, cwd=source, capture_output=True, check=False)


@needs_compiled
def test_both_give_the_same_records_to_the_last_bit():
    (one, compiled), (other, plain) = (
        pickle.loads(python(RECORDS, kernel).stdout) for kernel in ("compiled", "python")
    )
    assert (one, other) == ("compiled kernel", "plain Python kernel: SIMVRT_KERNEL asks for it")
    assert len(compiled) == 9
    assert compiled == plain


@needs_compiled
def test_modules_compiled_from_other_sources_are_not_used(tmp_path):
    shutil.copytree(ROOT / "simvrt", tmp_path / "simvrt")
    with (tmp_path / "simvrt/kernel/events.py").open("a") as source:
        source.write("\nEDITED = True\n")
    code = "import simvrt as sv; print(sv._KERNEL, sv.kernel.events.EDITED)"
    printed = python(code, source=tmp_path).stdout.decode()
    assert "the sources have changed" in printed
    assert printed.split()[-1] == "True"


def test_the_version_says_which_kernel_is_in_use(simvrt):
    status, printed, _ = simvrt("--version")
    assert status == 0
    assert ("(compiled kernel)" if IS_COMPILED else "(plain Python kernel: ") in printed


def test_a_kernel_that_does_not_exist_is_refused(monkeypatch):
    monkeypatch.setenv("SIMVRT_KERNEL", "pyton")
    with pytest.raises(ValueError, match="'compiled' or 'python', not 'pyton'"):
        sv.compiled.choose()


@needs_compiled
def test_a_store_begun_with_one_kernel_resumes_with_the_other(tmp_path):
    study = {"until": 50, "seed": 1, "workers": 1, "store": str(tmp_path / "study.db")}
    python(f"import simvrt as sv; sv.run(sv.models.rework, replications=2, **{study})", "python")
    assert "Reused 2 of the 3 runs" in str(sv.run(sv.models.rework, replications=3, **study))
