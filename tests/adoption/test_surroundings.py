"""What adopted code makes of SimPy is recorded, and it leaves no trace outside its run."""

import builtins
import io
import logging
import os
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import simpy
from helpers import run
from scipy import stats
from shops import QUEUE, once

import simvrt as sv
from simvrt.results.results import runs_of
from simvrt.vrt.doubts.adopted import found_in

PLACES = """
import simpy
from simpy.resources.store import FilterStore
from simpy import PriorityResource as Urgent

class Counted(simpy.Resource):
    def __init__(self, env, capacity):
        super().__init__(env, capacity)
        self.requests = 0
    def request(self):
        self.requests += 1
        return super().request()

class Cell:
    def __init__(self, env):
        self.machine = simpy.Resource(env)

class Clock(simpy.Environment):
    def hours(self):
        return self.now / 60

def tank(env):
    return simpy.Container(env, 10, init=4)

def visit(env, desk, minutes):
    with desk.request() as turn:
        yield turn
        yield env.timeout(minutes)
    simpy.Store(env)

env = Clock()
desk, rack = Counted(env, 1), FilterStore(env)
tills = [simpy.Resource(env, 1.5) for _ in range(2)]
staff = {role: Urgent(env) for role in ("nurse", "porter")}
drill, lathe = Cell(env), Cell(env)
fuel = tank(env)
for minutes in 30, 10:
    env.process(visit(env, desk, minutes))
env.run(until=60)
hours = env.hours()
kinds = all(isinstance(each, simpy.Resource) for each in (desk, staff["nurse"], drill.machine))
kinds += isinstance(drill.machine, (Counted, Urgent)) + isinstance(env, simpy.Environment)
"""


def test_resources_are_recorded_and_named_after_their_variables(script):
    results = run(sv.adopt(script(PLACES), ["desk.requests", "hours", "kinds"]))
    names = "desk rack tills.0 tills.1 staff.nurse staff.porter drill.machine lathe.machine fuel"
    assert list(found_in(runs_of(results).records)["resources"]) == names.split()
    expected = {
        **{"desk.requests": 2, "hours": 1, "kinds": 2, "fuel.level": 4},
        **{"desk.wait": 15, "desk.utilization": 40 / 60},
        **{"visit.duration": 35, "visit.alive": 70 / 60},
    }
    assert {name: results.values(name)[0] for name in expected} == pytest.approx(expected)
    assert "store (made after the clock has moved)" in str(run(sv.adopt("shop.py"), 2))


NOISY = """
import atexit, glob, logging, os, random, shutil, sqlite3, threading, sys, time, warnings
import matplotlib.pyplot as plt
import numpy as np, pandas as pd, seaborn, simpy
from scipy import stats
from pathlib import Path
import helper

logging.basicConfig(level=logging.DEBUG)
logging.getLogger("shop").addHandler(logging.FileHandler("shop.log"))
logging.warning("logged"), warnings.warn("warned"), sys.stderr.write("written"), time.sleep(100)
np.random.seed(1), random.seed(1), np.seterr(all="raise"), sys.path.append("x"), stats.norm.rvs()
simpy.Resource.mark = simpy.Environment.mark = random.mark = 1
helper.seen.append(sys.argv[1:])
simpy.events.Timeout.mark, os.environ["MARK"] = 1, "1"
np.set_printoptions(precision=1), pd.set_option("display.width", 7), sys.setrecursionlimit(5000)
atexit.register(print, "at exit")

def waiting(env):
    try:
        yield env.event()
    finally:
        print("closed", random.random())

env = simpy.Environment()
env.process(waiting(env))
env.run(until=1)

os.remove("results.csv")
pd.DataFrame({"x": [1, 3]}).to_csv("results.csv")
with open("notes.txt", "a") as file:
    print("more", file=file)
np.savetxt("array.txt", [4, 6])
read = [pd.read_csv("results.csv").x.mean(), len(Path("notes.txt").read_text().split())]
read += [np.loadtxt("array.txt").mean(), len(helper.seen), len(helper.seen[0])]
os.makedirs("out/deep"), shutil.copy2("results.csv", "out/deep"), os.rename("out", "moved")
writer = threading.Thread(target=Path("notes.txt").write_text, args=["x"])
writer.start(), writer.join()
with sqlite3.connect("runs.db") as database:
    database.execute("create table runs (x)")
read += [len(glob.glob("moved/*/*.csv") + glob.glob("*.txt")), os.path.getsize("notes.txt")]
shutil.rmtree("moved")
read = dict(zip("abcdefg", read))

figure, ((a, b), (c, d)) = plt.subplots(2, 2)
counts, edges, bars = a.hist([1, 2])
max(counts)
b.set_ylim(0, 2 * a.get_ylim()[1])
pd.Series([1, 2]).plot.bar().set_title("x"), seaborn.histplot([1])
plt.savefig("plot.png"), plt.show()
os.chdir("..")
"""


