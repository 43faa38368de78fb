"""A script that is adopted from its file: its outputs, its parameters, and what makes one run."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import assert_near, run
from shops import ONE_RUN, PROCESSES, QUEUE, once

import simvrt as sv
from simvrt.cli import commands


def test_a_script_agrees_with_theory_and_gains(script, capsys):
    results = run(sv.adopt(script(QUEUE)), 10, warmup=50)
    # M/M/1 at load 0.5.
    exact = {"till.wait": 1, "till.utilization": 0.5, "customer.duration": 2, "customer.alive": 1}
    for output, truth in exact.items():
        assert_near(results.estimate(output), truth)
    assert results.estimate("till.utilization").variance_ratio > 3
    assert capsys.readouterr().out == ""
    assert "door.gap, customer.expovariate" in str(results)


def test_it_makes_the_run_of_a_hand_port_with_the_same_names(script):
    def port(sim):
        till = sim.resource("till")

        def customer():
            with till.request() as turn:
                yield turn
                yield sim.env.timeout(sim.random("customer.expovariate").expovariate(1))

        def door():
            while True:
                yield sim.env.timeout(sim.random("door.gap").expovariate(0.5))
                sim.env.process(customer())

        sim.env.process(door())

    adopted, ported = (
        once(script(QUEUE), "waits", run=3),
        sv.run_one(port, run=3, seed=1, until=400),
    )
    assert {name: adopted[name] for name in ported} == pytest.approx(ported)
    assert next(iter(adopted)) == "waits" and adopted["waits"] == pytest.approx(ported["till.wait"])


def test_scenarios_share_their_random_numbers_and_derived_constants_follow(script):
    model = sv.adopt(
        script(QUEUE + "arrivals = len(waits) + len(till.queue)"), ["arrivals", "RATE"]
    )
    scenarios = {"one": {}, "two": {"SERVERS": 2}, "slow": {"MEAN_GAP": 4}}
    found = sv.compare(model, scenarios, replications=3, seed=1, workers=1)
    assert found["one"].values("arrivals").tolist() == found["two"].values("arrivals").tolist()
    assert (found["two"].values("till.wait") < found["one"].values("till.wait")).all()
    assert set(found["slow"].values("RATE")) == {0.25}


def test_workers_a_store_and_a_replay_give_the_same_runs(script):
    model = sv.adopt(script(QUEUE), "waits")
    expected = run(model, 4).values("waits").tolist()
    run(model, 2, store="study.db")
    script(f"# A remark moves every line.\n{QUEUE}")
    assert run(model, 4, workers=2, store="study.db").values("waits").tolist() == expected
    assert sv.load("study.db").values("waits").tolist() == expected
    replay = sv.replay(model, run=2, seed=1)
    assert replay.outputs["waits"] == expected[2]
    assert {"till", "door.gap"} <= set(replay.frame()["place"])
    script(QUEUE.replace("MEAN_GAP = 2", "MEAN_GAP = 3"))
    with pytest.raises(sv.StoreError, match="MEAN_GAP"):
        run(model, 5, store="study.db")


GUARDED = 'if __name__ == "__main__":\n    print([one_run(seed, 5) for seed in range(3)])'


@pytest.mark.parametrize(
    ("driver", "servers"),
    [
        ("", 1),
        (GUARDED, 5),
        ('if __name__ == "__main__":\n    one_run(0, int(input()))', 1),
        ("for seed in range(3):\n    try: one_run(seed, 4)\n    except: pass", 4),
        ("demo = simpy.Environment()\ndemo.run(until=5)\nwaits.append(1 / 0)", 1),
    ],
)
def test_a_function_makes_the_run_whatever_the_top_level_does(script, driver, servers):
    target = script(ONE_RUN + driver) + ":one_run"
    found = once(target)
    assert (found["servers"], found["end"]) == (servers, 100) and "label" not in found
    assert (
        found["served"]
        == once(script(ONE_RUN, "bare.py") + ":one_run", params={"servers": servers})["served"]
    )
    assert once(target, params={"servers": 3, "length": 7})["servers"] == 3


CLASSES = """
from dataclasses import dataclass
import simpy
from settings import g

@dataclass(frozen=True)
class Config:
    beds: int
    stay: float = 2.0

class Model:
    def __init__(self, run_number, config):
        self.env, self.config, self.run_number = simpy.Environment(), config, run_number
        self.nurse = simpy.Resource(self.env, g.nurses)
        self.rates = {"day": 1}

    def run(self):
        g.calls.append(1)
        self.env.run(until=g.length)
        self.seen = {"beds": self.config.beds, "nurses": self.nurse.capacity, **self.rates}
        self.calls = len(g.calls)

if __name__ == "__main__":
    for number in range(5):
        Model(number, Config(beds=9)).run()
