"""What a printed comparison says, and whether it is true."""

import math

import matplotlib
import numpy as np
import pytest
from helpers import NORMAL, assert_covers

import simvrt as sv

matplotlib.use("Agg")


def compare(model, scenarios, replications=12, seed=1, **options):
    return sv.compare(model, scenarios, replications=replications, seed=seed, workers=1, **options)


def shop(sim, size=1, tag="a"):
    x, own = sim.source("x", NORMAL)(), sim.source(f"own {tag}", NORMAL)()
    return {
        "fixed": 7,
        "same": x,
        "noise": 10 + own,
        "small": 100 + size + x + own / 100,
        "large": size * (10 + x) + own / 10,
    }


@pytest.fixture(scope="module")
def found():
    sizes = {"a": 2, "b": 4, "c": 1, "d": 4}
    return compare(shop, {tag: {"size": size, "tag": tag} for tag, size in sizes.items()})


def words(shown):
    return " ".join(str(shown).split())


def test_outputs_are_ranked_and_the_rest_folded(found):
    summary = found.summary("plain")
    assert [(name, each.verdict) for name, each in summary.items()] == [
        ("large", "differs"),
        ("small", "differs"),
        ("noise", "unclear"),
        ("same", "unaffected"),
        ("fixed", "constant"),
    ]
    text = words(summary)
    assert "in 2 of 5 outputs" in text and "agree in every run: same." in text
    assert "all scenarios: fixed (7)." in text and "No difference shows in noise (" in text
    assert str(found) == str(found.summary())
    assert "agree in every run: same." in found._repr_html_()


def test_the_ends_name_the_scenarios_that_cannot_be_told_apart(found):
    summary = found.summary("plain")
    large = summary["large"]
    assert large.lowest == ("c",) and set(large.highest) == {"b", "d"}
    assert large.between == (large.highest[0], "c") and large.percent.covers(-75)
    assert "lower in 'c' than in" in words(summary)
    assert "highest in '{}' (which the runs cannot tell from '{}')".format(*large.highest) in words(
        summary
    )


def test_the_intervals_allow_for_all_pairs_and_all_outputs_that_can_differ(found):
    summary = found.summary("plain", 0.9, baseline="c")
    level = 1 - 0.1 / (6 * 3)
    expected = {name: found.difference("noise", name, "c", "plain", level) for name in "abd"}
    assert summary["noise"].differences == expected
    assert summary["noise"].bound == max(max(-each.low, each.high) for each in expected.values())
    frame = summary.frame()
    assert frame.loc[("noise", "a"), "difference_high"] == expected["a"].high
    assert frame.loc[("fixed", "c"), "mean"] == 7 and len(frame) == 20
    assert math.isnan(frame.loc[("noise", "c"), "difference"])


def test_named_outputs_are_shown_in_full_and_in_order(found):
    names = ["same", "noise", "fixed", "large"]
    summary = found.summary("plain", outputs=names)
    assert list(summary) == list(summary.leading) == names
    for name in names:
        assert all(" ± ".join(e.rounded()) in str(summary) for e in summary[name].means.values())
    with pytest.raises(sv.UsageError, match="Did you mean 'large'"):
        found.summary(outputs="lage")
    with pytest.raises(sv.UsageError, match="no scenario 'z'"):
        found.summary(baseline="z")


def test_the_models_own_outputs_come_before_those_of_resources():
    def desk(sim, minutes):
        sim.station("desk").serve(minutes + sim.run / 100)
        sim.tally("cost", thresholds=[100.5]).record(99 + minutes + sim.run / 100)

    summary = compare(desk, sv.grid(minutes=[1, 2]), 4, until=10).summary("plain")
    assert summary.differing == ("cost", "cost.over_100.5", "desk.utilization")
    assert summary["cost"].percent.high < summary["desk.utilization"].percent.low


def test_a_small_difference_between_two_like_scenarios_is_found():
    def model(sim, stream, shift):
        return {"y": 50 * sim.source(stream, NORMAL)() + shift + sim.run % 2 * shift / 100}

    settings = [("p", 0), ("q", 0), ("q", 1), ("r", 0)]
    scenarios = {f"{s}{shift}": {"stream": s, "shift": shift} for s, shift in settings}
    y = compare(model, scenarios).summary("plain")["y"]
    assert (y.verdict, y.between) == ("differs", ("q1", "q0"))


def test_no_percentage_is_given_of_a_mean_near_zero():
    def model(sim, shift):
        return {"y": shift + sim.source("x", NORMAL)()}

    y = compare(model, sv.grid(shift=[0, 5])).summary("plain")["y"]
    assert (y.verdict, y.percent) == ("differs", None)


def test_false_claims_are_rare_and_percentages_cover():
    rng = np.random.default_rng(1)

    def model(sim, table):
        return dict(zip("uvw", table[sim.run].tolist(), strict=True))

    def summary(*means):
        tables = {str(i): {"table": rng.normal(m, 1, (6, 3))} for i, m in enumerate(means)}
        return compare(model, tables, 6).summary("plain", 0.8)

    assert_covers([not summary(5, 5, 5).differing for _ in range(80)], 0.8)
    found = [each for _ in range(30) for each in summary(10, 15).values()]
    assert_covers([each.percent.covers(50) for each in found], 1 - 0.2 / 3)


def test_the_plot_shows_the_outputs_that_differ(found):
    axes = found.plot(method="plain").figure.axes
    assert [ax.get_title() for ax in axes] == ["large", "small"]
    ends = [bars.get_segments()[0][:, 0] for bars in axes[0].collections]
    differences = found.summary("plain")["large"].differences.values()
    assert np.allclose(ends, [[each.low, each.high] for each in differences])
    names = ["same", "fixed", "noise", "small", "large"]
    assert [ax.get_title() for ax in found.plot(names, method="plain").figure.axes] == names
    assert found.plot(ax=axes[1], method="plain").get_title() == "large"
