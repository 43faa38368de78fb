"""Runs the study and sums it up."""

import pandas as pd

from simvrt.display.table import Table, number
from simvrt.studies import published
from simvrt.studies.batch import run_jobs
from simvrt.studies.kwon import design, factorial, single
from simvrt.studies.report import Report


def replicate(
    *, quick: bool = False, seed: int = 1, workers: int | None = None, progress: bool | None = None
) -> Report:
    """Repeats Kwon's experiments on combining antithetic variates with control variates.

    It covers the tables for one system at a time, and the hospital's metamodel, which is a linear
    fit of its failures to its numbers of beds. It also shows two faults of the original program
    beside their corrections, and tries simvrt's martingale controls on the same five models.

    Parameters
    ----------
    quick : bool, default False
        Whether to make 24 runs per method and 8 per design point, in place of 200. The verdicts
        are then rough. The full study takes under 5 minutes on two cores.
    seed : int, default 1
        Fixes every random number.
    workers : int, optional
        The number of processes. Left out, every core is used.
    progress : bool, optional
        Whether to show a bar. Left out, it shows in a terminal or a notebook.

    Returns
    -------
    Report
        Its table "kwon" has the means and the cuts in variance. "kwon_faults" has the two faults,
        "kwon_martingales" sets martingale controls against Kwon's best method, and
        "kwon_metamodel" has the fit's coefficients and their variances.

    References
    ----------
    Kwon, C. (1991). Combined correlation induction strategies for designed simulation experiments.
    PhD dissertation, Virginia Polytechnic Institute and State University.

    Examples
    --------
    >>> from simvrt.studies import kwon
    >>> report = kwon.replicate(quick=True)  # doctest: +SKIP
    >>> len(report.tables["kwon"])  # doctest: +SKIP
    164
    """
    size = design.QUICK if quick else design.FULL
    tables = _single_population(size, seed, workers, progress)
    tables["kwon_metamodel"] = factorial.metamodels(size, seed, workers, progress)
    return Report("kwon", tables, _digest(tables, size, seed))


def _single_population(
    size: design.Size, seed: int, workers: int | None, progress: bool | None
) -> dict[str, pd.DataFrame]:
    runs = dict(run_jobs(single.jobs(size), seed, workers, progress, "kwon"))
    table = single.reductions(runs, size)
    return {
        "kwon": table,
        "kwon_faults": single.faults(runs),
        "kwon_martingales": single.martingales(table),
    }


def _digest(tables: dict[str, pd.DataFrame], size: design.Size, seed: int) -> Table:
    table, gains = tables["kwon"], tables["kwon_martingales"]
    reduced = table[table["method"] != "direct"]
    means = ["published_pct", "reduction_pct", "martingale_pct"]
    rows = [
        [method, number(len(part), "d")]
        + [number(part[column].mean(), ".1f") for column in means]
        + [number((part["verdict"] == verdict).sum(), "d") for verdict in published.VERDICTS]
        for method, part in reduced.groupby("method")
    ]
    fits = tables["kwon_metamodel"].dropna()
    wins = (gains["martingale_ratio"] > gains["best_ratio"]).sum()
    notes = [
        "Figures are the mean cut in variance, in percent, over a method's rows.",
        f"Means: {published.count(table['mean_verdict'])}.",
        f"Metamodel coefficients: {published.count(fits['verdict'])}.",
        f"Their variances: {published.count(fits['variance_verdict'])}.",
        f"Martingale controls beat the best of Kwon's methods on {wins} of {len(gains)} responses.",
        *(
            f"Fault in the {row.quantity}: {row.faulty:.4f} as programmed, "
            f"{row.corrected:.4f} corrected, {row.exact:.4f} exactly."
            for row in tables["kwon_faults"].itertuples()
        ),
    ]
    if size != design.FULL:
        notes.append("This is the quick study, so verdicts are rough.")
    header = ["method", "rows", "published", "replicated", "martingale", *published.VERDICTS]
    title = f"Kwon (1991): {size.runs} runs per method, seed {seed}"
    return Table(title, header, rows, "<>>>>>>>", notes)
