"""A replay is the run itself, and its log accounts for the run's outputs."""

import copy
import pickle
import runpy
import weakref
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import simpy
from helpers import outputs, run, script

import simvrt as sv

matplotlib.use("Agg")
EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name, function="model"):
    return runpy.run_path(EXAMPLES / f"{name}.py")[function]


def replay(model, **options):
    return sv.replay(model, seed=1, **options)


def events(found):
    frame = found.frame().astype(object)
    return list(frame.where(frame.notna(), None).itertuples(index=False, name=None))


def pools(sim):
    env, random = sim.env, sim.random("all")
    stores = [sim.filter_store("a"), sim.priority_store("b"), sim.watch("c", simpy.Store(env))]
    desk = sim.watch("desk", simpy.PreemptiveResource(env, 2))
    line = sim.station("line", sv.Schedule([1, 0, 3], step=2, cycle=True))

    def customer(store):
        yield line.serve(random.random)
        with store.get() as get, desk.request(random.randrange(3)) as turn:
            yield (get & turn) | env.timeout(random.random())
            yield env.timeout(random.random())
            if random.random() < 0.9:
                yield store.put(random.random())

    def door():
        while True:
            yield env.timeout(random.expovariate(2))
            env.process(customer(random.choice(stores))).defused = True

    env.process(door())


MODELS = {
    "mm1": (sv.models.mm1, 20),
    "rework": (sv.models.rework, 60),
    "serial_line": (sv.models.serial_line, 60),
    "clinic": (sv.models.clinic, None),
    "call_centre": (example("call_centre"), None),
    "machine_shop": (example("machine_shop"), 1000),
    "department": (example("emergency_department", "department"), 1500),
    "pools": (pools, 100),
}


@pytest.mark.parametrize(("model", "until"), MODELS.values(), ids=MODELS)
def test_it_has_the_runs_outputs_and_its_visits_account_for_them(model, until):
    found = replay(model, run=2, until=until)
    np.testing.assert_equal(found.outputs, sv.run_one(model, run=2, seed=1, until=until))
    end = found.unfinished()._end
    for place, visits in found.visits().groupby("place"):
        waits = visits["granted"].fillna(visits["left"]).fillna(end) - visits["asked"]
        assert waits.sum() / end == pytest.approx(found.outputs[f"{place}.queue_length"])
        assert visits.eval("granted - asked").mean() == pytest.approx(
            found.outputs[f"{place}.wait"]
        )
        preempted = (visits["outcome"] == "preempted").sum()
        assert preempted == found.outputs.get(f"{place}.preempted", 0)
        for _, own in visits.sort_values(["granted", "left"]).groupby("unit"):
            assert (own["granted"].to_numpy()[1:] >= own["left"].to_numpy()[:-1]).all()


def test_every_kind_of_event():
    def model(sim):
        env, desk, shelf = sim.env, sim.preemptive_resource("desk"), sim.store("shelf")
        size, level = sim.source("size", sv.Constant(3)), sim.level("level")

        def job(priority, patience=9):
            with desk.request(priority) as turn:
                if turn in (yield turn | env.timeout(patience)):
                    yield env.timeout(size())

        def clerk():
            yield shelf.put("box")
            sim.tally("seen").record(2, by=(yield shelf.get()))
            sim.counter("n").add(5, by=1)
            level.set(7)
            return "done"

        env.process(job(2)).defused = True
        script(sim, (1, lambda: env.process(job(1))), (2, lambda: env.process(job(5, 1))))
        script(sim, (5, lambda: env.process(clerk())))

    found = replay(model).where(entity=["job", "clerk"])
    assert events(found) == [
        (0, "job 1", "start", None, None, None),
        (0, "job 1", "request", "desk", None, 2),
        (0, "job 1", "grant", "desk", 1, 0),
        (0, "job 1", "draw", "size", None, 3),
        (1, "job 2", "start", None, None, "process 1"),
        (1, "job 2", "request", "desk", None, 1),
        (1, "job 1", "preempt", "desk", 1, 1),
        (1, "job 1", "interrupt", None, None, "job 2"),
        (1, "job 2", "grant", "desk", 1, 0),
        (1, "job 1", "fail", None, None, found.frame()["value"][9]),
        (1, "job 2", "draw", "size", None, 3),
        (2, "job 3", "start", None, None, "process 1"),
        (2, "job 3", "request", "desk", None, 5),
        (3, "job 3", "withdraw", "desk", None, 1),
        (3, "job 3", "end", None, None, None),
        (4, "job 2", "release", "desk", 1, 3),
        (4, "job 2", "end", None, None, None),
        (5, "clerk 1", "start", None, None, "process 2"),
        (5, "clerk 1", "put", "shelf", None, "box"),
        (5, "clerk 1", "request", "shelf", None, None),
        (5, "clerk 1", "get", "shelf", None, "box"),
        (5, "clerk 1", "record", "seen[box]", None, 2),
        (5, "clerk 1", "add", "n[1]", None, 5),
        (5, "clerk 1", "set", "level", None, 7),
        (5, "clerk 1", "end", None, None, "done"),
    ]
    assert len(found.where(place="seen").frame()) == 1


