"""The HTML report, and users' names wherever they are shown."""

import csv
import html
import re
from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from helpers import run

import simvrt as sv
from simvrt.display import charts
from simvrt.results.report.courses import course_of, curve_of
from simvrt.results.results import estimator_of

matplotlib.use("Agg")

NAME = '=1+1<script>alert("x")</script>$\\frac$\x1b[2J'


def named(sim, name="y", shift=0):
    tally, draw = sim.tally(name), sim.source("x", sv.Normal(mean=shift, sd=1))

    def process():
        while True:
            yield sim.env.timeout(1)
            tally.record(draw())

    sim.env.process(process())


def drawn(sim, laws, rate):
    return {str(i): sim.source(str(i), law)() * rate(0.4) for i, law in enumerate(laws)}


def page_of(found, tmp_path):
    found.report(tmp_path / "page.html")
    text, tags = (tmp_path / "page.html").read_text("utf-8"), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(text)
    return text, tags


def test_a_page_is_self_contained_and_names_stay_text(tmp_path):
    found = sv.compare(
        named, {NAME: {}, "b": {"shift": 1}}, replications=4, until=9, params={"name": NAME}
    )
    for each in found, found["b"]:
        text, tags = page_of(each, tmp_path)
        assert "script" not in dict(tags)
        sources = [attributes.get("src") or attributes.get("href") for _, attributes in tags]
        assert "svg" in dict(tags) and set(sources) <= {None, "#warnings"}
        assert "&lt;script&gt;" in text
        assert "\x1b" not in text + str(each) + repr(
            each.estimate(NAME) if each is not found else ""
        )