"""
SETTINGS = "class g:\n    nurses = 2\n    length = 10\n    calls = []"


@pytest.mark.parametrize("name", ["nurses", "g.nurses", "settings.g.nurses"])
def test_a_method_gets_the_scripts_own_arguments_and_fresh_modules(script, name):
    script(SETTINGS, "settings.py")
    model = sv.adopt(script(CLASSES) + ":Model.run", ["seen", "calls"])
    results = run(model, 3, params={name: 4, "beds": 6, "rates.day": 5})
    found = {each: set(results.values(each)) for each in results.outputs[:4]}
    assert found == {"seen.beds": {6}, "seen.nurses": {4}, "seen.day": {5}, "calls": {1}}
    assert once("shop.py:Model", "self.seen")["self.seen.beds"] == 9


LOOP = """
means = []
for servers in 2, 3:
    for number in range(4):
        env = simpy.Environment()
        env.process(door(env, simpy.Resource(env, servers)))
        env.run(until=50)
        means.append(servers)
"""


@pytest.mark.parametrize(
    ("text", "target"),
    [
        (ONE_RUN + GUARDED, "one_run"),
        (ONE_RUN, "one_run"),
        (CLASSES, "Model.run"),
        (PROCESSES + LOOP, str(PROCESSES.count("\n") + 4)),
    ],
)
def test_a_script_that_makes_no_single_run_is_told_what_to_name(script, text, target):
    script(SETTINGS, "settings.py")
    with pytest.raises(sv.UsageError, match=f"shop.py:{target}\\.$"):
        run(sv.adopt(script(text)), 2)
    assert once(f"shop.py:{target}")


@pytest.mark.parametrize(
    ("setup", "process", "name", "expected"),
    [
        ("x = 1\nx = x * 60", "pass", "x", 7 * 60),
        ("x = 1", "global x; x = x - 1", "x", 6),
        ("x = 1", "global x; x = 0", "x", 0),
        ("x = int(input('How many? '))", "pass", "x", 7),
        ("P = {'n': 1}\nP['n'] = 2\nx = P['n']", "pass", "P.n", 7),
        ("class S:\n  def __init__(self): self.n = 1\ns = S(); s.n = 2; x = s.n", "pass", "n", 7),
        ("class S: n = 1\nclass Big(S): pass\nBig.n = 2; x = Big.n", "pass", "n", 7),
        ("import settings as s\ns.N = 2; x = s.N", "pass", "N", 7),
        ("import typing\nclass S(typing.NamedTuple): n: int = 1\nx = S(3).n", "pass", "n", 7),
    ],
)
def test_a_setting_holds_until_the_clock_starts(script, setup, process, name, expected):
    script("N = 1", "settings.py")
    text = f"""import simpy\n{setup}
def process():
    {process}
    yield env.timeout(1)
