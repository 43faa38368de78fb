"""The animation's data, its page, the page in a browser, and the export for vidigi."""

import base64
import hashlib
import html
import json
import math
import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import simpy

import simvrt as sv
from simvrt.results.animation import film

HOSTILE = '</script><!--<script>document.title="hit"</script><b>$x$ ${film}'
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)


def ward(sim):
    """At 4, minor 1 has lost the doctor to urgent, minor 3 has given up, and minor 4 waits."""
    env = sim.env
    beds = sim.resource("beds", capacity=3)
    doctor = sim.preemptive_resource(HOSTILE, capacity=sv.Schedule({0: 1, 20: 2}))
    oxygen = sim.container("oxygen", capacity=10, init=9.5)

    def patient(kind, arrives, priority):
        sim.name(kind)
        yield env.timeout(arrives)
        with beds.request() as bed:
            if bed not in (yield bed | env.timeout(1)):
                return
            with doctor.request(priority=priority) as turn:
                try:
                    yield turn
                    yield env.timeout(5)
                except simpy.Interrupt:
                    yield oxygen.get(2)
                    yield env.timeout(3)

    for each in ("minor", 0, 1), ("minor", 1, 1), ("urgent", 2, 0), ("minor", 2.5, 1):
        env.process(patient(*each))
    env.process(patient("minor", 3.75, 1))


def desk(sim):
    """No visit has a process of its own."""
    clerks = sim.station("clerks", capacity=2)

    def door():
        for _ in range(4):
            clerks.serve(3)
            yield sim.env.timeout(1)

    sim.env.process(door())


@pytest.fixture(scope="module")
def day():
    return sv.replay(ward, until=30, seed=1)


