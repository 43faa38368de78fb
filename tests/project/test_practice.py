"""The suite in practitioners' styles stays as it was written, and is scored rightly."""

import ast
import hashlib
import importlib
from pathlib import Path

import numpy as np
import pytest

import simvrt as sv

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
# Gains on a changed model cannot be compared with earlier ones. Change simvrt, not these.
FROZEN = {
    "held_out/airport_security": "d786146b6e55e88d",
    "held_out/ambulance_fleet": "0f75bc6eaf9760e3",
    "held_out/bus_garage": "ef182489ff1cce11",
    "held_out/campus_canteen": "2fdeb53e55827036",
    "held_out/furniture_factory": "ea11a1bffbd13e59",
    "held_out/histology_lab": "635a8640cc17e58b",
    "held_out/mental_health_beds": "0459b75c5845ba5c",
    "held_out/paint_wholesale": "d3689fdb121d16ef",
    "open/booking_line": "619827e43ecff3d4",
    "open/circuit_board_plant": "6f4d06b752f4ab7c",
    "open/claims_office": "b3deb833266ce80f",
    "open/coffee_shop": "3c789c366787cdce",
    "open/critical_care": "c8085aa3a5eddf8f",
    "open/dog_shelter": "a438aa40d8aa1c3d",
    "open/flour_supply": "920b3d5c6d1cee71",
    "open/job_shop": "85b54495eca1ab38",
    "open/lorry_park": "a4e2077ef5ee51f6",
    "open/platelet_bank": "f9c444fedcaf2309",
    "open/recycling_depot": "76c3a8882cc66b2c",
    "open/render_farm": "f781b9b292e48318",
    "open/stroke_pathway": "828baf4929db0e8a",
    "open/tyre_distribution": "206126e23244bef5",
    "open/walk_in_centre": "2f6ee36092f735d8",
}


@pytest.fixture(scope="module")
def gains():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(BENCHMARKS)
        return importlib.import_module("practice_gains")


def shape(node):
    """Like `ast.dump`, whose treatment of empty fields differs between versions of Python."""
    if isinstance(node, list):
        return [shape(each) for each in node]
    if not isinstance(node, ast.AST):
        return node
    fields = sorted(each for each in ast.iter_fields(node) if each[1] not in (None, []))
    return type(node).__name__, [(name, shape(value)) for name, value in fields]


def digest(file):
    tree = shape(ast.parse(file.read_text("utf-8")))
    return hashlib.sha256(repr(tree).encode()).hexdigest()[:16]


def test_no_model_was_changed_added_or_moved():
    files = (BENCHMARKS / "practice").glob("*/*.py")
    assert {f"{file.parent.name}/{file.stem}": digest(file) for file in files} == FROZEN


@pytest.mark.parametrize("path", FROZEN)
def test_a_run_gives_the_main_outputs(gains, path):
    author = gains.practice.load(Path(path).name)
    results = sv.run(author.model, **author.STUDY | {"replications": 1}, seed=1, workers=1)
    assert all(0 <= results.values(output)[0] < np.inf for output in author.MAIN)


@pytest.mark.parametrize(("bias", "expected"), [(0, 100), (0.3, 10)])
def test_a_known_gain_is_found_and_a_bias_counts_against_it(gains, bias, expected):
    rng, count, weights = np.random.default_rng(1), 200, np.ones(500)
    found = []
    for _ in range(200):
        left, removed = rng.normal(0, [[0.1], [0.99**0.5]], (2, len(weights)))
        plain = left + removed
        errors = (gains.errors(each[:count], plain, weights) for each in (left + bias, plain))
        found.append(gains.Gain.of(*errors))
    logs = [gain.log for gain in found]
    assert np.exp(np.mean(logs)) == pytest.approx(expected, rel=0.12)
    stated = np.median([gain.variance for gain in found]) ** 0.5
    assert 0.8 < stated / np.std(logs) < 2  # too large, where a bias is too small to be seen
