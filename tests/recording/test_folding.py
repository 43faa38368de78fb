"""The compiled twins in `simvrt.recording.controls` agree with their plain sources to the bit."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from simvrt.recording.controls import features, loops, sums
from simvrt.recording.controls.numbering import Batch, Numbering
from simvrt.recording.controls.sums import EDGE, ControlSums, Draws
from simvrt.recording.names import Control

compiled = pytest.mark.skipif(
    loops.__file__.endswith(".py"), reason="the kernel is not compiled, so there is no twin to test"
)
plain_loops, plain_features = (
    SimpleNamespace(**runpy.run_path(str(Path(sums.__file__).with_name(name))))
    for name in ("loops.py", "features.py")
)
EXTREMES = [0.0, -0.0, -3.0, 1e-320, 1e-20, 1e308, -1e308, np.inf, -np.inf, np.nan]


def bits(array):
    """The sign of a NaN depends on the order of operands, which a compiler is free to choose."""
    return array.shape, np.where(np.isnan(array), np.nan, array).tobytes()


def spoilt(rng, values):
    return np.where(rng.random(values.shape) < 0.02, rng.choice(EXTREMES, values.shape), values)


def random_draws(rng, number, times, wild):
    """The source's number decides its kind."""
    scores = rng.normal(size=(len(times), [3, 3, 8, 1, 0][number % 5])).T
    lengths = [
        np.diff(times, append=times[-1:] + 0.01) * 0.9,  # one at a time
        rng.exponential(3, len(times)),
        None,
        rng.integers(0, 4, len(times)),
        rng.exponential(1, len(times)).astype(np.float32),
    ][number % 5]
    if wild:
        scores, lengths = spoilt(rng, scores), None if lengths is None else spoilt(rng, lengths)
    return Draws(f"source {number}", scores, lengths)


