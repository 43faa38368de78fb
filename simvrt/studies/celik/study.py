"""Runs the study and lays out its tables."""

import warnings
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType

import numpy as np
import pandas as pd

import simvrt as sv
from simvrt.display.table import Table, number
from simvrt.models.builtin import BUILTIN
from simvrt.studies import published
from simvrt.studies.batch import Job, run_jobs
from simvrt.studies.celik import design, processes
from simvrt.studies.celik.design import KEY, RUNS, SYSTEMS, Row, Size, System, system_name
from simvrt.studies.celik.formulas import student
from simvrt.studies.celik.improvements import Frames, improvement
from simvrt.studies.report import Report

_NO_NUMBA = (
    "numba is not installed, so this is a reduced study in SimPy. For the published size, install "
    "simvrt with its `fast` extra."
)
_FIGURES = [
    "improvement_pct",
    "se_pct",
    "coverage_pct",
    "sound_pct",
    "sound_se_pct",
    "sound_coverage_pct",
]


def replicate(
    *, quick: bool = False, seed: int = 1, workers: int | None = None, progress: bool | None = None
) -> Report:
    """Repeats Çelik's comparison of four ways to narrow an interval.

    The four are antithetic variates (AV), Latin hypercube sampling (LHS), control variates (CV)
    and poststratification (PS). Each is tried on an M/M/1 queue, a production line and an
    inventory. A result is the percentage by which it cuts the half-length of the interval from 60
    independent runs.

    Parameters
    ----------
    quick : bool, default False
        Whether to make the runs a twentieth as long, and repeat each experiment 4 times in place
        of 10. The verdicts are then rough. The full study takes about two minutes on two cores.
    seed : int, default 1
        Fixes every random number.
    workers : int, optional
        The number of processes. Left out, every core is used.
    progress : bool, optional
        Whether to show a bar. Left out, it shows in a terminal or a notebook.

    Returns
    -------
    Report
        Its table "celik" has the 100 results of the paper's Tables 2 to 7. "celik_baselines" has
        the means and half-lengths of independent runs. "celik_schemes" has each AV+CV result under
        all three of the thesis's schemes for combining the two.

    Notes
    -----
    The published size needs numba, from the `fast` extra. Without it, a smaller study runs in
    SimPy, and warns that it does.

    References
    ----------
    Çelik, S. (2003). Analysis of variance reduction techniques in various systems. Master's thesis,
    Bilkent University.

    Sabuncuoglu, I., Fadiloglu, M. M. and Çelik, S. (2008). Variance reduction techniques:
    experimental comparison and analysis for single systems. IIE Transactions 40(5), 538–551.

    Examples
    --------
    >>> from simvrt.studies import celik
    >>> report = celik.replicate(quick=True)  # doctest: +SKIP
    >>> len(report.tables["celik"])  # doctest: +SKIP
    100
    """
    try:
        models, notes = import_module("simvrt.studies.celik.twins"), []
        size = design.QUICK if quick else design.FULL
    except ImportError:
        models, notes = processes, [_NO_NUMBA]
        size = design.QUICK_WITHOUT_NUMBA if quick else design.WITHOUT_NUMBA
        warnings.warn(_NO_NUMBA, stacklevel=2)
    theirs = published.load("celik_improvements", **dict.fromkeys(KEY, str)).fillna("")
    rows = [Row(*key) for key in theirs[KEY].to_numpy()]
    jobs = {(row.where, row.sampling): _job(row, models, size) for row in rows}
    runs = {key: each.frame() for key, each in run_jobs(jobs, seed, workers, progress, "celik")}

    schemes = [row._replace(scheme=n) for row in rows if row.technique == "AV+CV" for n in "123"]
    figures = {row: improvement(row, runs, size) for row in dict.fromkeys(rows + schemes)}
    baselines = _baselines(runs, size)
    results = _judged(_laid_out(rows, figures), theirs, baselines)
    if size != design.FULL:
        notes.append(
            f"Runs are {size.shortened} times shorter than published, so verdicts are rough."
        )
    title = f"Çelik (2003): {size.repeats} repeats of {RUNS} runs, seed {seed}"
    tables = {
        "celik": results,
        "celik_baselines": baselines,
        "celik_schemes": _laid_out(schemes, figures),
    }
    return Report("celik", tables, _digest(title, results, notes))


def _job(row: Row, models: ModuleType, size: Size) -> Job:
    system = SYSTEMS[row.where]
    arguments = {
        "model": getattr(models, system.model),
        "replications": RUNS * size.repeats,
        "params": system.lengths(size) | system.settings,
        "sampling": row.sampling,
    }
    return Job(arguments, work=system.size * len(system.inputs))