def state():
    modules = (
        builtins,
        io,
        os,
        random,
        np.random,
        simpy,
        simpy.Resource,
        simpy.Timeout,
        logging.Logger,
    )
    kind = next(each for each in type(stats.norm).__mro__[::-1] if "rvs" in vars(each))
    return (
        [dict(vars(each)) for each in (*modules, kind)],
        (
            dict(os.environ),
            np.get_printoptions(),
            pd.options.display.width,
            sys.getrecursionlimit(),
        ),
        (sys.stdout, sys.stderr, sys.argv, list(sys.path), list(sys.meta_path)),
        (sys.modules["__main__"], "helper" in sys.modules, Path.cwd(), np.geterr()),
        (random.getstate(), str(np.random.get_state()), plt.get_fignums()),
        (logging.root.level, logging.root.manager.disable, logging.getLogger("shop").handlers[:]),
        {each.name: each.read_bytes() for each in Path().iterdir()},
    )


@pytest.mark.parametrize("ending", ["sys.exit()", "1 / 0"])
def test_a_run_leaves_no_trace(script, capfd, ending):
    script("seen = []", "helper.py"), script("old", "results.csv"), script("one ", "notes.txt")
    model, before = sv.adopt(script(NOISY + ending), "read"), state()
    if ending == "1 / 0":
        with pytest.raises(sv.ModelError):
            run(model, 3)
    else:
        results = run(model, 3)
        assert [set(results.values(f"read.{key}")) for key in "abcdefg"] == [
            {2},
            {2},
            {5},
            {1},
            {0},
            {3},
            {1},
        ]
        assert "wrote to shop.log, results.csv, notes.txt, array.txt" in " ".join(
            str(results).split()
        )
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_threads_take_turns(script):
    model = sv.adopt(script(QUEUE), "waits")
    with ThreadPoolExecutor(3) as threads:
        together = sv.run(model, replications=6, seed=1, executor=threads)
    assert together.values("waits").tolist() == run(model, 6).values("waits").tolist()


def test_a_worker_needs_none_of_the_files(script):
    script("import random\ndef gap(): return random.random()", "parts/times.py")
    text = "import simpy\nfrom parts.times import gap\nsimpy.Environment().run()\nx = gap()"
    expected = once(script(text), "x")
    experiment = runs_of(run(sv.adopt("shop.py", "x"))).experiment
    for name in "shop.py", "parts/times.py":
        Path(name).unlink()
    assert experiment.run(0).outputs == expected


def test_a_package_keeps_its_relative_imports(script):
    script("", "ward/__init__.py"), script("BEDS = 3", "ward/config.py")
    text = "import simpy\nfrom .config import BEDS\nsimpy.Environment().run()"
    assert once(script(text, "ward/model.py"), "BEDS", params={"config.BEDS": 5}) == {"BEDS": 5}
