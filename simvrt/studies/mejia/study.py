"""Runs the study and sums it up."""

import numpy as np
import pandas as pd

from simvrt.arrays import Series
from simvrt.display.table import Table
from simvrt.streams.bits import generator
from simvrt.studies import published
from simvrt.studies.batch import Job, run_jobs
from simvrt.studies.mejia import design, long_runs, short_runs
from simvrt.studies.report import Report

_LEFT_OUT = (
    "The steelworks is fitted, since the thesis never gives the size of a cast. Its military and "
    "hospital models are left out: it does not say who sleeps or when a target is missed, nor how "
    "many doctors and beds there are. It gives no route for a fillet that fits no box, which ALLQ "
    "depends on."
)


def replicate(
    *, quick: bool = False, seed: int = 1, workers: int | None = None, progress: bool | None = None
) -> Report:
    """Steady-state values, warm-up points, weighted averages, batch means, and the rules ranked."""
    size = design.QUICK if quick else design.FULL
    jobs: dict[str | long_runs.Key, Job] = {}
    jobs.update([*long_runs.jobs(size).items(), *short_runs.jobs(size).items()])
    long = {}
    pools: dict[tuple[str, str], list[Series]] = {}
    for key, results in run_jobs(jobs, seed, workers, progress, "mejia"):
        if isinstance(key, str):
            pools |= short_runs.pool_of(key, results)
        else:
            long[key] = results
    truths = {(model, q): long[model, "base"].estimate(f"{q}.wait").mean for model, q in pools}
    draws = generator(seed, "experiments").random_raw((size.experiments, design.RUNS))
    experiments = (draws % size.pool).astype(np.intp)
    tables = {
        "mejia": long_runs.steady_state(long, size),
        "mejia_warmup": short_runs.warmup_points(pools, experiments),
        "mejia_weighted": short_runs.weighted_averages(pools),
        "mejia_replications": short_runs.replications(pools),
        "mejia_rules": short_runs.ranking(pools, experiments, truths),
        "mejia_batch_means": long_runs.batch_means(size, seed, workers, progress, truths),
    }
    return Report("mejia", tables, _digest(tables, size, seed))


def _digest(tables: dict[str, pd.DataFrame], size: design.Size, seed: int) -> Table:
    rules = tables["mejia_rules"].groupby("rule")
    means = rules[["bias_rank", "rmse_rank", "coverage_rank"]].mean()
    worst = rules["coverage_pct"].min()
    rows = [
        [rule, *(f"{rank:.1f}" for rank in means.loc[rule]), f"{worst[rule]:.0f}%"]
        for rule in means.sum(axis=1).sort_values().index
    ]
    steady, points = tables["mejia"], tables["mejia_warmup"]
    weighted = tables["mejia_weighted"]
    differing = steady[steady["verdict"] == "differs"]
    notes = [
        f"Ranks are means over four models, each from {size.experiments} experiments.",
        f"Steady-state values: {published.count(steady['verdict'])}.",
        *(
            f"  {row.model} ({row.config}) {row.queue} {row.measure}: {row.mean:.4g}, "
            f"published {row.published:g}"
            for row in differing.itertuples()
        ),
        f"Weighted and standard averages: {published.count(weighted['verdict'])}.",
        f"Warm-up points: {points['in_range'].sum()} of {len(points)} are in our 5 to 95% range.",
        _on_batches(tables["mejia_batch_means"]),
        _LEFT_OUT,
    ]
    if size != design.FULL:
        notes.append("This is the quick study: verdicts are rough, and its batches are shorter.")
    header = ["warm-up rule", "bias rank", "error rank", "coverage rank", "lowest coverage"]
    return Table(f"Mejía (1992), seed {seed}", header, rows, "<>>>>", notes)


def _on_batches(table: pd.DataFrame) -> str:
    table = table[table["batches"] == 100].set_index(["sampling", "model", "queue"])
    spreads = table[["sd", "published_sd"]]
    ours, theirs = 100 * (1 - spreads.loc["descriptive"] / spreads.loc["random"]).median()
    covers = table.groupby("sampling")["covers"].sum()
    return (
        f"Descriptive sampling cuts the batches' sd by a median of {ours:.0f}% (published: "
        f"{theirs:.0f}%). Of {len(table) // 2} intervals, {covers['descriptive']} cover our steady "
        f"state; under random sampling, {covers['random']}."
    )