def _laid_out(rows: list[Row], figures: Mapping[Row, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame([row._asdict() | figures[row] for row in rows], columns=KEY + _FIGURES)


def _baselines(runs: Frames, size: Size) -> pd.DataFrame:
    """The independent experiments, averaged over the repeats."""
    theirs, rows = published.load("celik_baselines", rho=str).fillna(""), []
    for (name, rho), system in SYSTEMS.items():
        y = runs[(name, rho), sv.Independent()]["response"].to_numpy()
        lengths = [student(each).half_length for each in y.reshape(size.repeats, RUNS)]
        own = theirs[(theirs["system"] == name) & (theirs["rho"] == rho)]
        rows.append(
            {
                "system": name,
                "rho": rho,
                "true_mean": system.true_mean,
                "mean": y.mean(),
                "se": sv.analysis.t_interval(y).std_error,
                "published_mean": own["mean"].mean(),
                "published_se": own["standard_error"].mean() / np.sqrt(len(own)),
                "half_length": np.mean(lengths),
                "published_half_length": own["half_length"].mean(),
                "published_half_length_se": own["half_length"].sem(),
            }
        )
    table = pd.DataFrame(rows)
    verdicts = published.judge(
        table["mean"], table["se"], table["published_mean"], table["published_se"]
    )
    return table.join(verdicts)


def _judged(ours: pd.DataFrame, theirs: pd.DataFrame, baselines: pd.DataFrame) -> pd.DataFrame:
    table = ours.join(theirs.drop(columns=KEY))
    # A published error leaves out the benchmark's. Under CV and PS that noise mostly cancels.
    base = table[["system", "rho"]].merge(baselines, how="left")
    share = base["published_half_length_se"] / base["published_half_length"]
    has_own_runs = ~table["technique"].isin(["CV", "PS"])
    omitted = (100 - table["published_pct"]) * share.where(has_own_runs, 0)
    their_se = np.hypot(table["published_se_pct"], omitted)
    cuts, our_se = table["improvement_pct"], table["se_pct"]
    return table.join(published.judge(cuts, our_se, table["published_pct"], their_se))


def _digest(title: str, results: pd.DataFrame, notes: list[str]) -> Table:
    means = ["published_pct", "improvement_pct", "sound_pct"]
    rows = [
        [table, technique, number(len(part), "d")]
        + [number(part[column].mean(), ".1f") for column in means]
        + [number((part["verdict"] == verdict).sum(), "d") for verdict in published.VERDICTS]
        for (table, technique), part in results.groupby(["table", "technique"])
    ]
    header = ["table", "technique", "rows", "published", "replicated", "sound", *published.VERDICTS]
    meaning = "Figures are the mean cut in half-length, in percent, over a table's rows."
    return Table(title, header, rows, "<<>>>>>>>", [meaning, *notes], keys=2)


def martingale_table(
    *, quick: bool = False, seed: int = 1, workers: int | None = None, progress: bool | None = None
) -> pd.DataFrame:
    """Tries simvrt's default estimate on Çelik's systems, with one experiment of 60 runs each.

    The default uses martingale controls, which correct a run for the luck of each draw, according
    to the state in which it was drawn. They need that state, so these runs are made in SimPy, and
    not by the faster compiled models that `replicate` uses.

    Parameters
    ----------
    quick : bool, default False
        Whether to make the runs a hundredth as long as the published ones.
    seed : int, default 1
        Fixes every random number.
    workers : int, optional
        The number of processes. Left out, every core is used.
    progress : bool, optional
        Whether to show a bar. Left out, it shows in a terminal or a notebook.

    Returns
    -------
    DataFrame
        A row per `system`, with its `true_mean`, and our `mean` and `half_length`.
        `plain_half_length` is that of the t interval from the same runs, and `improvement_pct` the
        cut in it. `variance_ratio` is the plain estimate's variance over ours.

    References
    ----------
    Çelik, S. (2003). Analysis of variance reduction techniques in various systems. Master's thesis,
    Bilkent University.

    Examples
    --------
    >>> from simvrt.studies import celik
    >>> table = celik.martingale_table(quick=True)  # doctest: +SKIP
    >>> list(table["system"])  # doctest: +SKIP
    ['M/M/1 0.9', 'M/M/1 0.5', 'line', 'inventory']
    """
    size = design.QUICK._replace(shortened=100) if quick else design.FULL
    jobs = {where: _builtin_job(system, size) for where, system in SYSTEMS.items()}
    rows = []
    for where, results in run_jobs(jobs, seed, workers, progress, "martingale"):
        system = SYSTEMS[where]
        plain, found = (results.estimate(system.output, method) for method in ("plain", "auto"))
        rows.append(
            {
                "system": system_name(*where),
                "true_mean": system.true_mean,
                "mean": found.mean,
                "half_length": found.half_width,
                "plain_half_length": plain.half_width,
                "improvement_pct": 100 * (1 - found.half_width / plain.half_width),
                "variance_ratio": found.variance_ratio,
            }
        )
    return pd.DataFrame(rows)


def _builtin_job(system: System, size: Size) -> Job:
    ends = system.lengths(size)
    if system.model != "inventory":  # whose weeks are its clock
        ends = {name: sv.Count("time_in_system", n) for name, n in ends.items()}
    arguments = {
        "model": BUILTIN[system.builtin].model,
        "replications": RUNS,
        "until": ends["size"],
        "warmup": ends["skip"],
        "params": system.settings,
    }
    return Job(arguments, work=system.size * len(system.inputs))