@pytest.fixture
def played(tmp_path):
    """Gives the data in a replay's page."""

    def data_of(replay):
        replay.animate(tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text("utf-8")
        return json.loads(re.search('application/json">(.*?)</script>', page)[1])

    return data_of


def names(data):
    return [each["name"] for each in data["places"]]


def routes(data):
    name = dict(enumerate(names(data))).get
    return {(name(origin), name(target)): count for origin, target, count, _ in data["routes"]}


def stages(data):
    return [[names(data)[each] for each in stage] for stage in data["stages"]]


def test_rework_points_back(played):
    data = played(sv.replay(sv.models.rework, until=60, seed=1))
    assert stages(data) == [["cut"], ["weld"], ["paint"]]
    ways = [None, "cut"], ["cut", "weld"], ["weld", "paint"], ["paint", "cut"], ["paint", None]
    assert set(routes(data)) == set(map(tuple, ways))


def test_routes_set_the_order_and_branches_share_a_stage(played):
    def model(sim):
        till, left, right, door = map(sim.station, ["till", "left", "right", "door"])
        sim.level("unvisited")

        def visit(station):
            yield station.serve(1)

        def customer(counter):
            for station in door, counter, till:
                yield sim.env.process(visit(station))

        for counter in left, left, right:
            sim.env.process(customer(counter))

    data = played(sv.replay(model, seed=1))
    assert stages(data) == [["door"], ["left", "right"], ["till"]]
    assert routes(data)["door", "left"] == 2
    assert [each[0] for each in data["entities"]] == ["customer 1", "customer 2", "customer 3"]


def test_the_routes_of_a_line_are_those_of_its_parts(played):
    data = played(sv.replay(sv.models.serial_line, until=20, seed=1))
    assert set(routes(data)) == {(f"buffer{n}", f"buffer{n + 1}") for n in (1, 2, 3)}
    assert {(origin, target) for _, origin, target, _, _ in data["trips"]} == {
        (0, 1),
        (1, 2),
        (2, 3),
    }


def test_a_job_shop_has_arrows_for_its_commonest_routes(played):
    def model(sim):
        stations, choice = [sim.station(f"s{n}") for n in range(8)], sim.random("route")

        def job():
            for station in choice.sample(stations, 4):
                yield station.serve(1)

        for _ in range(50):
            sim.env.process(job())

    data = played(sv.replay(model, seed=1))
    drawn = [route for route in data["routes"] if route[3]]
    assert {each[0] for each in drawn} == {each[1] for each in drawn} == {None, *range(8)}
    assert data["notes"] == [
        f"The rarest routes have no arrow: {len(routes(data)) - len(drawn)} of them."
    ]


def test_visits_with_no_process_each_come_and_go(played):
    data = played(sv.replay(desk, seed=1))
    assert routes(data) == {(None, "clerks"): 4, ("clerks", None): 4}
    assert data["entities"][2] == ["visit 3 from door 1", 0, 2, 6]


def test_one_that_takes_two_servers_in_turn_is_one_entity(played):
    def model(sim):
        cranes = sim.resource("cranes", capacity=2)

        def lift():
            with cranes.request():
                yield sim.env.timeout(1)
                with cranes.request():
                    yield sim.env.timeout(1)

        sim.env.process(lift())

    data = played(sv.replay(model, seed=1))
    assert len(data["entities"]) == 1 and ("cranes", "cranes") not in routes(data)


def test_the_page_has_the_visits_of_the_log(day, played):
    data = played(day)
    shown = [
        (data["entities"][who][0], names(data)[place], asked, left, cut)
        for who, place, asked, _, left, _, cut, *_ in data["visits"]
    ]
    cuts = {"withdrawn": "withdrawn", "preempted": "preempted"}
    logged = [
        (v.entity, v.place, v.asked, v.left, cuts.get(v.outcome)) for v in day.visits().itertuples()
    ]
    assert sorted(shown) == sorted(logged) and {each[-1] for each in shown} == {None, *cuts}
    assert data["kinds"] == [["minor", "#0072B2"], ["urgent", "#E69F00"]]


def test_where_narrows_the_page(day, played):
    data = played(day.where(between=(3.6, 4), place="beds"))
    assert (data["since"], data["until"], names(data), data["notes"]) == (3.6, 4, ["beds"], [])
    assert [visit[4] for visit in data["visits"]] == [None] * 4  # they leave later
    data = played(day.where(entity="urgent"))
    assert [each[0] for each in data["entities"]] == ["urgent"]
    assert "Only some entities" in data["notes"][0]


def test_a_part_makes_up_no_route_past_a_visit_that_it_lacks(played):
    def model(sim):
        bed, nurse, doctor = sim.resource("bed"), sim.station("nurse"), sim.station("doctor")

        def patient():
            yield bed.request()
            yield nurse.serve(1)
            yield doctor.serve(5)

        sim.env.process(patient())

    assert set(routes(played(sv.replay(model, seed=1).where(between=(2, 6))))) == {("doctor", None)}


def test_levels_alone_and_an_infinite_capacity_make_a_page(played):
    def model(sim):
        sim.level("stock").set(-2)
        sim.resource("room", capacity=math.inf)

    data = played(sv.replay(model, until=1, seed=1))
    assert [each["values"] for each in data["places"]] == [[-2], [None]]


def test_nothing_to_show_is_refused(day, tmp_path):
    for replay in sv.replay(lambda sim: None, until=5, seed=1), day.where(between=(40, 50)):
        with pytest.raises(sv.UsageError, match="nothing to animate"):
            replay.animate(tmp_path / "page.html")
    assert not list(tmp_path.iterdir())


def test_too_much_is_refused_with_a_part_that_fits(played, monkeypatch):
    replay = sv.replay(sv.models.rework, until=60, seed=1)
    monkeypatch.setattr(film, "MOST_MOVES", 50)
    with pytest.raises(sv.UsageError, match="at most 50 visits") as refusal:
        played(replay)
    end = float(re.search(r"where\(between=\(0, (.*)\)\)", str(refusal.value))[1])
    assert 20 < len(played(replay.where(between=(0, end)))["visits"]) <= 50
    monkeypatch.setattr(film, "MOST_PLACES", 2)
    with pytest.raises(sv.UsageError, match=r"has 3\. Choose some with where\(place="):
        played(replay)


def test_names_are_data_and_only_the_player_may_run(day, played, tmp_path):
    assert HOSTILE in names(played(day))
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.count("<script") == page.count("</script") == 2
    assert not re.search("<b>|<!--|innerHTML|https?:|unsafe-", page)
    for tag in "script", "style":
        text = re.search(f"<{tag}>(.*?)</{tag}>", page, re.DOTALL)[1]
        digest = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        assert f"{tag}-src 'sha256-{digest}';" in page


def test_the_player_is_package_data():
    root = Path(sv.__file__).parent
    settings = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    patterns = settings["tool"]["setuptools"]["package-data"]["simvrt"]
    packed = {path for pattern in patterns for path in root.glob(pattern)}
    assert set((root / "results/animation/player").iterdir()) <= packed


def test_the_command_writes_the_page(simvrt):
    status, _, _ = simvrt("replay rework --until 10 --seed 1 --animate page.html")
    assert not status and '"name":"weld"' in Path("page.html").read_text("utf-8")


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_a_browser_shows_the_state_at_a_time(day, tmp_path):
    day.animate(tmp_path / "page.html")
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-quic", "--disable-component-update", "--disable-sync", "--dump-dom"]
    flags += ["--enable-logging=stderr", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [BROWSER, *flags, f"{(tmp_path / 'page.html').as_uri()}#t=4"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=60, check=True)
    shown = done.stdout.partition('<script id="film"')[0]
    assert "CONSOLE" not in done.stderr and "<title>ward, run 0, seed 1</title>" in shown
    assert re.findall('class="(?:status|losses)">([^<]+)', shown) == [
        *["1 waiting · 3 of 3 busy", "1 gave up"],
        *["1 waiting · 1 of 1 busy", "1 preempted"],
        "level 7.5",
    ]
    assert html.escape(HOSTILE, quote=False) + "</h2>" in shown
    assert re.findall(r'class="server (\w+)', shown)[:5] == ["busy"] * 4 + ["off"]
    dots = re.findall(r'class="dot (served|holding|waiting)"[^>]*><title>([^<]*)', shown)
    assert sorted(dots) == [
        *[("holding", "minor 2"), ("holding", "urgent")],
        *[("served", "minor 1"), ("served", "urgent")],
        *[("waiting", "minor 2"), ("waiting", "minor 4")],
    ]


def test_the_log_for_vidigi(day):
    events, positions, servers = day.to_vidigi()
    doctor = html.escape(HOSTILE, quote=False)
    assert servers == {"beds": 3, doctor: 2}
    assert events["time"].is_monotonic_increasing
    assert set(events["event"]) <= set(positions["event"])
    own = events.query("entity == 'minor 3'")[["time", "event_type", "event"]]
    assert own.to_numpy().tolist() == [
        [0, "arrival_departure", "arrival"],
        [2.5, "queue", "waits for beds"],
        [3.5, "queue", "has left beds"],
        [3.5, "arrival_departure", "depart"],
    ]
    uses = events.query("event_type == 'resource_use' and entity == 'urgent'")
    assert uses[["event", "resource_id"]].to_numpy().tolist() == [
        ["uses beds", 3],
        [f"uses {doctor}", 1],
    ]


def test_those_who_are_there_at_the_start_of_a_part_arrive_then_for_vidigi(day):
    events, _, _ = day.where(between=(4, 6), place="beds").to_vidigi()
    assert events["time"].between(4, 6).all()
    assert list(events.query("event == 'arrival'")["time"]) == [4] * 4


def test_vidigi_gets_no_empty_log():
    with pytest.raises(sv.UsageError, match="needs an entity"):
        sv.replay(lambda sim: sim.level("stock"), until=1, seed=1).to_vidigi()


def test_vidigi_animates_the_export():
    animation = pytest.importorskip("vidigi.animation")
    tables = sv.replay(desk, seed=1).to_vidigi()
    figure = animation.animate_activity_log(*tables, every_x_time_units=1)
    servers = tables[1].set_index("event").loc["uses clerks"]
    xs = figure.frames[2].data[0].x
    assert sum(servers["x"] - 50 < x <= servers["x"] for x in xs) == 2