def test_a_class_recorded_beside_its_tally_is_logged_once_each_time():
    def model(sim):
        for label in "a", None, "a":
            sim.tally("x").record(1, by=label)

    assert replay(model).frame()["place"].tolist() == ["x[a]", "x", "x[a]"]


def test_draws_are_what_the_model_got_and_a_queued_service_is_the_customers():
    got = []

    def model(sim):
        desk, rates = sim.station("desk"), sv.Schedule({0: 5})
        service = sim.source("service", sv.Exponential(mean=1))
        got.extend([sim.random("r").gauss(5, 1), sim.rng("g").integers(9), sim.stream("u")()])
        got.extend([sim.arrivals("door", rates)(), sim.source("t", sv.Trace([4]))()])

        def customer():
            yield desk.serve(service)

        sim.env.process(customer())
        sim.env.process(customer())

    draws = replay(model).where(event="draw").frame()
    assert draws["value"][:5].tolist() == got
    assert draws["entity"][5:].tolist() == ["customer 1", "customer 2"]


class Bed:
    pass


class Patient:
    def __init__(self, sim, beds, name):
        self.sim, self.beds = sim, beds
        process = sim.env.process(self.stay())
        if name:
            sim.name(name, process)

    def stay(self):
        bed = yield self.sim.env.process(self.find_bed())
        yield self.beds.put(bed)

    def find_bed(self):
        return (yield self.beds.get())


def test_names_of_entities_and_of_items():
    def model(sim):
        beds = sim.store("beds")
        beds.items.extend([Bed(), Bed()])
        for name in None, "Ann", "urgent", "urgent":
            Patient(sim, beds, name)

    found = replay(model)
    puts = found.where(event="put").frame()
    assert puts["entity"].tolist() == ["Patient.stay 1", "Ann", "urgent 1", "urgent 2"]
    assert puts["value"].tolist() == ["Bed 1", "Bed 2", "Bed 1", "Bed 2"]
    assert set(found.where(entity="Ann").frame()["entity"]) == {"Ann", "Patient.find_bed 2"}
    assert outputs(model).keys() == found.outputs.keys()


@pytest.mark.parametrize("kind", ["resource", "station"])
def test_a_queue_that_is_reordered_by_hand_loses_nobody(kind):
    def model(sim):
        desk = getattr(sim, kind)("desk")
        for _ in range(4):
            desk.request() if kind == "resource" else desk.serve(9)
        script(sim, (1, lambda: desk.queue.insert(0, desk.queue.pop())), (2, desk.queue.pop))

    found = replay(model, until=3)
    assert found.visits()["outcome"].tolist() == ["in service", "waiting", "withdrawn", "waiting"]
    assert found.where(event="withdraw").frame()["time"].tolist() == [2]


def test_the_copy_of_a_monitor_is_not_logged():
    def model(sim):
        monitors = sim.tally("x"), sim.counter("n")
        for tally, counter in copy.deepcopy(monitors), pickle.loads(pickle.dumps(monitors)):
            tally.record(1)
            counter.add()

    assert replay(model).frame().empty