STUDIES = {
    "run": lambda: run(
        named, 8, until=sv.Count("y", 40), warmup="auto", sampling=sv.Antithetic(), seed=None
    ),
    "inputs": lambda: run(
        drawn,
        4,
        params={
            "laws": [sv.fit(range(40), "normal", resamples=0), sv.Empirical(data=range(99))],
            "rate": sv.Schedule([1, 2], step=1 / 3, cycle=True),
        },
    ),
    "built in": lambda: run(sv.models.mm1, 4, until=9),
    "compare": lambda: sv.compare(
        named, sv.grid(shift=[0, 1]), common=False, replications=4, until=9
    ),
    "design": lambda: sv.run_design(
        named, {"shift": [0, 1, 2]}, assignment="combined_1", controls="x", replications=8, until=9
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_the_code_on_the_page_repeats_the_study(name, tmp_path):
    found = STUDIES[name]()
    call, source = map(
        html.unescape, re.findall(r"<pre>(.*?)</pre>", page_of(found, tmp_path)[0], re.DOTALL)
    )
    scope = {"sv": sv}
    exec(call if name == "built in" else f"{source}\n{call}", scope)
    assert scope["found"].frame().equals(found.frame())


def test_a_loaded_study_has_the_same_page_and_warnings_stand_out(tmp_path):
    found = run(sv.models.mm1, 4, until=50, params={"arrival_rate": 15}, store=tmp_path / "s.db")
    text = page_of(found, tmp_path)[0]
    assert re.search(r'class="warning">[^<]*overloaded', text)
    assert page_of(sv.load(tmp_path / "s.db"), tmp_path)[0] == text
    with pytest.raises(sv.UsageError, match="is a store"):
        found.report(tmp_path / "s.db")


def test_a_parameter_without_code_is_marked(tmp_path):
    found = run(lambda sim, table: {"y": sim.run}, 2, params={"table": {4, 5}})
    text = html.unescape(page_of(found, tmp_path)[0])
    assert "params={'table': ...}" in text
    assert "{4, 5}" in text


def test_names_stay_text_in_csv_and_in_the_terminal(simvrt):
    Path("m.py").write_text(
        f"def m(sim):\n    return {{{NAME!r}: sim.run, '-x': -sim.run, '@a': 1}}"
    )
    status, out, _ = simvrt("run m.py:m -n 3 --csv runs.csv --report page.html")
    with Path("runs.csv").open() as file:
        header, _, second = list(csv.reader(file))[:3]
    assert [cell[:2] for cell in header[1:]] == ["'=", "'-", "'@"]
    assert second[2] == "-1.0"
    assert (status, Path("page.html").exists()) == (0, True)
    assert "\x1b" not in out + simvrt("run m.py:m --output z")[2]
    assert simvrt("analyze runs.csv --column=-x")[0] == 0
    assert "overwrite" in simvrt("run m.py:m --store a --report a")[2]


def test_a_page_has_periods_and_distributions_unless_that_needs_new_runs(tmp_path):
    results = run(named, 3, until=16, period=4, params={"name": NAME})
    text, tags = page_of(results, tmp_path)
    assert all(each in text for each in ("By period", "Distributions", "period=4"))
    assert " ± ".join(results.quantile(NAME, 0.9).rounded()) in text
    assert "script" not in dict(tags)
    assert "Distributions" not in page_of(results.with_warmup(4), tmp_path)[0]


def test_the_plot_by_period_shows_the_band_and_the_schedule():
    def model(sim):
        sim.station("desk", sv.Schedule({0: 1, 3: 2}, cycle=4)).serve(1 + sim.run)

    found = run(model, 3, until=8, period=1).over_time("desk.utilization")
    ax, strip = found.plot().figure.axes
    assert ax.lines[0].get_ydata()[::2].tolist() == [each.mean for each in found.values()]
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == found.frame()["high"].max()
    values, edges, _ = strip.patches[0].get_data()
    assert (values.tolist(), edges.tolist()) == ([1, 2], [0, 3, 4])


def clock(sim, outputs=1, shift=0, draws=16):
    """Each tally reads the hour of the day, at every half past."""
    sim.resource("desk", sv.Schedule([1, 2], step=8, cycle=True))
    noise = sim.source("noise", sv.Normal(mean=shift, sd=1))

    def process():
        yield sim.env.timeout(0.5)
        while True:
            for index in range(outputs):
                sim.tally(f"hour{index}").record(sim.env.now % 16)
            # A run with few draws would keep few slices.
            sim.tally("noise").record(np.mean([noise() for _ in range(draws)]))
            yield sim.env.timeout(1)

    sim.env.process(process())


def titles_in(text, heading):
    section = text.partition(f"<h2>{heading}")[2].partition("<h2")[0]
    return re.findall("<h3>(.*?)</h3>", section)


def test_pictures_come_first_and_no_output_is_left_out(tmp_path):
    text = page_of(run(clock, 3, until=32, params={"outputs": 20}), tmp_path)[0]
    for heading in "At a glance", "Distributions", "Course over time":
        assert {f"hour{index}" for index in range(20)} <= set(titles_in(text, heading))
    marks = "<svg", "<h2>Utilization", "<table", 'id="warnings"', "<h2>To repeat"
    assert sorted(marks, key=text.index) == list(marks)


def test_no_scenario_is_left_out(tmp_path):
    found = sv.compare(clock, sv.grid(shift=range(12)), replications=2, until=16, seed=1, workers=1)
    text = page_of(found, tmp_path)[0]
    assert titles_in(text, "At a glance") == ["noise"]
    assert set(found) <= set(titles_in(text, "Course over time"))
    assert all(f"<title>{name}</title>" in text for name in found)


def test_a_design_shows_its_effects(tmp_path):
    found = sv.run_design(clock, {"shift": [0, 4]}, replications=2, until=16, seed=1, workers=1)
    text = page_of(found, tmp_path)[0]
    assert titles_in(text, "Metamodels") == ["noise"]
    assert f"<span>{' ± '.join(found.metamodel('noise')['shift'].rounded())}</span>" in text


@pytest.mark.parametrize(
    "window",
    [
        {"warmup": 16, "until": 144},
        {"warmup": 5, "until": 259},
        {"until": 16},
        {"until": 64, "period": 4},
    ],
)
def test_the_course_puts_each_observation_in_its_hour(window):
    course = course_of(estimator_of(run(clock, 2, **window)), "hour0")
    means, (starts, ends) = course.totals.pooled().means, (course.edges[:-1], course.edges[1:])
    hours = np.arange(0.5, 32)
    expected = [hours[(a <= hours) & (hours < b)] % 16 for a, b in zip(starts, ends, strict=True)]
    assert ends[-1] - starts[0] == 16
    assert means == pytest.approx([x.mean() if len(x) else np.nan for x in expected], nan_ok=True)


def closing(sim):
    sim.arrivals("door", sv.Schedule({0: 1, 40: 0}))
    clock(sim)


def test_cycles_that_a_timetable_makes_unlike_are_not_taken_together():
    course = course_of(estimator_of(run(closing, 2, until=64)), "hour0")
    assert course.cycle == 0
    assert course.edges[[0, -1]].tolist() == [0, 64]


def test_a_band_is_the_t_interval_of_its_period():
    results = run(clock, 6, until=32, period=4)
    curve = curve_of("", course_of(estimator_of(results), "noise"), 6, None)
    plain = results.over_time("noise", "plain").values()
    assert curve.values == pytest.approx([each.mean for each in plain])
    assert curve.margins == pytest.approx([2.570582 * each.std_error for each in plain])


def test_coarse_slices_give_advice_in_place_of_a_course(tmp_path):
    text = page_of(run(clock, 2, warmup=16, until=16 * 65, params={"draws": 2}), tmp_path)[0]
    assert "Course over time" not in text and "too coarsely" in text


def test_a_report_makes_no_run(tmp_path, monkeypatch):
    results = run(clock, 3, until=64, period=4).with_warmup(16)
    monkeypatch.setattr("simvrt.vrt.repeating.Runner", None)
    text = page_of(results, tmp_path)[0]
    assert "hour0" in titles_in(text, "Course over time") and "no histograms" in text


def test_only_a_grave_warning_is_pointed_to_and_it_comes_first(tmp_path):
    rates = sv.grid(arrival_rate=[9, 15])
    found = sv.compare(sv.models.mm1, rates, replications=6, warmup=2, until=40, seed=1, workers=1)
    text = page_of(found, tmp_path)[0]
    assert "overloaded" in text[: text.index('href="#warnings"')].partition("<body>")[2]
    assert text.index('href="#warnings"') < text.index("<svg")
    listed = re.findall('class="warning">(.*?)</p>', text.partition('id="warnings"')[2])
    assert len(listed) > 1 and "overloaded" in listed[0]
    mild = page_of(run(lambda sim: {"y": 1}, 3), tmp_path)[0]
    assert 'id="warnings"' in mild and 'href="#warnings"' not in mild


def test_a_chart_puts_its_marks_to_scale():
    bar = charts.bars("", [charts.Interval("a", 2, -1, 3, "")]).html
    assert re.findall(r'x1="(.*?)%" x2="(.*?)%"', bar) == [("25.0", "75.0"), ("0.0", "100.0")]
    curve = charts.Curve("", np.arange(5.0), np.array([1, 2, np.nan, 4]), "red")
    assert 'd="M0 75V75H25V50H50M75 0V0H100"' in charts.curves("", [curve]).html