def random_journal(rng, sources, states, wild):
    """The arguments of a few folds, between which the last source and the last state are added."""
    now, edges = 0.0, rng.choice([0, 0.02, 0.3])
    for fold, size in enumerate(rng.choice([1, 9, 150, 1500], 4)):
        count, names = (sources, states) if fold else (max(sources - 1, 1), states[:-1])
        marks = np.where(rng.random(size) < edges, EDGE, rng.integers(0, count, size))
        marks[0] = marks[0] if fold else EDGE
        times = now + np.cumsum(rng.choice([0, 0.25, rng.random()], size))
        if wild and fold == 3:
            times[size // 2 :] = np.inf
        levels = rng.integers(0, 40, (size, len(names))) * rng.choice([1, 1, -0.7, 1e5])
        rows = np.column_stack([marks, times, spoilt(rng, levels) if wild else levels])
        now = times[-1]
        yield rows, names, [random_draws(rng, n, times[marks == n], wild) for n in range(count)]


def folded(journal):
    table = ControlSums()
    for arguments in journal:
        table.add(*arguments)
    variables, states, controls, totals = table.result()
    return variables, bits(states), controls, bits(totals)


@compiled
@pytest.mark.parametrize("wild", [False, True])
@pytest.mark.parametrize(
    ("sources", "states"),
    [(1, ""), (1, "abc"), (2, "a"), (2, "aa"), (4, "a"), (5, "abc"), (11, "abcdefg"), (20, "a")],
)
def test_a_fold_is_the_same_in_both_kernels(monkeypatch, sources, states, wild):
    rng = np.random.default_rng([sources, len(states), wild])
    with np.errstate(all="ignore"):
        journals = [list(random_journal(rng, sources, tuple(states), wild)) for _ in range(3)]
        found = [folded(each) for each in journals]
        monkeypatch.setattr(sums, "loops", plain_loops)
        monkeypatch.setattr(sums, "Durations", plain_features.Durations)
        assert found == [folded(each) for each in journals]


@compiled
def test_slices_of_every_length_are_summed_in_numpys_order():
    rng = np.random.default_rng(1)
    bounds = np.cumsum([*range(280), 1025, 9000])
    at, factors = np.arange(bounds[-1]), np.array([[0, 0], [1, 0], [1, 1]])
    values, scores = rng.normal(size=(2, 2, len(at)))
    values[0] = 1
    arguments = values, at, bounds, scores, factors, np.array([3, 2])
    assert bits(loops.product_sums(*arguments)) == bits(plain_loops.product_sums(*arguments))


@compiled
def test_both_kernels_stop_following_at_the_same_number_of_open_draws():
    twin, plain = features.Durations(), plain_features.Durations()
    for size, followed in (plain_features._MAX_OPEN, True), (1, True), (1, False):
        found, wanted = np.ones((2, 3, size))
        twin.follow(np.zeros(size), np.arange(size), np.ones(size), list(found))
        plain.follow(np.zeros(size), np.arange(size), np.ones(size), list(wanted))
        assert bits(found) == bits(wanted)
        assert found.any() == followed


@compiled
@pytest.mark.parametrize("size", [0, 1, 127, 128, 129, 1000])
def test_scores_are_the_same_in_both_kernels(size):
    rng = np.random.default_rng(size)
    u = rng.random(2 * size)[::2]
    assert bits(loops.legendre(u)) == bits(plain_loops.legendre(u))
    for x in spoilt(rng, u), u.astype(np.float32), (9 * u).astype(int):
        with np.errstate(all="ignore"):
            found, wanted = (each.moment_scores(u, x, 0.3, 1.7) for each in (loops, plain_loops))
        assert bits(found) == bits(wanted)


@compiled
@pytest.mark.parametrize("shape", [(0, 3), (4, 0), (1, 1), (60, 9)])
def test_tables_are_narrowed_alike_in_both_kernels(shape):
    rng = np.random.default_rng(shape)
    table = spoilt(rng, rng.normal(size=shape))
    table[:-1, 2::3] = table[:, 1::3] = 0
    columns = rng.permutation(shape[1])
    found, wanted = (each.used_columns(table, columns) for each in (loops, plain_loops))
    assert found.tolist() == wanted.tolist()
    found, wanted = (each.single(table, columns, 1.5) for each in (loops, plain_loops))
    assert bits(found) == bits(wanted)


@pytest.mark.parametrize("seed", range(5))
def test_edges_that_are_not_kept_leave_their_slices_added_up(seed):
    rng = np.random.default_rng(seed)
    journal = list(random_journal(rng, 2, ("a", "b"), False))
    keep = rng.random(sum(np.count_nonzero(rows[:, 0] == EDGE) for rows, *_ in journal)) < 0.3
    keep[[0, -1]] = True
    fine, coarse = ControlSums(), ControlSums()
    for arguments in journal:
        if arguments is journal[-1]:
            coarse.keep_edges(keep)
        fine.add(*arguments)
        coarse.add(*arguments)
    (_, states, _, totals), (_, kept, _, merged) = fine.result(), coarse.result()
    assert bits(kept) == bits(states[keep])
    assert merged.cumsum(axis=0) == pytest.approx(totals.cumsum(axis=0)[keep[1:]])


@compiled
@pytest.mark.parametrize(
    ("marks", "scores", "lengths"),
    [
        ([EDGE, 0], 2, 1),
        ([EDGE, 0, 0], 2, 1),
        ([EDGE, 1], 0, 0),
        ([np.nan], 0, 0),
        ([0, EDGE], 1, 1),
    ],
)
def test_draws_that_do_not_fit_the_journal_are_refused(marks, scores, lengths):
    rows = np.column_stack([marks, np.zeros(len(marks))])
    with pytest.raises((IndexError, ValueError)):
        ControlSums().add(rows, (), [Draws("x", np.ones((3, scores)), np.ones(lengths))])


def test_a_control_keeps_its_column_when_its_batch_changes():
    a, b, c, other = Control(0, "x"), Control(1, "x"), Control(2, "x"), Control(0, "y")
    numbering = Numbering()
    assert numbering.columns("x", Batch((a, b))).tolist() == [0, 1]
    assert numbering.columns("y", Batch((other,))).tolist() == [2]
    assert numbering.columns("x", Batch((c, a))).tolist() == [3, 0]
    assert numbering.controls == [a, b, other, c]


def test_states_of_one_name_share_their_controls():
    rows = np.array([[EDGE, 0, 0, 0], [0, 1, 5, 5], [0, 2, 7, 7], [EDGE, 3, 1, 1]], float)
    draws = [Draws("x", np.array([[0.5, -2.0]]), None)]
    assert folded([(rows, ("a", "a"), draws)]) == folded([(rows[:, :3], ("a",), draws)])