def test_between_logs_a_part_as_it_is_in_the_whole():
    whole, part = replay(pools, until=30), replay(pools, until=30, between=(10, 12))
    assert events(part) == events(whole.where(between=(10, 12)))
    pd.testing.assert_frame_equal(part.visits(), whole.where(between=(10, 12)).visits())
    np.testing.assert_equal(part.outputs, whole.outputs)


def test_too_many_events_are_refused_even_in_a_run_without_end():
    with pytest.raises(sv.UsageError, match=r"limit of 500 events .* between=\(0, "):
        replay(pools, limit=500)


def test_results_replay_a_scenario_with_its_own_streams_and_warmup():
    scenarios, sampling = sv.grid(service_rate=[15, 20]), sv.Antithetic()
    study = {"replications": 4, "until": 8, "seed": 1, "sampling": sampling}
    results = sv.compare(sv.models.mm1, scenarios, common=False, **study).with_warmup(2)
    results = results["service_rate=20"]
    assert results.replay(3).outputs == pytest.approx(results.frame().loc[3].to_dict())


def test_a_run_that_comes_out_otherwise_is_refused(tmp_path):
    (file := tmp_path / "x").write_text("1")
    results = run(lambda sim: sim.tally("x").record(int(file.read_text())), 2, store=tmp_path / "s")
    file.write_text("2")
    with pytest.raises(sv.UsageError, match="'x' was 1, and is 2"):
        results.replay()
    with pytest.raises(sv.UsageError, match="holds no model"):
        sv.load(tmp_path / "s").replay()


def test_unfinished_shows_a_deadlock():
    def model(sim):
        oven, mixer, belt = sim.resource("oven"), sim.resource("mixer"), sim.store("belt", 1)

        def job(first, second):
            with first.request() as one:
                yield one
                yield sim.env.timeout(1)
                with second.request() as other:
                    yield other

        def packer():
            yield sim.env.timeout(2)
            yield belt.put(1) & belt.put(2)

        def boss():
            yield sim.env.process(packer()) | sim.env.timeout(50)

        for each in job(oven, mixer), job(mixer, oven), boss():
            sim.env.process(each)

    assert replay(model, until=9).unfinished().frame().to_numpy().tolist() == [
        ["boss 1", 0, "packer 1, time 50", ""],
        ["job 1", 1, "mixer", "oven 1"],
        ["job 2", 1, "oven", "mixer 1"],
        ["packer 1", 2, "room in belt", ""],
    ]


def test_printing_is_short_and_names_stay_text(tmp_path):
    name = "=1+1<b>$\\frac$\x1b[2J"

    def model(sim):
        def entity():
            sim.name(name)
            yield sim.station(name).serve(9)

        sim.env.process(entity())

    found = replay(model)
    assert "\x1b" not in str(found)
    assert "<b>$" not in found._repr_html_()
    found.to_csv(tmp_path / "log.csv")
    assert pd.read_csv(tmp_path / "log.csv")["entity"][0].startswith("'=1+1")
    found.plot().savefig(tmp_path / "plot.png")
    assert len(str(replay(sv.models.mm1, until=9)).splitlines()) < 70


def test_the_plot_shows_each_servers_time_and_the_queue():
    found = replay(sv.models.mmc, until=6, warmup=1).where(between=(1, 6))
    queue, servers = found.plot().axes
    bars = np.array([each.vertices[[0, 2], 0] for each in servers.collections[0].get_paths()])
    rows = len(servers.get_yticks())
    assert np.diff(bars).sum() / 5 / rows == pytest.approx(found.outputs["server.utilization"])
    times, lengths = queue.lines[0].get_data()
    assert np.trapezoid(lengths, times) / 5 == pytest.approx(found.outputs["server.queue_length"])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: r.where(entity="customer 999"), "no entity 'customer 999'"),
        (lambda r: r.where(place="sever"), "Did you mean 'server'"),
        (lambda r: r.where(event="granted"), "Did you mean 'grant'"),
        (lambda r: r.where(between=5), "first and a last time"),
        (lambda r: r.where(between=(2, 1)), "first and a last time"),
        (lambda r: r.where(place="service").plot(), "nothing to plot"),
        (lambda r: r.to_csv("no/such/folder.csv"), "folder.csv"),
        (lambda _: replay(lambda sim: sim.name("x")), "no process to name"),
        (lambda _: replay(sv.models.mm1, until=9, warmup="auto"), "warm"),
        (lambda _: run(sv.models.mm1, 2, until=1).replay(2), "no run 2"),
    ],
)
def test_mistakes(ask, message):
    with pytest.raises(sv.UsageError, match=message):
        ask(replay(sv.models.mm1, until=1))


