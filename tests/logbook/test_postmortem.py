"""An error in a model gives the time, the entity and its last events."""

from pathlib import Path

import pytest
from helpers import SHARED_WORKERS, outputs, run

import simvrt as sv

STORY = """It failed at time 7, in step 3. Its last events:
  3  starts, from customer 3
  3  requests desk
  5  gets desk 1, after waiting 2
  7  releases desk 1, after 2"""


def shop(sim, each_time=lambda: None):
    env, desk = sim.env, sim.station("desk")

    def step(number):
        yield desk.serve(2)
        each_time()
        return 1 / (3 - number)

    def customer(number):
        yield env.timeout(number)
        yield env.process(step(number))

    for number in range(1, 5):
        env.process(customer(number))


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=SHARED_WORKERS)])
def test_in_a_study(workers):
    with pytest.raises(sv.ModelError, match="ZeroDivisionError") as caught:
        run(shop, 2, workers=workers)
    assert STORY in str(caught.value)


def test_run_one_keeps_the_models_own_exception():
    with pytest.raises(ZeroDivisionError) as caught:
        outputs(shop)
    assert caught.value.__notes__ == [STORY]


def test_a_replay_gives_its_log_up_to_the_failure():
    with pytest.raises(sv.ModelError) as caught:
        sv.replay(shop, seed=1)
    assert STORY in str(caught.value)
    failures = caught.value.results.where(event="fail").frame()
    assert failures["entity"].tolist() == ["step 3", "customer 3"]


def test_the_repeat_prints_nothing_and_adds_to_no_log(capsys):
    log = []

    def model(sim):
        shop(sim, lambda: (print("served"), log.append(1)))

    with pytest.raises(sv.ModelError, match="in step 3"):
        run(model)
    assert (capsys.readouterr().out.count("served"), len(log)) == (3, 3)


def test_a_run_that_writes_a_file_is_not_repeated_but_has_its_time(tmp_path):
    def note():
        with (tmp_path / "log").open("a") as file:
            file.write("x")

    with pytest.raises(sv.ModelError, match=r"failed at time 7\. sv\.replay"):
        run(shop, params={"each_time": note})
    assert (tmp_path / "log").read_text() == "xxx"


def test_a_failure_outside_any_process_has_the_runs_last_events():
    def model(sim):
        sim.station("desk").serve(4).callbacks.append(lambda _: 1 / 0)

    with pytest.raises(sv.ModelError, match=r"(?s)time 4\. The last events:.*releases desk 1"):
        run(model)


def test_the_command_prints_the_trace_of_a_failure(simvrt):
    Path("m.py").write_text("def m(sim):\n    sim.tally('x').record(4)\n    1 / 0\n")
    status, out, errors = simvrt("replay m.py:m --seed 1")
    assert (status, "records x = 4" in out, "ZeroDivisionError" in errors) == (2, True, True)


def test_a_counter_of_names_does_not_shift_the_blame():
    class Order:
        made = 0

    def model(sim):
        def order(size):
            Order.made += 1
            sim.name(f"order {Order.made}")
            yield sim.env.timeout(1)
            return 1 / size

        for size in 1, 0:
            sim.env.process(order(size))

    with pytest.raises(sv.ModelError, match="in order 2"):
        run(model)
    with pytest.raises(ZeroDivisionError) as caught:
        outputs(model)  # which can copy the model only afterwards
    assert caught.value.__notes__ == ["It failed at time 1. sv.replay shows what led to that."]


def test_a_repeat_that_never_ends_is_given_up(monkeypatch):
    monkeypatch.setattr("simvrt.execution.postmortem._MOST", 0.05)
    taken = set()

    def model(sim):
        while 1 in taken:
            pass
        taken.add(1)
        shop(sim)

    with pytest.raises(ZeroDivisionError):
        outputs(model)


def test_an_iterator_of_the_users_is_not_read_again():
    numbers = (number for number in range(99))
    with pytest.raises(sv.ModelError, match="time 7"):
        run(shop, params={"each_time": lambda: next(numbers)})
    assert next(numbers) == 3


def test_an_error_raised_from_an_older_one_is_its_own():
    def model(sim):
        def child():
            yield sim.env.timeout(1)
            raise KeyError("early")

        def boss():
            try:
                yield sim.env.process(child())
            except KeyError as error:
                yield sim.env.timeout(50)
                raise RuntimeError("late") from error

        sim.env.process(boss())

    with pytest.raises(sv.ModelError, match=r"in boss\)\nIt failed at time 51, in boss 1"):
        run(model)
