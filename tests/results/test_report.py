"""The HTML report, and users' names wherever they are shown."""

import csv
import html
import re
from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import pytest
from helpers import run

import simvrt as sv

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