def test_the_command(simvrt):
    line = "replay mm1 --seed 1 --run 1 --until 3 --sampling antithetic --between 1 2"
    status, out, _ = simvrt(f"{line} --place server --all --csv log.csv --plot run.png")
    expected = replay(sv.models.mm1, run=1, until=3, sampling=sv.Antithetic())
    expected = expected.where(between=(1, 2), place="server")
    assert (status, out.strip()) == (0, expected.trace())
    assert pd.read_csv("log.csv")["time"].to_numpy() == pytest.approx(expected.frame()["time"])
    assert Path("run.png").stat().st_size > 5000
    assert "waits for" in simvrt(f"{line} --unfinished")[1]


@pytest.mark.parametrize("kind", ["station", "resource", "priority_resource"])
def test_a_long_queue_that_is_shuffled_and_cut_is_followed(kind):
    def model(sim):
        env, desk, random = sim.env, getattr(sim, kind)("desk", 2), sim.random("all")

        def customer():
            came = env.now
            if kind == "station":
                waited = yield desk.serve(3)
            else:
                with desk.request(*[random.randrange(3)] * (kind != "resource")) as turn:
                    yield turn
                    waited = env.now - came
                    yield env.timeout(3)
            sim.tally("waited").record(waited)

        def door():
            for time in range(300):
                yield env.timeout(1 if time > 80 else 0.01)
                env.process(customer())
                if time > 80 and not time % 7:
                    desk.queue.reverse()
                if time > 80 and not time % 11:
                    del desk.queue[random.randrange(9)]

        env.process(door())

    found = replay(model, until=200)
    told = found.where(place="waited").frame().set_index("entity")["value"]
    logged = found.visits().set_index("entity").eval("granted - asked")
    assert len(told) > 100
    assert logged[told.index].tolist() == pytest.approx(told.tolist())


@pytest.mark.parametrize("kind", ["resource", "station"])
def test_a_swap_in_a_queue_withdraws_nobody(kind):
    def model(sim):
        desk = getattr(sim, kind)("desk")

        def customer():
            if kind == "station":
                yield desk.serve(2)
                return
            with desk.request() as turn:
                yield turn
                yield sim.env.timeout(2)

        def swap():
            desk.queue[0], desk.queue[2] = desk.queue[2], desk.queue[0]

        for _ in range(4):
            sim.env.process(customer())
        script(sim, (1, swap))

    assert replay(model).visits()["granted"].tolist() == [0, 6, 4, 2]


def test_the_log_runs_no_code_of_an_item_and_keeps_none_alive():
    class Part:
        def __repr__(self):
            raise AssertionError

    def model(sim):
        bin_, alive = sim.store("bin"), weakref.WeakSet()
        copy.deepcopy(sim.arrivals("door", sv.Schedule({0: 1})))

        def worker():
            alive.add(part := Part())
            yield bin_.put(simpy.PriorityItem(1, part))
            del part
            yield bin_.get()
            yield sim.env.timeout(1)

        sim.env.process(worker())
        sim.output("alive", lambda: len(alive))

    found = replay(model)
    assert found.outputs["alive"] == 0
    assert found.where(event="put").frame()["value"][0] == "PriorityItem(priority=1, item=Part 1)"


def test_a_server_taken_in_a_step_is_held_by_the_whole_and_its_name_keeps_its_number():
    def model(sim):
        crane = sim.resource("crane")

        def seize():
            yield crane.request()

        def job():
            sim.name("job")
            yield sim.env.process(seize())
            yield sim.env.event()

        sim.env.process(job())

    assert replay(model).unfinished().frame().iloc[0].tolist() == [
        "job 1",
        0,
        "an event",
        "crane 1",
    ]