env = simpy.Environment()
env.process(process())
env.run()
"""
    assert once(script(text), "x", params={name: 7})["x"] == expected


def test_a_function_keeps_the_settings_around_it_and_shows_its_call(script):
    script(ONE_RUN, "parts.py")
    driver = """
    import parts, simpy
    env = simpy.Environment()
    env.run(until=1)
    parts.waits.extend(range(1000))
    if __name__ == "__main__":
        for seed in range(9):
            parts.one_run(seed, length=round(6.2))
    """
    results = run(sv.adopt(script(driver) + ":one_run"), 2)
    assert set(results.values("end")) == {6} and results.values("served").min() >= 1000
    assert "A run is made with servers=1, length=6." in str(results)


def test_a_warmup_is_said_not_to_reach_the_scripts_own_outputs(script):
    results = run(sv.adopt(script(QUEUE), "waits"), 2, warmup=50)
    assert "does not apply to what the code computes itself: waits" in str(results)
    assert (results.values("waits") == run(sv.adopt("shop.py", "waits"), 2).values("waits")).all()


def test_the_first_pass_of_a_loop_is_a_run(script):
    target = f"{script(PROCESSES + LOOP)}:{PROCESSES.count(chr(10)) + 4}"
    assert once(target, "means")["means"] == 2
    assert once(target, "means", params={"servers": 7})["means"] == 7


@pytest.mark.parametrize(
    ("returned", "expected"),
    [
        ("3", {"one_run": 3}),
        ("[1, 2, None, 6]", {"one_run": 3}),
        ("mean_wait, np.mean(sizes)", {"mean_wait": 5, "sizes": 2}),
        ("{'a': {'b': 1}, 'c': sizes, 'd': 'text'}", {"a.b": 1, "c": 2}),
        ("pd.Series({'a': 1, 'b': 'text'})", {"a": 1}),
        ("pd.DataFrame({'a': [4], 'b': ['text']})", {"a": 4}),
        (
            "pd.DataFrame({'wait': [1, 3, np.nan], 'late': [True, False, True]})",
            {"wait": 2, "late": 2 / 3},
        ),
        ("pd.DataFrame({'value': {'a': 1, 'b': 2}})", {"a": 1, "b": 2}),
        ("[{'a': 1}, {'a': 2}]", {"a": 1.5}),
        ("{7: 1.0, 8: 2.0}", {"7": 1, "8": 2}),
        ("dict(enumerate(range(101)))", {"one_run": 50}),
        ("[[1, 1, 1], [9, 9]]", {"0": 1, "1": 9}),
        ("[(0, 4), (1, 6)]", {"0": 0.5, "1": 5}),
        ("[mean_wait, len(sizes)]", {"mean_wait": 5, "sizes": 2}),
        ("pd.DataFrame({'metric': ['a', 'b'], 'value': [1, 2]})", {"a": 1, "b": 2}),
        ("pd.DataFrame({'who': ['p1', 'p2'], 'wait': [1, 2]})", {"wait": 1.5}),
        ("pd.DataFrame({'x': {'a': 1, 'b': 2}, 'y': 3})", {"a.x": 1, "a.y": 3, "b.x": 2, "b.y": 3}),
    ],
)
def test_what_a_function_returns_becomes_outputs(script, returned, expected):
    text = f"""
    import numpy as np, pandas as pd, simpy
    def one_run():
        mean_wait, sizes = 5, [1, 3]
        simpy.Environment().run(until=1)
        return {returned}
    """
    assert once(script(text) + ":one_run") == pytest.approx(expected)


def test_variables_are_collected_from_functions_and_by_paths(script):
    text = """
    import simpy
    results = {"waits": [1, 2], "none": []}
    def main():
        env = simpy.Environment()
        env.run(until=3)
        total = 7
    main()
    """
    found = once(script(text), ["total", "results['waits']", "results.none", "env.now"])
    assert list(found.values()) == pytest.approx([7, 1.5, math.nan, 3], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "target", "options", "message"),
    [
        (QUEUE, "", {"params": {"SERVER": 2}}, "Did you mean 'SERVERS'"),
        (QUEUE, "", {"params": {"arrived": 2}}, "call it 'customer.arrived'"),
        (QUEUE, "", {"collect": "wait"}, "Did you mean 'waits'"),
        (QUEUE, "", {"collect": "door"}, "without numbers"),
        (QUEUE + "if not env: N = 1; print(N)", "", {"params": {"N": 2}}, "would have no effect"),
        (QUEUE + "N = 1", "", {"params": {"N": 2}}, "never reads its N"),
        ("P = {'n': 1}\nP.update(n=3)" + QUEUE, "", {"params": {"P.n": 2}}, "would not hold"),
        ("import simpy\nboth = [simpy.Environment() for _ in 'ab']", "", {}, "several runs"),
        (QUEUE, ":door", {}, "it is a process"),
        (QUEUE, ":3", {}, "no loop at line 3"),
        (ONE_RUN, ":run_one", {}, "Choose from: one_run"),
        (ONE_RUN.replace("servers=1,", "servers,"), ":one_run", {}, "--set servers=VALUE"),
        (ONE_RUN + "1 / 0", ":one_run", {}, "Loading shop.py failed: ZeroDivisionError"),
        ("import simpy\nsimpy.Environment()", "", {}, "never runs its clock"),
        ("import simpy\nsimpy.Environment(8).run(9)", "", {}, "--start 8"),
        ("try: n = input()\nexcept: pass", "", {}, "keyboard"),
        ("import multiprocessing\nmultiprocessing.Process().start()", "", {}, "other processes"),
        ("print 'old'", "", {}, "no valid Python"),
    ],
)
def test_what_cannot_be_adopted_is_named(script, text, target, options, message):
    with pytest.raises(sv.UsageError, match=message):
        once(script(text) + target, **options)


def test_an_error_of_the_script_names_its_line(script):
    with pytest.raises(sv.ModelError, match=r"ZeroDivisionError.*shop.py, line 15, in customer"):
        run(sv.adopt(script(QUEUE.replace('print(f"served', 'print(1 / 0, f"served'))), 2)


@pytest.mark.parametrize("until", [100, 600])
def test_another_end_than_the_scripts_own_is_warned_of(script, until):
    results = run(sv.adopt(script(QUEUE), "env.now"), 3, until=until)
    assert set(results.values("env.now")) == {until}
    assert any("asks to run until 400" in each for each in results.estimate("till.wait").warnings)
    alone = run(sv.adopt("shop.py"), 3, until=until).estimate("till.wait")
    assert not any("asks to run" in each for each in alone.warnings)


def invoke(*arguments):
    result = CliRunner().invoke(commands, [*arguments, "--seed", "1"], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_the_commands_adopt(script):
    common = script(QUEUE), "--adopt", "--collect", "waits"
    found = json.loads(invoke("run", *common, "-n", "3", "--set", "SERVERS=2", "--json"))
    assert found["found"]["streams"]["door.gap"] == "shop.py, line 20"
    assert list(found["found"]["resources"]) == ["till"]
    values = run(sv.adopt("shop.py", "waits"), 3, params={"SERVERS": 2}).values("waits")
    plain = json.loads(
        invoke("run", *common, "-n", "3", "--set", "SERVERS=2", "--json", "--method", "plain")
    )
    assert plain["estimates"]["waits"]["mean"] == pytest.approx(np.mean(values))
    assert "Resource at shop.py" in invoke("run", *common, "-n", "3", "--report", "page.html")
    assert "SERVERS=2" in invoke("compare", *common, "-n", "3", "--grid", "SERVERS=1,2")
    assert "door.gap" in invoke("advise", *common, "-n", "24", "--workers", "1")
    assert "requests till" in invoke("replay", *common)
