"""The command line: running models, and mistakes in doing so."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import run

import simvrt as sv

MODEL = """
from __future__ import annotations
from dataclasses import dataclass
from neighbour import OFFSET

print("loading")

@dataclass
class Settings:
    scale: float

def model(sim, scale=1, label="", fail=-1):
    print("chatter")
    assert sim.run != fail, "bad luck"
    return {"x" + label: OFFSET + Settings(scale).scale * sim.stream("u")()}
"""


@pytest.fixture(autouse=True)
def model_files(tmp_path, monkeypatch):
    (tmp_path / "models.py").write_text(MODEL)
    (tmp_path / "neighbour.py").write_text("OFFSET = 5")
    (tmp_path / "broken.py").write_text("def model(:")
    monkeypatch.setattr(sys, "path", sys.path.copy())


def test_json_and_csv_match_the_library(simvrt):
    status, out, _ = simvrt(
        "run mm1 -n 12 --until time_in_system:200 --warmup 2 --seed 3 --set arrival_rate=5 "
        "--sampling lhs --k 3 --streams service --method cv --control service --json --csv runs.csv"
    )
    results = run(
        sv.models.mm1,
        12,
        seed=3,
        until=sv.Count("time_in_system", 200),
        warmup=2,
        params={"arrival_rate": 5},
        sampling=sv.LatinHypercube(3, "service"),
    )
    printed = json.loads(out)
    expected = results.estimate("time_in_system", controls=["service"]).to_dict()
    assert (status, printed["seed"]) == (0, 3)
    assert printed["estimates"]["time_in_system"] == expected | {
        "warnings": [*expected["warnings"]]
    }
    saved = pd.read_csv("runs.csv", index_col="run")
    assert saved.pop("group").tolist() == [run // 3 for run in range(12)]
    pd.testing.assert_frame_equal(saved, results.frame(), rtol=1e-12)


def test_a_file_model_on_workers_prints_only_json(simvrt):
    line = "run models.py:model --workers 2 --seed 1 --set scale=2 --set label=y --json"
    done = subprocess.run([sys.executable, "-m", "simvrt", *line.split()], capture_output=True)
    assert json.loads(done.stdout)["estimates"]["xy"]["mean"] == pytest.approx(6, abs=1e-4)
    assert b"chatter" in done.stderr


def test_the_table_shows_the_seed(simvrt):
    status, out, _ = simvrt("run clinic -n 4 --seed 9 --output nurse.wait")
    assert status == 0 and "seed 9" in out and "nurse.wait" in out and "doctor" not in out


def test_precision(simvrt):
    _, out, _ = simvrt("run models.py:model --seed 1 --method plain --precision x=1% --json")
    printed = json.loads(out)
    assert printed["estimates"]["x"]["half_width"] <= 0.01 * printed["estimates"]["x"]["mean"]
    assert 20 < printed["replications"] < 300


def test_a_chosen_warmup_is_shown(simvrt):
    _, out, _ = simvrt(
        "run mm1 -n 3 --until 128 --set arrival_rate=5 --warmup auto --seed 1 --json"
    )
    assert 12.8 <= json.loads(out)["warmup"] <= 64


def test_advise(simvrt):
    status, out, _ = simvrt("advise activity_network -n 24 --seed 1 --json")
    printed = json.loads(out)
    assert status == 0 and printed["recommended"] in printed["techniques"]


def test_a_failed_run_can_be_repeated_alone(simvrt):
    status, _, err = simvrt("run models.py:model --seed 4 --set fail=2 --workers 1")
    assert status == 2 and "--only-run 2 --seed 4" in err and "models.py, line" in err
    with pytest.raises(AssertionError, match="bad luck"):
        simvrt("run models.py:model --set fail=2 --only-run 2 --seed 4")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run serial", "Did you mean 'serial_line'"),
        ("run models.py", "models.py:FUNCTION"),
        ("run models.py:modle", "Did you mean 'model'"),
        ("run absent.py:model", "Cannot read absent.py"),
        ("run broken.py:model", "SyntaxError"),
        ("run mm1 --set arrival_rate", "NAME=VALUE"),
        ("run mm1 --set arrival_rate=-9", "greater than 0"),
        ("run mm1 --set arrival_rate=nan", "finite"),
        ("run mm1 --until 10 --warmup 20", "not before the end"),
        ("run mm1 --until soon", "needs a number"),
        ("run mm1 --until 5 --output time", "no output 'time'"),
        ("run mm1 --sampling antithetic -n 5", "4 or 6"),
        ("run mm1 --k 3", "goes with"),
        ("run mm1 --csv absent/runs.csv", "Cannot write"),
        ("run mm1 --confidence 95", "between 0 and 1"),
        ("run mm1 --until 5 -n 1", "at least 2"),
        ("run mm1 --warmup atuo", "Did you mean 'auto'"),
        ("run mm1 --sampling descriptive", "--k"),
        ("run mm1 --bogus", "No such option"),
        ("advise mm1 -n 6", "at least 5"),
    ],
)
def test_mistakes_exit_with_2_and_no_traceback(simvrt, line, message):
    status, _, err = simvrt(line)
    assert status == 2 and message in err and "Traceback" not in err


def test_a_choice_takes_dashes_or_underscores(simvrt):
    line = "compare mmc --grid servers=3,4 --grid arrival_rate=8,9 --until 5 -n 4 --seed 1"
    line += " --metamodel linear --assignment schruben"
    assert simvrt(f"{line}-margolin") == simvrt(f"{line}_margolin")
    assert simvrt(f"{line}-margolin")[0] == 0


def test_periods_histograms_and_percentiles(simvrt):
    line = (
        "run mm1 -n 4 --until 4 --seed 1 --method plain --period 2 --over-time server.wait "
        "--histogram server.present --output quantile(server.wait,0.5) --output server.wait "
        "--per observation"
    )
    results = run(sv.models.mm1, 4, until=4, period=2)
    printed = json.loads(simvrt(f"{line} --json --plot hours.png")[1])
    assert [each["mean"] for each in printed["estimates"].values()] == [
        results.quantile("server.wait", 0.5, "plain").mean,
        results.estimate("server.wait", "plain", per="observation").mean,
    ]
    assert {each["start"]: each["mean"] for each in printed["over_time"]["server.wait"]} == {
        start: each.mean for start, each in results.over_time("server.wait", "plain").items()
    }
    assert sum(each["count"] for each in printed["histograms"]["server.present"]) == pytest.approx(
        16
    )
    assert Path("hours.png").stat().st_size > 5000
    assert "server.wait, in periods of 2" in simvrt(line)[1]


def test_scenarios_by_period_and_per_observation(simvrt):
    status, out, _ = simvrt(
        "compare mm1 --grid service_rate=15,30 -n 4 --until 4 --seed 1 --method plain --json "
        "--period 2 --over-time server.utilization --per observation --report page.html"
    )
    scenarios, faster = sv.grid(service_rate=[15, 30]), "service_rate=30"
    found = sv.compare(sv.models.mm1, scenarios, replications=4, until=4, period=2, seed=1)
    expected = found.against("server.wait", method="plain", per="observation")[faster]
    printed = json.loads(out)
    assert (status, printed["differences"]["server.wait"][faster]["mean"]) == (0, expected.mean)
    course = found.over_time("server.utilization", faster, "service_rate=15", "plain")
    shown = printed["over_time"]["server.utilization"][faster]
    assert [each["high"] for each in shown] == [each.high for each in course.values()]
    assert "By period" in Path("page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--over-time server.wait", "needs --period"),
        ("--plot a.png", "--over-time or --histogram"),
        ("--per run --precision 0.1", "per_run(NAME)"),
        ("--period 1 --over-time wait", "no output 'wait'"),
    ],
)
def test_mistakes_in_breakdowns(simvrt, flags, message):
    status, _, errors = simvrt(f"run mm1 -n 2 --until 2 {flags}")
    assert (status, message in errors) == (2, True)
