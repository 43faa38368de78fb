"""Runs the study and sums it up."""

import numpy as np
import pandas as pd

from simvrt.arrays import Series
from simvrt.display.table import Cell, Table, number
from simvrt.streams.bits import generator
from simvrt.studies import published
from simvrt.studies.batch import Job, run_jobs
from simvrt.studies.mejia import design, long_runs, reconstructions, short_runs
from simvrt.studies.report import Report

_GAPS = (
    "The steelworks is fitted, since the thesis never gives the size of a cast. It gives no route "
    "for a fillet that fits no box, which ALLQ depends on."
)


def replicate(
    *, quick: bool = False, seed: int = 1, workers: int | None = None, progress: bool | None = None
) -> Report:
    """Repeats Mejía's experiments on warm-ups and long-run estimates, and ranks the warm-up rules.

    Parameters
    ----------
    quick : bool, default False
        Whether to make fewer and shorter runs. The verdicts are then rough. The full study takes
        under 5 minutes on two cores.
    seed : int, default 1
        Fixes every random number.
    workers : int, optional
        The number of processes. Left out, every core is used.
    progress : bool, optional
        Whether to show a bar. Left out, it shows in a terminal or a notebook.

    Returns
    -------
    Report
        Its table "mejia" has the steady-state waits and queue lengths, and "mejia_warmup" the
        points at which each rule ends the warm-up. "mejia_weighted" has the plain and the weighted
        averages of short runs, and "mejia_replications" the numbers of runs that a precision
        needs. "mejia_rules" ranks the rules. "mejia_batch_means" has the batch means of one long
        run, under random and descriptive sampling. "mejia_hospital", "mejia_military" and
        "mejia_military_day" come from the reconstructions `hospital` and `military`, and count in
        no score of agreement.

    References
    ----------
    Mejía, A. (1992). Empirically derived methods for analysing simulation model output. PhD thesis,
    London School of Economics.

    Examples
    --------
    >>> from simvrt.studies import mejia
    >>> report = mejia.replicate(quick=True)  # doctest: +SKIP
    >>> len(report.tables["mejia"])  # doctest: +SKIP
    37
    """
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
        **reconstructions.tables(seed, workers, progress),
    }
    return Report("mejia", tables, _digest(tables, size, seed))


def _digest(tables: dict[str, pd.DataFrame], size: design.Size, seed: int) -> Table:
    rules = tables["mejia_rules"].groupby("rule")
    means = rules[["bias_rank", "rmse_rank", "coverage_rank"]].mean()
    worst = rules["coverage_pct"].min()
    rows = [
        [
            rule,
            *(number(rank, ".1f") for rank in means.loc[rule]),
            Cell(f"{worst[rule]:.0f}%", worst[rule]),
        ]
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
        _GAPS,
        *reconstructions.notes(tables),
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
